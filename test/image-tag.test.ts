import { promisify } from 'node:util';
import { AssetsExtension } from 'assetwright/nunjucks';
import { WebDeps } from 'assetwright/page';
import nunjucks from 'nunjucks';
import { beforeAll, expect, test } from 'vitest';
import { evaluateOn } from './support/browser.ts';
import { ALL, gallery, jpeg } from './support/images.ts';
import { django, flask, python, withFrameworks } from './support/python.ts';
import { Site, svg } from './support/site.ts';
import { withChromium } from './support/tools.ts';

const plain = (html) => html.replace(/\/static\/gen\/\w+\/|\.[\da-f]{8}(?=\.)/g, '');
const pageOf = (site, options = {}) => WebDeps.fromManifest(site.manifest, options).close()();
const engine = (source) =>
  new nunjucks.Environment([], { autoescape: true }).addExtension('assets', new AssetsExtension(source));

const WEBP = 'srcset="a-100.webp 100w, a-300.webp 300w"';
const AVIF = 'srcset="a-100.avif 100w, a-300.avif 300w"';
const OWN_SIZE = 'sizes="(max-width: 300px) 100vw, 300px"';

/** The image, the keywords, and the markup. */
const CASES = [
  ['a.jpg', { alt: '' }, `<img src="a.jpg" ${WEBP} ${OWN_SIZE} width="300" height="200" alt="">`],
  [
    'a.jpg',
    { alt: `<a> & 'b'`, sizes: '50vw', class: 'x y', 'data-id': 7 },
    `<img src="a.jpg" ${WEBP} sizes="50vw" width="300" height="200" alt="&lt;a&gt; &amp; &#39;b&#39;" class="x y" data-id="7">`,
  ],
  [
    'a.jpg',
    { alt: '', width: 100 },
    `<img src="a.jpg" ${WEBP} sizes="(max-width: 100px) 100vw, 100px" width="100" height="67" alt="">`,
  ],
  [
    'a.jpg',
    { alt: '', height: 3 },
    `<img src="a.jpg" ${WEBP} sizes="(max-width: 5px) 100vw, 5px" width="5" height="3" alt="">`,
  ],
  ['a.jpg', { alt: '', width: '100%' }, `<img src="a.jpg" ${WEBP} ${OWN_SIZE} width="100%" alt="">`],
  ['raw.jpg', { alt: '' }, '<img src="raw.jpg" width="300" height="200" alt="">'],
  [
    'raw.jpg',
    { alt: '', sizes: '9px' },
    '<img src="raw.jpg" srcset="raw.jpg 300w" sizes="9px" width="300" height="200" alt="">',
  ],
  ['logo.svg', { alt: 'Logo', sizes: '9px', width: 20 }, '<img src="logo.svg" width="20" alt="Logo">'],
];

const tagOf = ([name, keywords], separator = ' ') => {
  const written = Object.entries(keywords).map(([key, value]) => `${key.replace('-', '_')}=${JSON.stringify(value)}`);
  return `{% asset_img ${[`"img/${name}"`, ...written].join(separator)} %}`;
};

let site = null;
let twoFormats = null;
beforeAll(async () => {
  const files = { 'a.jpg': jpeg(300, 200), 'raw.jpg': jpeg(300, 200, 2), 'logo.svg': svg('a') };
  const images = { widths: [100, 400], exclude: 'img/raw.jpg' };
  [site, twoFormats] = await Promise.all([
    gallery(files, images),
    gallery(files, { ...images, formats: ['webp', 'avif'] }),
  ]);
});

test.each(CASES)('assetImg and Nunjucks: %s with %j', (name, keywords, markup) => {
  const html = pageOf(site).assetImg(`img/${name}`, keywords);
  expect(plain(html)).toBe(markup);
  for (const separator of [' ', ', '])
    expect(engine(site.manifest).renderString(tagOf([name, keywords], separator))).toBe(html);
});

test('several formats give a picture, and a base URL reaches every variant', () => {
  expect(plain(pageOf(twoFormats).assetImg('img/a.jpg', { alt: '', sizes: '9px' }))).toBe(
    `<picture><source type="image/avif" ${AVIF} sizes="9px"><img src="a.jpg" ${WEBP} sizes="9px" width="300" height="200" alt=""></picture>`,
  );
  const moved = pageOf(twoFormats, { url: '//cdn.test' }).assetImg('img/a.jpg', { alt: '' });
  expect(moved.match(/\/\/cdn\.test\/gen\//g)).toHaveLength(5);
});

test('a missing alt, a bad attribute and an unknown image are errors', () => {
  const { assetImg } = pageOf(site);
  expect(() => assetImg('img/a.jpg', {})).toThrow('"img/a.jpg" has no alt');
  expect(() => engine(site.manifest).renderString('{% asset_img "img/a.jpg" alt=unset %}')).toThrow('has no alt');
  expect(() => assetImg('img/a.jpg', { alt: '', 'a b': '' })).toThrow('cannot be given');
  expect(() => assetImg('img/a.jpg', { alt: '', srcset: '' })).toThrow('cannot be given');
  expect(() => assetImg('img/b.jpg', { alt: '' })).toThrow('is not published');
});

test('Nunjucks builds the image on demand, and with the setting off the tag is plain', async () => {
  const unbuilt = new Site({ 'img/a.jpg': await jpeg(300, 200) });
  const environment = engine(unbuilt.environment({ images: ALL, broken: { contents: 'none.js', output: 'gen/a.js' } }));
  const html = await promisify(environment.renderString).call(
    environment,
    '{% asset_img "img/a.jpg" alt="" sizes="9px" %}',
    {},
  );
  expect(plain(html)).toBe('<img src="a.jpg" alt="">');
});

withFrameworks('asset_img', (env) => {
  const templates = JSON.stringify(CASES.map((each) => tagOf(each)));
  const expected = (from) => CASES.map(([name, keywords]) => pageOf(from).assetImg(`img/${name}`, keywords));

  test('Django and Flask print what assetImg does', () => {
    const each = `for text in ${templates}: say(render(text))`;
    expect(python(twoFormats, `${django()}${each}`, env)).toEqual(expected(twoFormats));
    expect(python(site, `${flask()}with app.test_request_context():\n    ${each}`, env)).toEqual(expected(site));
  });

  test('Django: STATIC_URL reaches every variant, and alt is required', () => {
    const program = `say(render('{% asset_img "img/a.jpg" alt="" %}'))\nsay(failure(lambda: render('{% asset_img "img/a.jpg" %}')))`;
    const [html, error] = python(site, django('STATIC_URL="https://cdn.test/"') + program, env);
    expect([html.match(/https:\/\/cdn\.test\/gen\//g).length, error]).toEqual([
      3,
      expect.stringContaining('has no alt'),
    ]);
  });

  test('Jinja: it is a function too, an undefined alt is missing, and tests need no manifest', () => {
    const program = `with app.test_request_context():
    say(render('{{ asset_img("img/a.jpg", alt="") }}'))
    say(failure(lambda: render('{{ asset_img("img/a.jpg", alt=unset) }}')))
    app.config["ASSETWRIGHT_TESTING"] = True
    say(render('{{ asset_img("img/new.jpg", alt="") }}'))`;
    expect(python(site, flask() + program, env)).toEqual([
      expected(site)[0],
      expect.stringContaining('has no alt'),
      '<img src="/static/img/new.jpg" alt="">',
    ]);
  });
});

withChromium('in Chromium', () => {
  test('without sizes it lies as a plain image does, and a small slot takes a small file', async () => {
    const page = pageOf(site, { url: 'static' });
    const tags = `<img src="${page.asset('img/a.jpg')}">${page.assetImg('img/a.jpg', { alt: '' })}`;
    const shown =
      '[...document.images].map((image) => [image.width, image.height, /a(-\\d+)?\\./.exec(image.currentSrc)[0]])';
    expect(await evaluateOn(site, `<style>img{width:auto;height:auto}</style>${tags}`, shown)).toEqual([
      [300, 200, 'a.'],
      [300, 200, 'a-300.'],
    ]);
    // Another URL, since a browser prefers a wider file that it has already.
    const other = pageOf(site, { url: 'static//' }).assetImg('img/a.jpg', { alt: '', sizes: '90px' });
    expect(await evaluateOn(site, other, shown)).toEqual([[300, 200, 'a-100.']]);
  });
});
