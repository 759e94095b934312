// Prints the measurements behind the default quality and widths of docs/images.md. Run it with node.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { here } from './measure.js';
import { installPhotos } from './site.js';

const folder = installPhotos();
const PHOTOS = readdirSync(folder).map((name) => join(folder, name));
const SCREENSHOT = here('../docs/report.png');
const EFFORTS = { webp: 3, avif: 4 };

/** The device pixels across a phone, a tablet, a laptop and a desktop screen, each whole, halved and in thirds. */
const SLOTS = [720, 1170, 1366, 1640, 1920].flatMap((width) => [1, 2, 3].map((parts) => Math.round(width / parts)));
const WIDTH_LISTS = [
  [960, 1920],
  [640, 1280, 1920],
  [480, 800, 1280, 1920],
  [400, 600, 800, 1200, 1600, 1920],
];

const sum = (values) => values.reduce((total, value) => total + value, 0);
const mean = (values) => sum(values) / values.length;
const greysOf = (image) => image.greyscale().raw().toBuffer({ resolveWithObject: true });

/** The structural similarity of two grey images, over blocks of 8 by 8 pixels. It is 1 if they are equal. */
function similarity({ data: a, info: { width, height } }, { data: b }) {
  const scores = [];
  for (let top = 0; top + 8 <= height; top += 8) {
    for (let left = 0; left + 8 <= width; left += 8) {
      const places = Array.from({ length: 64 }, (_, n) => (top + (n >> 3)) * width + left + (n & 7));
      const [meanA, meanB] = [a, b].map((pixels) => mean(places.map((at) => pixels[at])));
      const spread = mean(places.map((at) => (a[at] - meanA) ** 2 + (b[at] - meanB) ** 2));
      const shared = mean(places.map((at) => (a[at] - meanA) * (b[at] - meanB)));
      const brightness = (2 * meanA * meanB + 6.5) / (meanA ** 2 + meanB ** 2 + 6.5);
      scores.push((brightness * (2 * shared + 58.5)) / (spread + 58.5));
    }
  }
  return mean(scores);
}

async function qualityRow(format, quality, references) {
  const sizes = [];
  const scores = [];
  for (const reference of references) {
    const bytes = await sharp(reference).toFormat(format, { quality, effort: EFFORTS[format] }).toBuffer();
    sizes.push(bytes.length);
    scores.push(similarity(await greysOf(sharp(reference)), await greysOf(sharp(bytes))));
  }
  const cells = [`${Math.round(mean(sizes) / 1000)} kB`, mean(scores).toFixed(3), Math.min(...scores).toFixed(3)];
  console.log(`| ${format} ${quality} | ${cells.join(' | ')} |`);
}

const sizes = new Map();
async function sizeAt(width) {
  const encode = (photo) => sharp(photo).resize({ width, withoutEnlargement: true }).webp({ quality: 80 }).toBuffer();
  if (!sizes.has(width)) sizes.set(width, sum((await Promise.all(PHOTOS.map(encode))).map(({ length }) => length)));
  return sizes.get(width);
}

/** The most that any colour of any pixel is off by. */
async function largestError(bytes) {
  const [a, b] = await Promise.all([SCREENSHOT, bytes].map((each) => sharp(each).removeAlpha().raw().toBuffer()));
  return a.reduce((most, value, at) => Math.max(most, Math.abs(value - b[at])), 0);
}

console.log('| format and quality | mean size | mean SSIM | lowest SSIM |');
const references = await Promise.all(PHOTOS.map((photo) => sharp(photo).resize(1280).png().toBuffer()));
for (const quality of [70, 80, 90]) await qualityRow('webp', quality, references);
for (const quality of [40, 50, 60]) await qualityRow('avif', quality, references);

console.log('\n| widths | bytes over an exact fit |');
for (const widths of WIDTH_LISTS) {
  const ratios = [];
  for (const slot of SLOTS) ratios.push((await sizeAt(widths.find((width) => width >= slot))) / (await sizeAt(slot)));
  console.log(`| ${widths.join(', ')} | ${Math.round((mean(ratios) - 1) * 100)}% |`);
}

console.log('\n| the screenshot | size | largest error of 255 |');
for (const [name, image] of Object.entries({
  png: sharp(SCREENSHOT).png(),
  'webp 80': sharp(SCREENSHOT).webp({ quality: 80 }),
  'webp, lossless': sharp(SCREENSHOT).webp({ lossless: true }),
})) {
  const bytes = await image.toBuffer();
  console.log(`| ${name} | ${Math.round(bytes.length / 1000)} kB | ${await largestError(bytes)} |`);
}
