import fs from 'node:fs';
import { expect, test } from 'vitest';
import { fileServer, newTab } from './support/browser.ts';
import { pages, plain, script, steps } from './support/pages.ts';
import { svg } from './support/site.ts';
import { withChromium } from './support/tools.ts';

test('files that always come together form one bundle, and URLs stay relative or rooted', async () => {
  const site = pages({
    ...steps('a', 'b', 'c'),
    'index.html': `${script('a')}${script('b')}${script('c')}<img srcset="i.svg 1x, /i.svg 2x" style="top:0">`,
    'sub/page.html': `${script('../a')}${script('../b')}<p style="background:url(../i.svg)">`,
    'i.svg': svg('i'),
    'robots.txt': 'x',
  });
  await site.build();
  expect(plain(site.read('index.html'))).toBe(
    `${script('gen/shared/a#')}${script('gen/shared/c#')}<img srcset="gen/i#.svg 1x, /gen/i#.svg 2x" style="top:0">`,
  );
  expect(plain(site.read('sub/page.html'))).toBe(
    `${script('../gen/shared/a#')}<p style="background:url(../gen/i#.svg)">`,
  );
  expect(['robots.txt', 'a.js', 'i.svg'].map((name) => site.has(name))).toEqual([true, true, true]);
});

test.each([
  ['windows-1252', (text) => Buffer.from(text, 'latin1'), (bytes) => bytes.toString('latin1')],
  ['UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le'), (bytes) => bytes.toString('utf16le').slice(1)],
])('every other byte of a page in %s stays', async (_, encode, decode) => {
  const page = (name) => `<P  CLASS=x>caf\xe9\r\n<!-- ${script('a')} --><SCRIPT SRC='${name}.js'></SCRIPT>\xff`;
  const site = pages({ ...steps('a'), 'index.html': encode(page('a')) });
  await site.build();
  expect(plain(decode(fs.readFileSync(site.path('index.html'))))).toBe(page('gen/shared/a#'));
});

test('a URL that the code looks into, and a module that computes URLs, stay as they are', async () => {
  const kept =
    '<img src="x_off.svg"><img src="logo.svg"><link rel=stylesheet href="light.css"><script type=module src="m.js"></script>';
  const site = pages({
    'index.html': `<style>img[src$="logo.svg"]{top:0}</style>${kept}${script('a')}<img src="other.svg">`,
    'a.js': 'image.src = image.src.replace("_off", "_on"); $(\'link[href*="light.css"]\')',
    'm.js': 'import "./load.js"',
    'load.js': 'import(window.path)',
    'light.css': '',
    ...Object.fromEntries(['x_off', 'logo', 'other'].map((name) => [`${name}.svg`, svg(name)])),
  });
  await site.build();
  expect(plain(site.read('index.html'))).toContain(`${kept}${script('gen/shared/a#')}<img src="gen/other#.svg">`);
});

test('a script with a syntax error keeps its tag, with a warning', async () => {
  const site = pages({ 'index.html': script('a'), 'a.js': 'go(;' });
  expect((await site.ok('build')).err).toContain('a.js has a syntax error: Unexpected token (1:3)');
  expect(site.read('index.html')).toBe(script('a'));
});

test('a missing file is a warning with its page and line, and its tag stays', async () => {
  const site = pages({ 'index.html': `\n\n${script('gone')}` });
  expect((await site.ok('build')).err).toMatch(/site\/index\.html:3.*gone\.js does not exist/s);
  expect(site.read('index.html')).toBe(`\n\n${script('gone')}`);
});

test('an edited page is the only one redone, a changed script reaches its pages, and a deleted page goes', async () => {
  const site = pages({ ...steps('a'), 'one.html': script('a'), 'two.html': script('a'), 'three.html': 'x' });
  await site.build();
  const identity = () => fs.statSync(site.path('two.html')).ino;
  const [before, text] = [identity(), site.read('two.html')];
  site.write('../site/one.html', `new${script('a')}`);
  site.remove('../site/three.html');
  await site.build();
  expect([site.read('one.html'), identity(), site.has('three.html')]).toEqual([`new${text}`, before, false]);
  site.write('../site/a.js', 'other()');
  await site.build();
  expect(site.read(/src="(.*?)"/.exec(site.read('two.html'))[1])).toContain('other()');
});

withChromium('a mirrored page', () => {
  test.each([
    ['inline code', `${script('a')}<script>log.push('inline')</script>${script('b')}`],
    ['defer', `${script('a', ' defer')}${script('b')}${script('c', ' defer')}`],
    ['markup between', `${script('count')}<p></p>${script('count')}`],
    ['an attribute', `${script('a')}${script('self', ' data-key="k"')}`],
    ['a module', `${script('main', ' type="module"')}${script('a')}`],
  ])('with %s does what its source does', async (_, tags) => {
    const site = pages({
      ...steps('a', 'b', 'c'),
      'count.js': 'log.push(document.querySelectorAll("p").length)',
      'self.js': 'log.push(document.currentScript.dataset.key)',
      'main.js': 'import "./b.js"; log.push("main")',
      'index.html': `<link rel=icon href="data:,"><script>log = []</script><body>${tags}`,
    });
    await site.build();
    const { tab, problems } = await newTab();
    const logs = [];
    for (const folder of ['site', 'static']) {
      await tab.goto(`${(await fileServer()).origin}/${site.id}/${folder}/index.html`);
      logs.push(await tab.evaluate('log'));
    }
    expect([logs[1], logs[0].length > 1, problems]).toEqual([logs[0], true, []]);
  });
});

test('one cause is one warning, with a count and a few places', async () => {
  const tags = `${script('gone')}<img src="lost.png">${script('broken')}`;
  const files = Array.from({ length: 300 }, (_, n) => [`${n}.html`, tags]);
  const { err } = await pages({ ...Object.fromEntries(files), 'broken.js': '(' }).ok('build');
  expect(err.match(/^warning: .*/gm)).toEqual([
    expect.stringMatching(/site\/0\.html:1: gone\.js does not exist.*300 places: also site\/1\.html:1/),
    expect.stringMatching(/lost\.png does not exist.*300 places/),
    expect.stringMatching(/broken\.js has a syntax error.*300 places/),
  ]);
});

test('a library that calls require() gets no warning, and an error advises nothing about bundles', async () => {
  const library = 'if (typeof module === "object") module.exports = require("x"); else window.x = 1';
  const site = pages({ 'index.html': script('lib') + script('node'), 'lib.js': library, 'node.js': 'require("fs")' });
  expect((await site.ok('build')).err).toBe('');
  expect(plain(site.read('index.html'))).toBe(script('gen/shared/lib#') + script('node'));
  site.write('../site/index.html', '<link rel="stylesheet" href="a.css">').write('../site/a.css', '@tailwind base;');
  const { err } = await site.run('build');
  expect([err, err]).toEqual([expect.stringContaining('"keep"'), expect.not.stringMatching(/filters?\b/)]);
});

test.runIf(process.platform === 'linux')('names that differ only in case are two files', async () => {
  const tags = `${script('Menu')}<p>${script('menu')}<img src="Logo.svg"><img src="logo.svg">`;
  const files = { ...steps('Menu', 'menu'), 'Logo.svg': svg('upper'), 'logo.svg': svg('lower') };
  const site = pages({ ...files, 'classFoo.html': tags, 'classfoo.html': 'other' });
  await site.build();
  const named = Array.from(site.read('classFoo.html').matchAll(/src="(.*?)"/g), ([, name]) => site.read(name));
  expect([site.read('classfoo.html'), ...named.map((text) => /menu|upper|lower/i.exec(text)[0])]).toEqual([
    'other',
    'Menu',
    'menu',
    'upper',
    'lower',
  ]);
});
