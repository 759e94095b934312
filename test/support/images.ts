import { crc32 } from 'node:zlib';
import sharp from 'sharp';
import { Site } from './site.ts';

export const ALL = { contents: 'img/**', merge: false, output: 'gen/%(path)s.%(version)s.%(ext)s' };

/** Soft shapes with a little grain. Each seed gives another. */
export function photo(width, height, seed = 1) {
  let state = seed;
  const next = () => {
    state = (state * 48271) % 2147483647;
    return state;
  };
  const waves = Array.from({ length: 3 }, () => [(next() % 9) + 2, (next() % 7) + 2]);
  const pixels = Buffer.alloc(width * height * 3);
  for (let at = 0; at < pixels.length; at++) {
    const [across, down] = waves[at % 3];
    const [x, y] = [Math.floor(at / 3) % width, Math.floor(at / 3 / width)];
    pixels[at] = 128 + 100 * Math.sin((across * x) / width) * Math.cos((down * y) / height) + (next() % 7);
  }
  return sharp(pixels, { raw: { width, height, channels: 3 } });
}

export const jpeg = (width, height, seed = 1) => photo(width, height, seed).jpeg({ quality: 95 }).toBuffer();

/** Thin red and blue strokes on white, which lossy formats smear. */
export function drawing(width, height) {
  const pixels = Buffer.alloc(width * height * 3, 255);
  for (let y = 0; y < height; y++)
    for (let x = 0; x < width; x++)
      if (y % 24 < 12 && (x * 7 + y * y) % 13 === 0)
        pixels.set(y % 48 < 24 ? [200, 0, 0] : [0, 0, 200], (y * width + x) * 3);
  return sharp(pixels, { raw: { width, height, channels: 3 } }).png({ compressionLevel: 1 });
}

export function pngChunk(name, data) {
  const body = Buffer.concat([Buffer.from(name), data]);
  const chunk = Buffer.alloc(body.length + 8);
  chunk.writeUInt32BE(data.length);
  body.copy(chunk, 4);
  chunk.writeUInt32BE(crc32(body), body.length + 4);
  return chunk;
}

/** Puts a chunk after a PNG's header. */
export const withChunk = (png, name, data) =>
  Buffer.concat([png.subarray(0, 33), pngChunk(name, data), png.subarray(33)]);

export const numbers = (...values) =>
  Buffer.from(values.map((value) => value.toString(16).padStart(8, '0')).join(''), 'hex');

const TAGS = {
  Orientation: 274,
  XResolution: 282,
  YResolution: 283,
  ResolutionUnit: 296,
  PixelXDimension: 40962,
  PixelYDimension: 40963,
};

/** EXIF data with just these tags, which sharp would correct to fit the pixels. */
export function exifOf(image, photo = {}) {
  const [PHOTO_AT, FRACTIONS_AT] = [100, 200];
  const data = Buffer.alloc(240);
  data.write('4d4d002a00000008', 'hex');
  const writeTags = (at, tags, last) => {
    const entries = Object.entries(tags).map(([name, value], index) => {
      if (!/^.Resolution$/.test(name)) return numbers(TAGS[name] * 0x10000 + 3, 1, value * 0x10000);
      numbers(value, 1).copy(data, FRACTIONS_AT + 8 * index);
      return numbers(TAGS[name] * 0x10000 + 5, 1, FRACTIONS_AT + 8 * index);
    });
    data.writeUInt16BE(entries.length + last.length, at);
    Buffer.concat([...entries, ...last]).copy(data, at + 2);
  };
  writeTags(8, image, [numbers(0x87690004, 1, PHOTO_AT)]);
  writeTags(PHOTO_AT, photo, []);
  return data;
}

export function withExif(jpeg, exif) {
  const start = Buffer.from('ffd8ffe10000457869660000', 'hex');
  start.writeUInt16BE(exif.length + 8, 4);
  return Buffer.concat([start, exif, jpeg.subarray(2)]);
}

/** A built site whose bundle `images` holds these files of img/. */
export async function gallery(files, images = true, settings = {}) {
  const site = new Site({}, { images: ALL }, { images, ...settings });
  for (const [name, bytes] of Object.entries(files)) site.write(`img/${name}`, await bytes);
  return Object.assign(site, { firstBuild: await site.ok('build') });
}

export const imageOf = (site, name) =>
  site.manifest.bundles.images.files.find(({ source }) => source === `img/${name}`);

/** The widths of an image's variants, by media type. */
export const widthsOf = ({ variants = [] }) =>
  Object.fromEntries(variants.map(({ type, files }) => [type, files.map(({ width }) => width)]));

export const encodedBy = async (site, ...flags) =>
  JSON.parse((await site.ok('build', '--json', ...flags)).out).images.encoded;
