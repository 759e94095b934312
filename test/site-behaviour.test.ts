import { expect, test } from 'vitest';
import { evaluateOn, fileServer, newTab } from './support/browser.ts';
import { pages, plain, script, steps } from './support/pages.ts';
import { sri, svg } from './support/site.ts';
import { withChromium } from './support/tools.ts';
import { developing } from './support/watch.ts';

const HEAD = '<!doctype html><link rel=icon href="data:,"><script>log = []</script>';
const module = (name) => script(name, ' type="module"');

/** What `expression` gives in a folder's index.html, with the errors and the requests. */
async function open(site, folder, expression, prepare = async (_tab) => {}) {
  const { tab, problems } = await newTab();
  const requests = [];
  tab.on('request', (request) => requests.push(request.url().split(`/${folder}/`)[1]));
  await tab.goto(`${(await fileServer()).origin}/${site.id}/${folder}/index.html`);
  await prepare(tab);
  const value = await tab.evaluate(expression);
  await tab.close();
  return { value, problems, requests };
}

test('keep leaves a tag, and all of a page', async () => {
  const tags = `${script('a')}${script('b')}`;
  const site = pages(
    { ...steps('a', 'b', 'c'), 'index.html': tags, 'embed.html': `${script('c')}<img src="i.svg">`, 'i.svg': svg('i') },
    { html: { folder: 'site', keep: ['b.js', 'embed.html'] } },
  );
  await site.build();
  expect([plain(site.read('index.html')), site.read('embed.html')]).toEqual([
    script('gen/shared/a#') + script('b'),
    site.read('../site/embed.html'),
  ]);
});

test('a service worker keeps only the pages in its scope as they are, and one for push messages none', async () => {
  const register = (name) => `<script>navigator.serviceWorker.register('${name}')</script>`;
  const site = pages({
    ...steps('a', 'app/b'),
    'index.html': script('a') + register('push.js'),
    'push.js': 'self.addEventListener("push", show)',
    'app/index.html': script('b') + register('sw.js'),
    'app/more.html': script('b'),
    'app/sw.js': 'self.addEventListener("fetch", answer)',
  });
  const { err } = await site.ok('build');
  expect(err.match(/^warning: .*/gm)).toEqual([expect.stringMatching(/app\/sw\.js.*2 pages/)]);
  expect([site.read('index.html'), site.read('app/more.html')]).toEqual([expect.stringContaining('gen/'), script('b')]);
  site.configure({}, { html: { folder: 'site', keep: 'app/**/*.html' }, directory: 'static' });
  expect((await site.ok('build')).err).toBe('');
});

withChromium('a built site', () => {
  test('works offline with a service worker whose list is computed', async () => {
    const site = pages({
      ...steps('a', 'b'),
      'index.html': `${HEAD}${script('a')}${script('b')}<script>navigator.serviceWorker.register('s' + 'w.js')</script>`,
      'sw.js': `const files = ['index.html', ...['a', 'b'].map((name) => name + '.' + 'js')];
        oninstall = (event) => event.waitUntil(caches.open('v').then((cache) => cache.addAll(files)));
        onfetch = (event) => event.respondWith(caches.match(event.request).then((found) => found ?? Response.error()));`,
    });
    await site.build();
    const underWorker = async (tab) => {
      await expect
        .poll(() => tab.evaluate('navigator.serviceWorker.ready.then((r) => r.active.state)'))
        .toBe('activated');
      await tab.reload();
    };
    const { value, problems } = await open(site, 'static', '[log, !!navigator.serviceWorker.controller]', underWorker);
    expect([value, problems]).toEqual([[['a', 'b'], true], []]);
  });

  const CONSTANT = 'const x = 1';
  const FUNCTION = 'function x() {}';
  const NAMESPACE = 'var x = x || {}; log.push(x.a)';
  test.each([
    ['a parameter', '(function (x) { log.push(x) })(1)', FUNCTION, 1],
    ['a constant of a block', '{ const x = 2; log.push(x) }', CONSTANT, 1],
    ['a key, a method and a label', 'x: log.push({ x: 1 }.x, new (class { x() { return 2 } })().x())', CONSTANT, 1],
    ['a property of window, before a constant', 'log.push(typeof window.x, "x" in window)', CONSTANT, 1],
    ['a property of window, before a function', 'log.push(typeof window.x)', FUNCTION, 2],
    ['a string, before a function', 'log.push("x" in window)', FUNCTION, 2],
    ['a pattern of window', '{ const { x: y } = window; log.push(typeof y) }', FUNCTION, 2],
    ['a property of another object', 'log.push([].x)', FUNCTION, 1],
    ['a global that is set through this', '(function () { this.x = 1 })()', `${FUNCTION} log.push(typeof x)`, 2],
    ['or through an alias', '((root) => { root.x = 1 })(this)', `${FUNCTION} log.push(typeof x)`, 2],
    ['or by copying keys', 'Object.assign(window, { x: 1 })', `${FUNCTION} log.push(typeof x)`, 2],
    ['a namespace that two files share', 'window.x = window.x || { a: 1 }', NAMESPACE, 1],
    ['one that is guarded with in', 'if (!("x" in window)) window.x = { a: 1 }', NAMESPACE, 2],
    ['or with hasOwnProperty', 'if (!{}.hasOwnProperty.call(window, "x")) window.x = { a: 1 }', NAMESPACE, 2],
    ['a global beside a local', '(function (x) {})(); log.push(typeof x)', CONSTANT, 2],
    ['a global in a shorthand', 'try { log.push(Object.keys({ x })) } catch { log.push("none") }', FUNCTION, 2],
    ['a function of a block', '{ function x() { return 1 } }', 'function x() { return 2 } log.push(x())', 2],
    ['code in a string', 'log.push(new Function("return typeof x")())', CONSTANT, 2],
    ['a name for eval', 'try { eval("x") } catch (error) { log.push(error.message) }', CONSTANT, 2],
    ['a global after a very long sum', `log.push(${'"a" + '.repeat(3000)}typeof x)`, CONSTANT, 2],
  ])('merges two scripts only if their names cannot meet: %s', async (_, first, second, count) => {
    const site = pages({ 'a.js': first, 'b.js': second, 'index.html': HEAD + script('a') + script('b') });
    await site.build();
    const logOf = (folder) =>
      evaluateOn(site, `<base href="${folder}/">${site.read(`../${folder}/index.html`)}`, 'log');
    const expected = await logOf('site');
    expect([await logOf('static'), expected]).toEqual([expected, expect.any(Array)]);
    expect(site.read('index.html').match(/ src="gen\//g)).toHaveLength(count);
  });

  const LOADER = `<x-part data-from="./part.js"></x-part>
    <script>onload = () => { window.ready = import(document.querySelector('x-part').dataset.from) }</script>`;
  const SHARED = { ...steps('store'), 'part.js': 'import "./store.js"' };
  test.each([
    ['a loader imports a module too', { ...SHARED, 'main.js': 'import "./store.js"' }, LOADER, ['store']],
    [
      'an inline module imports it too',
      { ...SHARED, 'main.js': 'import "./store.js"' },
      '<script type="module">import "./store.js"</script>',
      ['store'],
    ],
    [
      'a module that must be built shares one with a loader',
      { ...SHARED, 'main.js': 'import "./store.js"; import "./typed.ts"', 'typed.ts': 'log.push("typed" as string)' },
      LOADER,
      ['store', 'typed'],
    ],
    [
      'a module imports a UMD file for its global',
      {
        'main.js': 'import "./umd.js"; log.push(window.library)',
        'umd.js': `(function (root) { if (typeof module === 'object') module.exports = 'x'; else root.library = 'global' })(self)`,
      },
      '',
      ['global'],
    ],
    [
      'a module resolves a URL',
      {
        'main.js': 'window.ready = fetch(import.meta.resolve("./a.txt")).then(async (r) => log.push(await r.text()))',
        'a.txt': 'a',
      },
      '',
      ['a'],
    ],
  ])('does what it should where %s', async (_, files, markup, expected) => {
    const site = pages({ ...files, 'index.html': `${HEAD}${module('main')}<body>${markup}` });
    await site.build();
    const { value, problems } = await open(site, 'static', 'Promise.resolve(window.ready).then(() => log)');
    expect([value, problems]).toEqual([expected, []]);
  });

  test.each([
    ['another stylesheet', '<link rel="stylesheet" href="css/variables.css"><p>x'],
    ['the page', '<p style="--back: url(../i.svg)">x'],
  ])('finds an image that a custom property of %s names', async (_, markup) => {
    const site = pages({
      'index.html': `${HEAD}<link rel="stylesheet" href="css/a.css">${markup}`,
      'css/variables.css': ':root { --back: url(../i.svg) }',
      'css/a.css': 'p { background: var(--back) }',
      'i.svg': svg('i'),
    });
    await site.build();
    const { value, problems } = await open(site, 'static', 'getComputedStyle(document.querySelector("p")).background');
    expect([value, problems]).toEqual([expect.stringContaining('/static/i.svg'), []]);
  });

  test('finds the image whose name a script makes from that of another', async () => {
    const code = `const [image] = document.images; image.src = image.src.replace(/\\.(\\w+)$/, '@2x.$1')`;
    const page = `${HEAD}<img src="a.svg" alt="">${script('retina')}`;
    const site = pages({ 'index.html': page, 'retina.js': code, 'a.svg': svg('a'), 'a@2x.svg': svg('b') });
    await site.build();
    const { value, problems } = await open(site, 'static', 'document.images[0].src');
    expect([value, problems]).toEqual([expect.stringMatching(/static\/a@2x\.svg$/), []]);
  });

  test('loads a file once, whether a tag, a preload, a stylesheet or a module names it', async () => {
    const large = (id) => svg(id).padEnd(6000);
    const site = pages({
      'index.html': `${HEAD}<link rel="preload" as="image" href="one.svg"><link rel="preload" as="style" href="a.css">
        <link rel="modulepreload" href="part.js"><link rel="stylesheet" href="a.css">${module('main')}
        <script>document.head.insertAdjacentHTML('beforeend', '<link rel="preload" as="image" href="two.svg">')</script>
        <p>x</p><b>x</b><img src="one.svg" alt=""><img src="three.svg" alt="">`,
      'a.css': 'p { background: url(one.svg) } b { background: url(two.svg) }',
      'main.js': `import "./part.js"; const image = new Image(); image.src = new URL("./three.svg", import.meta.url);
        window.ready = image.decode()`,
      'part.js': 'log.push("part")',
      ...Object.fromEntries(['one', 'two', 'three'].map((id) => [`${id}.svg`, large(id)])),
    });
    await site.build();
    const { value, problems, requests } = await open(site, 'static', 'ready.then(() => log)');
    const stems = [...new Set(requests)].map((url) => /(\w+)[^/]*$/.exec(url)[1]);
    expect([value, problems, stems.sort()]).toEqual([['part'], [], ['a', 'index', 'main', 'one', 'three', 'two']]);
  });

  test('loads nothing from the host of a full url under dev', async () => {
    const url = 'https://shop.invalid/blog';
    const sheet = `p { background: url(${url}/i.svg) }`;
    const site = pages(
      {
        'index.html': `${HEAD}<link rel="stylesheet" href="${url}/a.css" integrity="${sri(sheet)}" crossorigin>
          ${script(`${url}/a`)}<p>x</p><img src="//shop.invalid/blog/i.svg" alt=""><object data="https:&#x2F;&#x2F;shop.invalid&#x2F;blog&#x2F;i.svg"></object><a href="https://shop.invalid/blogger">`,
        'a.css': sheet,
        'a.js': `window.ready = fetch('${url}/data.json').then((r) => r.json()).then(({ next }) => fetch(next))`,
        'data.json': JSON.stringify({ next: `${url}/i.svg` }).replaceAll('/', '\\/'),
        'i.svg': svg('i'),
      },
      { url },
    );
    const running = await developing(site);
    await expect.poll(() => running.out).toMatch(/http:\S+\/blog\//);
    const { tab, problems } = await newTab();
    await tab.goto(/http:\S+\/blog\//.exec(running.out)[0]);
    const seen = await tab.evaluate(`ready.then(({ ok }) =>
      [ok, getComputedStyle(document.querySelector('p')).backgroundImage, document.querySelector('a').href])`);
    expect([seen, problems]).toEqual([
      [true, expect.stringContaining('127.0.0.1'), 'https://shop.invalid/blogger'],
      [],
    ]);
  });
});
