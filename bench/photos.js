// The `images` setting on real photos, beside Eleventy's image library.
import { cpSync, existsSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { BUILD, cold, execute, interleave, MEASURED_BUILD, ratioRow, row, usageOf } from './measure.js';
import { generate, installPhotos } from './site.js';

const WIDTHS = [480, 800, 1280, 1920];
const QUALITY = 80;

/** With that threshold it too gives a narrower photo its own width, so both write the same set of variants. */
const ELEVENTY = `import { readdirSync } from 'node:fs';
  import Image from '@11ty/eleventy-img';
  const options = { widths: ${JSON.stringify(WIDTHS)}, formats: ['webp'], sharpWebpOptions: { quality: ${QUALITY} },
    minimumThreshold: 1, outputDir: 'out' };
  await Promise.all(readdirSync('static/img').map((name) => Image('static/img/' + name, options)));`;

/** Each copy of a photo ends in bytes of its own, so that none is a cache hit of another. */
function layOut(name, images, copies = 1) {
  const site = generate(name, {}, { 'eleventy.mjs': ELEVENTY });
  const folder = installPhotos();
  for (let copy = 0; copy < copies; copy++) {
    for (const photo of readdirSync(folder)) {
      const path = join(site, `static/img/${copy}-${photo}`);
      cpSync(join(folder, photo), path);
      writeFileSync(path, String(copy), { flag: 'a' });
    }
  }
  const bundles = { images: { contents: 'img/*', merge: false, output: 'gen/%(path)s.%(version)s.%(ext)s' } };
  writeFileSync(join(site, 'assets.config.ts'), `export default ${JSON.stringify({ bundles, images })}`);
  return site;
}

function bytesIn(folder) {
  if (!existsSync(folder)) throw new Error(`${folder} was not written`);
  return readdirSync(folder).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0);
}

export function photos() {
  const images = { widths: WIDTHS, quality: QUALITY };
  const site = layOut('photos', images);
  const peer = layOut('photos-eleventy', false);
  const built = interleave(9, {
    ours: cold(BUILD, site),
    eleventy: {
      command: [process.execPath, 'eleventy.mjs'],
      cwd: peer,
      before: () => rmSync(join(peer, 'out'), { recursive: true, force: true }),
    },
  });
  ratioRow('12 photos, cold', built, 'ours', 'eleventy', 'eleventy-img');
  const [size, peerSize] = [join(site, 'static/gen/linked'), join(peer, 'out')].map(bytesIn);
  const kB = (bytes) => `${Math.round(bytes / 1000)} kB`;
  row('their variants', kB(size), `eleventy-img: ${kB(peerSize)}`, size / peerSize);

  execute(BUILD, peer);
  const idle = interleave(60, { on: { command: BUILD, cwd: site }, off: { command: BUILD, cwd: peer } });
  ratioRow('12 photos, nothing changed', idle, 'on', 'off', 'without `images`');

  const [few, many] = [1, 10].map((copies) => usageOf(MEASURED_BUILD, layOut('photos', images, copies)).megabytes);
  row('120 photos, cold, peak memory', `${many} MB`, `12 photos: ${few} MB`, many / few);
}
