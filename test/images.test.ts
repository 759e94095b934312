import fs from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { evaluateOn, visit } from './support/browser.ts';
import {
  ALL,
  drawing,
  encodedBy,
  exifOf,
  gallery,
  imageOf,
  jpeg,
  numbers,
  photo,
  pngChunk,
  widthsOf,
  withChunk,
  withExif,
} from './support/images.ts';
import { brokenUrls, pages } from './support/pages.ts';
import { CACHE, css, js, OUTPUTS, Site, svg } from './support/site.ts';
import { withChromium } from './support/tools.ts';

const WEBP = 'image/webp';
const SMALL = { widths: [100, 200] };
const widest = (site, name) => site.path(imageOf(site, name).variants.at(-1).files.at(-1).path);
const variantsIn = (site) => site.list('gen').filter((name) => /\.(webp|avif)$/.test(name));
const listedIn = (site) =>
  Object.values(site.manifest.bundles).flatMap(({ files, linked = [] }) => [...files, ...linked]);

describe('the variants of a bundle of images', () => {
  test('have each width that the source has, and its own in place of wider ones', async () => {
    const site = await gallery({ 'wide.jpg': jpeg(2000, 100), 'a b,c.JPG': jpeg(900, 600), 'logo.svg': svg('a') });
    const [wide, narrow] = ['wide.jpg', 'a b,c.JPG'].map((name) => imageOf(site, name));
    expect([wide, narrow].map(widthsOf)).toEqual([{ [WEBP]: [480, 800, 1280, 1920] }, { [WEBP]: [480, 800, 900] }]);
    expect(narrow).toMatchObject({ width: 900, height: 600, type: 'jpg' });
    expect(fs.readFileSync(site.path(narrow.path))).toEqual(fs.readFileSync(site.path('img/a b,c.JPG')));
    for (const { path, url, width, size } of narrow.variants[0].files) {
      const height = Math.round(width / 1.5);
      expect(await sharp(site.path(path)).metadata()).toMatchObject({ format: 'webp', width, height });
      expect([url, size]).toEqual([`/static/${path}`, fs.statSync(site.path(path)).size]);
    }
    expect(imageOf(site, 'logo.svg')).not.toHaveProperty('width');
    expect(site.firstBuild.out).toMatch(
      /2 images have variants: .* kB → .* kB at their widest, .* kB saved; 7 encoded\./,
    );
    expect((await site.ok('inspect')).out).toMatch(/2 images have variants: .* saved/);
  });

  test('follow widths, formats, quality and exclude', async () => {
    const files = { 'a.jpg': jpeg(300, 200), 'raw/b.jpg': jpeg(300, 200, 2), 'raw/c.jpg': jpeg(300, 200, 3) };
    const images = { widths: [200, 100], formats: ['webp', 'avif'], exclude: ['img/raw', '!static/img/raw/c.jpg'] };
    const site = await gallery(files, images);
    expect(imageOf(site, 'a.jpg').variants.map(({ type }) => type)).toEqual(['image/avif', WEBP]);
    expect(widthsOf(imageOf(site, 'a.jpg'))).toEqual({ 'image/avif': [100, 200], [WEBP]: [100, 200] });
    expect([imageOf(site, 'raw/b.jpg').width, imageOf(site, 'raw/b.jpg').variants]).toEqual([300, undefined]);
    expect(imageOf(site, 'raw/c.jpg').variants).toHaveLength(2);
    const before = fs.statSync(widest(site, 'a.jpg')).size;
    site.configure({ images: ALL }, { images: { ...images, quality: { webp: 20 } } });
    expect(await encodedBy(site)).toBe(4);
    expect(fs.statSync(widest(site, 'a.jpg')).size).toBeLessThan(before);
  });

  test('are not made with the setting off, or for a name with no version', async () => {
    const site = await gallery({ 'a.jpg': jpeg(300, 200) }, false);
    expect([imageOf(site, 'a.jpg').width, variantsIn(site)]).toEqual([undefined, []]);
    site.configure({ images: { ...ALL, output: 'gen/%(path)s.%(ext)s' } }, { images: true });
    expect((await site.ok('build')).out).toContain('needs %(version)s');
    expect(variantsIn(site)).toEqual([]);
  });

  test('are dropped where they are no smaller, and the source then serves the large screens', async () => {
    const noise = {
      create: { width: 400, height: 300, channels: 3, background: '#888', noise: { type: 'gaussian', sigma: 90 } },
    };
    const site = await gallery({ 'a.jpg': sharp(noise).jpeg({ quality: 5 }).toBuffer() }, { widths: [50, 400] });
    const image = imageOf(site, 'a.jpg');
    expect(image.variants[0].files.map(({ path }) => path)).toEqual([
      expect.stringMatching(/a-50\..*webp$/),
      image.path,
    ]);
    expect(variantsIn(site)).toHaveLength(1);
    expect(await encodedBy(site.copy(...OUTPUTS))).toBe(0);
  });

  test.each([
    [{ widths: [] }, '"widths" has no width'],
    [{ widths: [0.5] }, 'a whole number from 1'],
    [{ formats: ['wepb'] }, 'Did you mean "webp"'],
    [{ quality: 0.8 }, 'a whole number from 1 to 100'],
  ])('%j is refused', async (images, message) => {
    const { code, err } = await new Site({}, {}, { images }).run('build');
    expect([code, err]).toEqual([2, expect.stringContaining(message)]);
  });
});

describe('a variant looks like its source', () => {
  const pixelsOf = (input) => sharp(input).ensureAlpha().raw().toBuffer();

  test('a drawing keeps every pixel, and a photo in a PNG is compressed as a photo', async () => {
    const files = { 'shot.png': drawing(400, 300).toBuffer(), 'photo.png': photo(400, 300).png().toBuffer() };
    const site = await gallery(files, { widths: [400], formats: ['avif', 'webp'] });
    expect((await pixelsOf(widest(site, 'shot.png'))).equals(await pixelsOf(await files['shot.png']))).toBe(true);
    expect(widthsOf(imageOf(site, 'shot.png'))).toEqual({ [WEBP]: [400] });
    expect(fs.statSync(widest(site, 'photo.png')).size).toBeLessThan((await files['photo.png']).length / 10);
  });

  test('it is upright, and has no EXIF data', async () => {
    const exif = { IFD0: { Artist: 'private-note' } };
    const phone = photo(300, 200).withExif(exif).withMetadata({ orientation: 6 }).jpeg({ quality: 95 }).toBuffer();
    const site = await gallery({ 'a.jpg': phone }, { widths: [100, 400] });
    expect(imageOf(site, 'a.jpg')).toMatchObject({ width: 200, height: 300 });
    const { width, height, exif: kept, orientation } = await sharp(widest(site, 'a.jpg')).metadata();
    expect([width, height, kept, orientation]).toEqual([200, 300, undefined, undefined]);
    expect(widthsOf(imageOf(site, 'a.jpg'))).toEqual({ [WEBP]: [100, 200] });
  });

  test('animations, unusual colours, CMYK and other formats under a false name are left alone', async () => {
    const png = await photo(300, 200).png().toBuffer();
    const files = {
      'moving.png': withChunk(png, 'acTL', Buffer.from([0, 0, 0, 2, 0, 0, 0, 0])),
      'linear.png': withChunk(png, 'gAMA', Buffer.from([0, 1, 0x86, 0xa0])),
      'inks.jpg': photo(300, 200).toColourspace('cmyk').jpeg({ quality: 98 }).toBuffer(),
      'profiled-inks.jpg': sharp(png).withIccProfile('cmyk').toColourspace('cmyk').jpeg({ quality: 98 }).toBuffer(),
      'wide.png': withChunk(png, 'cHRM', numbers(31270, 32900, 70800, 29200, 17000, 79700, 13100, 4600)),
      'false.jpg': photo(300, 200).gif().toBuffer(),
    };
    const site = await gallery(files);
    expect([variantsIn(site), site.firstBuild.err]).toEqual([[], '']);
  });

  withChromium('in Chromium', () => {
    test('the stated size is the one that the browser shows, whatever the EXIF data says', async () => {
      const turned = await photo(300, 200).withMetadata({ orientation: 6 }).png().toBuffer();
      const plain = await photo(300, 200).png().toBuffer();
      const end = plain.length - 12;
      const late = pngChunk('eXIf', exifOf({ Orientation: 6 }));
      const dense = { XResolution: 144, YResolution: 144, ResolutionUnit: 2 };
      const files = {
        'turned.png': turned,
        'late.png': Buffer.concat([plain.subarray(0, end), late, plain.subarray(end)]),
        'dense.jpg': withExif(await jpeg(300, 200), exifOf(dense, { PixelXDimension: 150, PixelYDimension: 100 })),
        'print.jpg': withExif(await jpeg(300, 200), exifOf(dense, { PixelXDimension: 300, PixelYDimension: 200 })),
        'damaged.jpg': withExif(await jpeg(300, 200), Buffer.from('no TIFF')),
      };
      const site = await gallery(files, true, { url: 'static' });
      const images = Object.keys(files).map((name) => imageOf(site, name));
      const stated = images.map(({ width, height }) => [width, height]);
      const sizesOf = (urls) => `Promise.all(${JSON.stringify(urls)}.map(async (src) => {
        const image = Object.assign(new Image(), { src });
        await image.decode();
        return [image.naturalWidth, image.naturalHeight];
      }))`;
      const sources = images.map(({ url }) => url);
      const served = images.map(({ url, variants }) => variants?.[0].files.at(-1).url ?? url);
      expect(await evaluateOn(site, '', sizesOf([...sources, ...served]))).toEqual([...stated, ...stated]);
      expect([stated[0], stated[2], site.firstBuild.err]).toEqual([[200, 300], [150, 100], '']);
      expect([served[0], served[3], served[4]].map((url) => url.split('.').pop())).toEqual(['webp', 'webp', 'webp']);
    });

    test('profiles, 16 bits, greys and transparency give the same colours', async () => {
      const base = await photo(240, 160).png().toBuffer();
      const files = {
        'p3.jpg': sharp(base).withIccProfile('p3').jpeg({ quality: 98 }).toBuffer(),
        'p3.png': sharp(base).withIccProfile('p3').png().toBuffer(),
        'deep-p3.png': sharp(base).toColourspace('rgb16').withIccProfile('p3').png().toBuffer(),
        'usual.png': withChunk(base, 'cHRM', numbers(31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000)),
        'deep.png': sharp(base).toColourspace('rgb16').png().toBuffer(),
        'grey.jpg': sharp(base).toColourspace('b-w').jpeg({ quality: 98 }).toBuffer(),
        'clear.png': sharp(base).ensureAlpha(0.5).png().toBuffer(),
      };
      const site = await gallery(files, true, { url: 'static' });
      const pairs = Object.keys(files).map((name) => {
        const { url, variants } = imageOf(site, name);
        return [name, url, variants[0].files.at(-1).url];
      });
      const differences = `{
        const pixelsOf = async (src) => {
          const image = Object.assign(new Image(), { src });
          await image.decode();
          const context = new OffscreenCanvas(240, 160).getContext('2d');
          context.drawImage(image, 0, 0);
          return context.getImageData(0, 0, 240, 160).data;
        };
        const far = {};
        for (const [name, ...urls] of ${JSON.stringify(pairs)}) {
          const [a, b] = await Promise.all(urls.map(pixelsOf));
          const mean = a.reduce((sum, value, at) => sum + Math.abs(value - b[at]), 0) / a.length;
          if (mean > 3) far[name] = mean;
        }
        return far;
      }`;
      expect(await evaluateOn(site, '', `(async () => ${differences})()`)).toEqual({});
    });
  });
});

describe('what cannot be encoded', () => {
  test('is published as it is, with a warning that names it', async () => {
    const size = Buffer.from([0, 0, 0x4e, 0x20, 0, 0, 0x4e, 0x20, 8, 2, 0, 0, 0]);
    const png = await photo(300, 200).png().toBuffer();
    const files = {
      'cut.jpg': (await jpeg(600, 400)).subarray(0, 5000),
      'empty.png': '',
      'huge.png': Buffer.concat([png.subarray(0, 8), pngChunk('IHDR', size), png.subarray(33)]),
      'pointer.jpg': 'version https://git-lfs.github.com/spec/v1\n',
      'good.jpg': await jpeg(300, 200),
    };
    const site = await gallery(files);
    const { err } = site.firstBuild;
    expect(err).toMatch(/cut\.jpg: it cannot be decoded/);
    expect(err).toMatch(/empty\.png: it is not a JPEG or PNG/);
    expect(err).toMatch(/huge\.png: its 20000×20000 pixels are over the limit of 100 million/);
    expect(err).toMatch(/pointer\.jpg: it is a Git LFS pointer/);
    for (const [name, bytes] of Object.entries(files))
      expect(fs.readFileSync(site.path(imageOf(site, name).path))).toEqual(Buffer.from(bytes));
    expect(variantsIn(site)).toEqual([expect.stringContaining('good-300')]);
  });
});

describe('only the work that changed', () => {
  test('an edit encodes one image, and gives the files of a clean build', async () => {
    const site = await gallery({ 'a.jpg': jpeg(300, 200), 'b.jpg': jpeg(300, 200, 2) }, SMALL);
    expect(await encodedBy(site)).toBe(0);
    site.write('img/a.jpg', await jpeg(300, 200, 3));
    expect(await encodedBy(site)).toBe(2);
    fs.rmSync(widest(site, 'b.jpg'));
    expect(await encodedBy(site)).toBe(0);
    const clean = site.copy(...OUTPUTS, CACHE);
    expect(await encodedBy(clean)).toBe(4);
    expect(clean.manifest).toEqual(site.manifest);
    expect(await encodedBy(site, '--no-cache')).toBe(4);
  });

  test('a variant at full size is the same file under any widths', async () => {
    const files = {
      'p3.jpg': photo(240, 160).withIccProfile('p3').jpeg({ quality: 98 }).toBuffer(),
      'clear.png': photo(240, 160).ensureAlpha(0.5).toColourspace('rgb16').png().toBuffer(),
    };
    const site = await gallery(files, { widths: [500] });
    const other = site.copy(...OUTPUTS, CACHE).write('a.css', 'p{background:url(img/p3.jpg),url(img/clear.png)}');
    await other.configure({ app: css('a.css') }, { images: SMALL }).build();
    expect([variantsIn(other), variantsIn(site).length]).toEqual([variantsIn(site), 2]);
  });

  test('a restored cache does not even load sharp, and a damaged entry is encoded again', async () => {
    const built = await gallery({ 'a.jpg': jpeg(300, 200) }, SMALL);
    const site = built.copy(...OUTPUTS);
    site.write('../node_modules/sharp/package.json', JSON.stringify({ version: sharp.versions.sharp }));
    site.write('../node_modules/sharp/index.js', 'throw new Error("sharp was loaded")');
    await site.build();
    expect(site.manifest).toEqual(built.manifest);
    const damaged = built.copy(...OUTPUTS);
    const folder = damaged.path(`${CACHE}/assets-images`);
    fs.appendFileSync(join(folder, fs.readdirSync(folder)[0]), 'x');
    expect(await encodedBy(damaged)).toBe(1);
    expect(damaged.manifest).toEqual(built.manifest);
  });

  test('variants that are in use stay in a full cache, and a maxSize that is too small is reported', async () => {
    const site = await gallery({ 'a.jpg': jpeg(300, 200) }, SMALL);
    const unused = site.path(`${CACHE}/assets-images/${'0'.repeat(32)}`);
    fs.writeFileSync(unused, '');
    fs.truncateSync(unused, 256e6);
    site.write('img/b.jpg', await jpeg(300, 200, 2));
    expect((await site.ok('build')).err).toBe('');
    expect([fs.existsSync(unused), await encodedBy(site.copy(...OUTPUTS))]).toEqual([false, 0]);
    const tight = await gallery({ 'a.jpg': jpeg(300, 200) }, SMALL, { cache: { maxSize: 500 } });
    expect(tight.firstBuild.err).toMatch(/the variants of the images need .*\n.*Raise "maxSize"/);
  });

  test('dev gives sizes and encodes nothing, and a build after it does', async () => {
    const bundles = { images: { ...ALL, debug: false }, app: css('a.css') };
    const site = new Site({ 'a.css': 'p{background:url(img/a.jpg)}', 'img/a.jpg': await jpeg(300, 200) }, bundles, {
      images: SMALL,
    });
    const dev = site.start('dev');
    await expect.poll(() => site.has('assets-manifest.json')).toBe(true);
    dev.child.kill();
    await dev.ended;
    expect([imageOf(site, 'a.jpg').width, variantsIn(site)]).toEqual([300, []]);
    expect(await encodedBy(site)).toBe(3);
  });

  test.each([
    ['the ledger', []],
    ['no cache', [CACHE]],
  ])('variants are pruned with their source, with %s', async (_, without) => {
    const site = await gallery({ 'a/x.jpg': jpeg(300, 200), 'b/x.jpg': jpeg(300, 200, 2) }, SMALL);
    const builds = [listedIn(site)];
    for (const seed of [3, 5]) {
      site.write('img/a/x.jpg', await jpeg(300, 200, seed)).write('img/b/x.jpg', await jpeg(300, 200, seed + 1));
      await site.build();
      builds.push(listedIn(site));
    }
    const pathsOf = (...lists) => [...new Set(lists.flat().map(({ path }) => path.slice('gen/'.length)))].sort();
    for (const name of without) site.remove(name);
    await site.ok('clean', '--keep', '2');
    expect(site.list('gen')).toEqual(pathsOf(builds[1], builds[2]));
    await site.ok('clean', '--keep', '1');
    expect(site.list('gen')).toEqual(pathsOf(builds[2]));

    // Pages that are still open name the variants of the earlier widths.
    await site.configure({ images: ALL }, { images: { widths: [150] } }).build();
    for (const name of without) site.remove(name);
    await site.ok('clean', '--keep', '2');
    expect(site.list('gen')).toEqual(pathsOf(builds[2], listedIn(site)));
    await site.ok('clean', '--keep', '1');
    expect(site.list('gen')).toEqual(pathsOf(listedIn(site)));
    await site.ok('clean');
    expect(site.list('gen')).toEqual([]);
  });
});

withChromium('stylesheets and modules', () => {
  test('name one WebP of the same size, with source maps and chunks', async () => {
    const files = {
      'img/sea (1).jpg': await jpeg(600, 400),
      'a.css': 'p{background:url("img/sea (1).jpg?v=1")}',
      'main.js': 'window.lazy = import("./lazy.js")',
      'lazy.js': 'export { default } from "./img/sea (1).jpg"',
    };
    const bundles = {
      style: css('a.css', { filters: 'minify' }),
      app: js('main.js', { filters: [{ name: 'modules', split: true }, 'minify'], requires: 'style' }),
    };
    const site = new Site(files, bundles, { images: true, sourceMaps: true, url: 'static' });
    const shown = `Promise.all([css('p', 'background-image').slice(5, -2), (await lazy).default].map(async (src) => {
      const image = Object.assign(new Image(), { src });
      await image.decode();
      return [src.split('/').pop(), image.naturalWidth];
    }))`;
    expect(await visit(site, 'app', shown, '<p>x')).toEqual([
      [expect.stringMatching(/^sea_1_-600\.\w+\.\w+\.webp\?v=1$/), 600],
      [expect.stringMatching(/^sea_1_-600\.\w+\.\w+\.webp$/), 600],
    ]);
    expect(variantsIn(site)).toHaveLength(1);
    site.write('img/sea (1).jpg', await jpeg(500, 400));
    expect((await visit(site, 'app', shown, '<p>x')).map(([, width]) => width)).toEqual([500, 500]);
  });

  test('an image whose type image-set() states keeps that type', async () => {
    const style = 'p{background:image-set(url(a.jpg) 1x type("image/jpeg"))}q{background:url(a.jpg)}';
    const site = new Site({ 'a.css': style, 'a.jpg': await jpeg(600, 400) }, { app: css('a.css') }, { images: true });
    expect((await site.built()).match(/\.(jpg|webp)/g)).toEqual(['.jpg', '.webp']);
  });

  test("Leaflet's marker, whose URL its script takes apart, stays a PNG", async () => {
    const site = new Site({}, { app: css('npm:leaflet/dist/leaflet.css') }, { images: true }).withPackages();
    expect(await site.built()).toMatch(/marker-icon\.png/);
  });
});

describe('the html setting', () => {
  async function published(files, html = {}) {
    const names = ['a', 'b', 'c', 'd'];
    const images = await Promise.all(names.map(async (name, seed) => [`${name}.jpg`, await jpeg(600, 400, seed + 1)]));
    const site = pages(
      { ...Object.fromEntries(images), ...files },
      { images: SMALL, html: { folder: 'site', ...html } },
    );
    await site.build();
    return { site, page: site.read('index.html').replace(/gen\/([\w/]+\/)?|\.[\da-f]{8}(?=\.)/g, '') };
  }

  test.each([
    ['<img src=a.jpg srcset="a.jpg 1x, b.jpg 2x">', '<img src=a-600.webp srcset="a-600.webp 1x, b-600.webp 2x">'],
    [
      '<img src=a.jpg sizes=50vw>',
      '<img srcset="a-100.webp 100w, a-200.webp 200w, a-600.webp 600w" src=a-600.webp sizes=50vw>',
    ],
    ['<img src=a.jpg data-src=b.jpg sizes=50vw>', '<img src=a-600.webp data-src=b.jpg sizes=50vw>'],
    [
      '<link rel=preload href=a.jpg><img src=a.jpg sizes=9px>',
      '<link rel=preload href=a-600.webp><img src=a-600.webp sizes=9px>',
    ],
    [
      '<video poster=a.jpg style="background:url(b.jpg)">',
      '<video poster=a-600.webp style="background:url(b-600.webp)">',
    ],
    ['<a href=a.jpg><img src=a.jpg></a>', '<a href=a.jpg><img src=a-600.webp></a>'],
    ['<link rel=icon href=a.jpg><img src=a.jpg>', '<link rel=icon href=a.jpg><img src=a-600.webp>'],
    ['<meta property=og:image content=/a.jpg>', '<meta property=og:image content=/a.jpg>'],
    [
      '<picture><source type=image/jpeg srcset=a.jpg><img src=b.jpg></picture>',
      '<picture><source type=image/jpeg srcset=a.jpg><img src=b.jpg></picture>',
    ],
    [
      '<picture><source media=print srcset=a.jpg><img src=b.jpg></picture>',
      '<picture><source media=print srcset=a-600.webp><img src=b-600.webp></picture>',
    ],
  ])('%s', async (before, after) => {
    const { site, page } = await published({ 'index.html': before });
    expect(page).toBe(after);
    expect(variantsIn(site)).toHaveLength(new Set(after.match(/\w-\d+\.webp/g)).size);
  });

  test('an image that a page and a stylesheet name has one URL, and a kept one stays', async () => {
    const files = {
      'index.html': '<link rel="stylesheet" href="a.css"><img src="a.jpg"><img src="b.jpg">',
      'a.css': 'p{background:url(a.jpg)}',
    };
    const { site, page } = await published(files, { keep: 'b.jpg' });
    const { linked } = Object.entries(site.manifest.bundles).find(([name]) => name !== 'html:images')[1];
    expect(site.read('index.html')).toContain(`src="${linked.find(({ type }) => type === 'webp').path}"`);
    expect([page.includes('<img src="b.jpg">'), brokenUrls(site)]).toEqual([true, []]);
  });

  test('the summary counts the images that must keep their URLs', async () => {
    const { site } = await published({ 'index.html': '<img src="a.jpg"><script>show("a.jpg")</script>' });
    expect((await site.ok('build')).out).toContain('1 image keeps its URL');
  });

  test('a page that gains sizes gets the widths, and a private image takes its variants along', async () => {
    const { site } = await published({ 'index.html': '<img src="a.jpg">' });
    await site.write('../site/index.html', '<img src="a.jpg" sizes="9px">').build();
    expect(variantsIn(site)).toHaveLength(3);
    await site.configure({}, { html: { folder: 'site', exclude: 'a.jpg' }, images: SMALL }).build();
    expect(variantsIn(site)).toEqual([]);
  });
});
