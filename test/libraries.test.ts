import fs from 'node:fs';
import { runInNewContext } from 'node:vm';
import { assets } from 'assetwright/middleware';
import { WebDeps } from 'assetwright/page';
import { describe, expect, test } from 'vitest';
import { probe, visit } from './support/browser.ts';
import { get, listen } from './support/server.ts';
import { CACHE, css, js, Site, svg } from './support/site.ts';
import { withChromium } from './support/tools.ts';

const served = (site, bundles, settings) => site.configure(bundles, { url: `/${site.id}/static`, ...settings });
const minified = (text, settings, type = 'js', filters = 'minify') =>
  new Site({ [`a.${type}`]: text }, { app: { contents: `a.${type}`, filters, output: `gen/a.${type}` } }, settings);

withChromium('in a browser', () => {
  test.each(['npm:leaflet', 'vendored'])("Leaflet's marker and shadow load, from %s", async (from) => {
    const site = new Site().withPackages();
    fs.cpSync(site.path('../node_modules/leaflet/dist'), site.path('leaflet'), { recursive: true });
    const [script, sheet] = from === 'vendored' ? ['leaflet/leaflet.js', 'leaflet/leaflet.css'] : [from, from];
    served(site, { app: js([script]), sheet: css([sheet], { filters: 'minify' }) });
    const markers = `(L.marker([0, 0]).addTo(L.map('map').setView([0, 0], 5)), await Promise.all([...document.images].map((image) => image.decode().then(() => image.naturalWidth))))`;
    expect(await visit(site, 'sheet, app', markers, '<div id="map" style="height:200px"></div>')).toEqual([41, 25]);
  });

  test('Ace loads a mode from its folder bundle, and merged gets a warning', async () => {
    const folder = {
      folder: 'npm:ace-builds/src-min',
      files: ['mode-css.js', 'worker-css.js'],
      contents: 'ace.js',
      output: 'gen/ace.%(version)s',
    };
    const site = served(new Site().withPackages(), { folder, merged: js(['npm:ace-builds/src-min/ace.js']) });
    expect((await site.ok('build')).err).toMatch(/^warning: bundle "merged": \S+ace\.js: .*own tag.*\n.*folder: .*\n$/);
    const mode = `await new Promise((done) => { const { session } = ace.edit('e'); session.setMode('ace/mode/css', () => done(session.getMode().$id)) })`;
    expect(await visit(site, 'folder', mode, '<div id="e"></div>')).toBe('ace/mode/css');
  });

  test('import() in a classic script finds its neighbours, also after a filter on the whole', async () => {
    const site = new Site({
      'js/a.js':
        'var s = "import(\'./x\')", go = (n) => Promise.all([import("./b.js"), import(`../lib/$' + '{n}.js`)])',
      'js/b.js': 'export const n = 1',
      'lib/c.js': 'export const n = 2',
    });
    const environment = site.environment(
      {
        app: {
          contents: 'js/a.js',
          output: 'gen/deep/a.js',
          filters: ['minify', { name: 'whole', output: (text) => text }],
        },
      },
      { url: `/${site.id}/static` },
    );
    expect(await probe(site, await environment.urls('app'), '[s, ...(await go("c")).map(({ n }) => n)]')).toEqual([
      "import('./x')",
      1,
      2,
    ]);
  });

  test('a URL in a custom property holds in another folder', async () => {
    const site = new Site({
      'css/v.css': ':root{--i:url(../i.svg)}',
      'css/p.css': 'p{background:var(--i)}',
      'i.svg': svg('it'),
    });
    served(site, { app: css(['css/v.css']), page: { contents: 'css/p.css', output: 'other/deep/p.css' } });
    expect(await visit(site, 'app, page', 'await image("p")', '<p>')).toBe('it');
  });

  test.each([{ defer: true }, { async: true }, { filters: [{ name: 'modules', format: 'esm' }] }])(
    'a bundle runs after a requirement with %j',
    async (more) => {
      const site = new Site({ 'lib.js': 'window.Lib = 1', 'a.js': 'var got = Lib', 'a.css': '' });
      served(site, {
        lib: { contents: 'lib.js', output: 'gen/lib.js', ...more },
        between: css(['a.css'], { requires: 'lib' }),
        app: js(['a.js'], { requires: 'between' }),
      });
      expect([await visit(site, 'app', 'got'), site.manifest.bundles.app.attributes]).toEqual([1, { defer: true }]);
    },
  );
});

test('a package alone never gives a file that only Node can run', async () => {
  const site = new Site(
    {
      '../node_modules/w/package.json': '{ "name": "w" }',
      '../node_modules/w/index.js': 'module.exports = require("./w")',
    },
    { app: js(['npm:w']) },
  );
  expect((await site.run('build')).err).toContain('names no file that a browser can load');
  expect(await site.write('../node_modules/w/w.js', 'var w').built()).toBe('var w');
});

test('libs that a page declares keep their order too', () => {
  const deps = new WebDeps();
  deps.lib('a', { url: '/a.js', async: true });
  deps.lib('b', { url: '/b.js', deps: 'a' });
  deps.lib('c', { url: '/c.js', async: true });
  const page = deps.close()();
  page.lib('b, c');
  expect(page.lib.tags.match(/\w\.js" \w+/g)).toEqual(['a.js" defer', 'b.js" defer', 'c.js" async']);
});

describe('a folder bundle', () => {
  const FILES = {
    'ed/ed.js': 'var é = 1',
    'ed/skins/a b.css': 'a{',
    'ed/.env': 'x',
    'ed/node_modules/x/i.js': '',
    'ed/notes.md': '',
  };
  const bundles = { app: { folder: 'ed', files: '!**/*.md', contents: 'ed.js', output: 'gen/ed.%(version)s' } };

  test('is published unchanged under one version, served, and repaired', async () => {
    const site = new Site(FILES, bundles);
    await site.build();
    const { folder, files, linked } = site.manifest.bundles.app;
    expect([site.list(folder.path), site.published(), files.length, linked]).toEqual([
      ['ed.js', 'skins/a b.css'],
      'var é = 1',
      1,
      undefined,
    ]);
    site.remove(`${folder.path}/skins`);
    await site.build();

    const middleware = assets({ production: true, manifest: site.path('assets-manifest.json') });
    const { origin } = await listen((request, response) =>
      middleware(request, response, () => response.writeHead(404).end(request.page.asset('app/skins/a b.css'))),
    );
    const { text, headers } = await get(origin, (await get(origin, '/')).text);
    expect([text, headers['cache-control']]).toEqual(['a{', expect.stringContaining('immutable')]);
    for (const path of ['', '/skins', '/../../ed/notes.md', '/%2e%2e/%2e%2e/ed/notes.md', '/..%5c..%5ced/notes.md'])
      expect((await get(origin, folder.url + path)).status).toBe(404);
  });

  test.each([[[]], [[CACHE]]])('is pruned as a whole, after losing %j', async (lost) => {
    const site = new Site(FILES, bundles, { compress: ['gzip'] });
    const folders = [];
    for (const text of ['one', 'two', 'six']) {
      await site.write('ed/skins/a b.css', text).build();
      folders.push(site.manifest.bundles.app.folder.path);
    }
    for (const name of lost) site.remove(name);
    await site.ok('clean', '--keep', '2');
    expect(folders.map((folder) => site.list(folder).length)).toEqual([0, 4, 4]);
    await site.ok('clean');
    expect(site.has('gen')).toBe(false);
  });

  test('takes no link to a private file', async () => {
    const site = new Site({ ...FILES, '../secret.txt': '' }, bundles);
    fs.symlinkSync(site.path('../secret.txt'), site.path('ed/secret.txt'));
    expect([(await site.run('build')).err, site.has('gen')]).toEqual([
      expect.stringContaining('leads out of the source folders'),
      false,
    ]);
  });

  test('is not suggested for ordinary libraries, or when silenced', async () => {
    const site = new Site({ 'own.js': 'var base = document.currentScript.src.replace(/[^/]*$/, "")' }).withPackages();
    site.configure({
      app: js([
        'npm:jquery',
        'npm:bootstrap/dist/js/bootstrap.bundle.js',
        'npm:leaflet',
        { contents: 'own.js', warnSelfLocating: false },
      ]),
    });
    expect((await site.ok('build')).err).toBe('');
  });
});

describe('references', () => {
  test('a folder of images is pruned with the stylesheet that needs it', async () => {
    const site = new Site({ 'a.css': 'a{background:url(img/a.png)}', 'img/a.png': 'a' }, { app: css(['a.css']) });
    for (const text of ['one', 'two']) await site.write('img/b.png', text).build();
    site.remove(CACHE);
    await site.ok('clean', '--keep', '1');
    expect(site.list('gen/linked').map((name) => site.read(`gen/linked/${name}`))).toEqual(['a', 'two']);
  });

  test('reach the same name in another load path', async () => {
    const files = {
      '../shop/static/shop/a.scss': '@use "../core/p"; @import "../core/b.css";',
      '../core/static/core/_p.scss': 'p{top:0}',
      '../core/static/core/b.css': 'b{background:url(../own.svg)}',
      'own.svg': 'own',
    };
    const site = new Site(files, { app: css(['shop/a.scss'], { filters: 'scss, minify' }) }, { loadPath: '*/static' });
    expect([(await site.ok('build')).err, site.published()]).toEqual([
      '',
      expect.stringMatching(/^b\{background:url\(linked\/own\.\w+\.svg\)\}p\{top:0\}/),
    ]);
  });

  test('in a folder of links are rebased, in silence', async () => {
    const files = {
      'css/a.css': '@import "../x/b.css";a{background:url(../img/i.svg)}',
      'x/b.css': 'b{top:0}',
      'img/i.svg': '',
    };
    const site = new Site({}, { app: { contents: 'css/a.css', output: 'gen/deep/a.css' } });
    for (const [name, text] of Object.entries(files)) {
      site.write(`../shop/static/${name}`, text).write(name, '').remove(name);
      fs.symlinkSync(site.path(`../shop/static/${name}`), site.path(name));
    }
    expect([(await site.ok('build')).err, site.published()]).toEqual([
      '',
      'b{top:0}\na{background:url(../../img/i.svg)}',
    ]);
  });

  test('to missing files are rebased by cssrewrite', async () => {
    const site = new Site(
      { '../theme/css/a.css': 'a{background:url(../img/gone.png?v)}' },
      { app: css(['css/a.css'], { filters: 'cssrewrite' }) },
      { loadPath: 'theme', urlMapping: { theme: '/base' } },
    );
    expect(await site.built()).toBe('a{background:url(/base/img/gone.png?v)}');
  });

  test("may climb above the site's root, where a browser stops", async () => {
    const files = { '../public/base/css/a.css': 'a{background:url(../../../base/i.png)}', '../public/base/i.png': 'i' };
    expect(
      await new Site(
        files,
        { app: css(['base/css/a.css']) },
        { loadPath: 'public', urlMapping: { public: '/' } },
      ).built(),
    ).toContain('linked/i.');
  });

  const PACKAGE = {
    '../node_modules/w/package.json':
      '{ "name": "w", "style": "css/w.css", "exports": { "./theme": { "sass": "./src/_t.scss" } } }',
    '../node_modules/w/css/w.css': 'w{top:0}',
    '../node_modules/w/src/_t.scss': 'w{top:0}',
  };
  test.each([
    ...['css', 'scss', 'less'].flatMap((type) =>
      ['w/css/w.css', '~w/css/w.css', 'node_modules/w/css/w.css', 'w'].map((name) => [type, `@import "${name}";`]),
    ),
    ['scss', '@use "pkg:w/theme";'],
  ])('a package is found from %s by %s', async (type, rule) => {
    const site = new Site(
      { ...PACKAGE, [`s/a.${type}`]: rule },
      { app: css([`s/a.${type}`], { filters: type === 'css' ? 'minify' : [type, 'minify'] }) },
    );
    expect((await site.built()).trim()).toBe('w{top:0}');
  });
});

describe('minify', () => {
  const MODERN = `var c = 1, d = 2, s = 3; (function () { function* i() { yield 1 } function* o() { yield* i() } class A { static x = 2 ** 3; #p = 1 }
    async function* g() { yield* o() } var { a, ...r } = { a: 1, ...{ b: 2 } }; globalThis.out = [...o(), A.x, r.b, r.z?.y ?? 5] })()`;

  test.each([
    'safari 11',
    'safari 13',
    'chrome 55',
    'chrome 70',
    'firefox 60',
    'edge 18',
    'ios_saf 12',
    'samsung 8.2',
    'defaults',
  ])('for %s adds no global', async (targets) => {
    const globals = {};
    runInNewContext(await minified(MODERN, { targets }).built(), globals);
    expect(JSON.parse(JSON.stringify(globals))).toEqual({ c: 1, d: 2, s: 3, out: [1, 8, 2, 5] });
  });

  test.each([
    ['samsung 8.2', false],
    ['android 4.4', true],
    ['op_mini all', true],
    ['kaios 2.5, chrome 120', true],
  ])('for %s adds no syntax', async (targets, warns) => {
    const site = minified('function f(a, b) { try { g() } catch (e) {} return a != null ? a : "x\\n" + b }', {
      targets,
    });
    expect([
      (await site.ok('build')).err.includes('cannot be lowered'),
      /\?\?|catch\{/.test(site.published()),
      warns && site.published().includes('`'),
    ]).toEqual([warns, false, false]);
  });

  test('samsung 9.2 gets the syntax of the Chrome that it is built on, and no newer', async () => {
    const site = minified('function f(a, b) { try { g() } catch (e) {} return a != null ? a : b }', {
      targets: 'samsung 9.2',
    });
    expect((await site.built()).match(/\?\?|catch\{/g)).toEqual(['catch{']);
  });

  test.each([
    ['Class.create({ go: function ($super, more) { return $super(more) } })', '$super'],
    ['app.factory("x", function (Users) { return Users })', 'Users'],
    ['app.run(function (Users) { Users.go() })', 'Users'],
    ['function Cart(Users) { this.all = Users }', 'Users'],
    ['define(function (require) { return require("x") })', 'require('],
    [
      '$(function () { var $element = $("a").filter(".b", 1).filter(function (index) { return index }); f($element, $element) })',
      undefined,
    ],
  ])('of %s keeps %s', async (text, name) => {
    expect(await minified(text).built()).toMatch(name ?? /^(?!.*(\$element|index))/);
  });

  test('refuses a minified ES2015 file for Internet Explorer with one short message', async () => {
    const { code, err } = await minified(Array.from({ length: 20_000 }, (_, n) => `const a${n}=1;`).join(''), {
      targets: 'ie 11',
    }).run('build');
    expect([code, err]).toEqual([1, expect.stringMatching(/^error: .{20,200}as in: const a0 = 1;\n.*\n$/)]);
  });

  test('keeps the \\0 and \\9 hacks, and no other escape is mistaken for them', async () => {
    const text = '@media \\0screen,(min-width:0\\0){a{top:1px\\9;left:0\\0/;content:"\\\\9"}}';
    expect((await minified(text, {}, 'css').built()).trim()).toBe(text);
  });
});

test('lightningcss lowers and minifies, keeps licences, and refuses what it cannot read', async () => {
  const build = (text) => minified(text, { targets: 'safari 12' }, 'css', 'lightningcss');
  expect(await build('a { user-select: none; & b { color: #ff0000 } } /*! MIT */').built()).toBe(
    'a{-webkit-user-select:none;user-select:none}a b{color:red}\n/*! MIT */',
  );
  expect((await build('a{color:red;*zoom:1}').run('build')).err).toMatch(
    /error: .*a\.css: lightningcss cannot read it.*\*zoom/,
  );
});

test("less takes its options, also from webassets' config, and leaves a font service alone", async () => {
  const files = {
    'a.less':
      '@import url("//127.0.0.1:1/css2?family=A"); @import "lib/p"; @gap: 2px; a { top: @gap / 2; left: @own; order: `1 + 1`; &:extend(.none); }',
    'lib/p.less': 'b { background: data-uri("image/svg+xml", "i.svg") }',
    'lib/i.svg': 'x',
  };
  const site = new Site(
    files,
    { app: css(['a.less'], { filters: 'less, minify' }) },
    { config: { LESS_EXTRA_ARGS: ['--math=always', '--modify-var=gap=30px', '--global-var=own=3px', '--js'] } },
  );
  expect((await site.ok('build')).err).toMatch(/warning: .*extend.*no matches/);
  expect(site.published()).toMatch(
    /^@import ?"\/\/127\.0\.0\.1:1\/css2\?family=A";\s*b\{background:url\("?data:image\/svg\+xml,x"?\)\}a\{top:15px;left:3px;order:2\}/,
  );
});
