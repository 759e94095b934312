import { posix } from 'node:path';
import { originalPositionFor, TraceMap } from '@jridgewell/trace-mapping';
import { transformSync } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { css, js, Site, sri } from './support/site.ts';

/** Follows a piece of the output back, by the comment that the output ends with, to `file:line`. */
async function tracerOf(site, index = -1) {
  const name = site.nameOf((await site.urls('app')).at(index));
  const code = site.read(name).replace(/^\ufeff/, '');
  const url = /sourceMappingURL=(\S+)/.exec(code)?.[1] ?? `${posix.basename(name)}.map`;
  const map = new TraceMap(
    url.startsWith('data:')
      ? Buffer.from(url.split(',')[1], 'base64').toString()
      : site.read(posix.join(posix.dirname(name), url)),
  );
  return (needle) => {
    const lines = code.slice(0, code.indexOf(needle)).split('\n');
    const { source, line } = originalPositionFor(map, { line: lines.length, column: lines.at(-1).length });
    const file = posix.join(posix.dirname(name), source);
    expect(map.sourcesContent[map.sources.indexOf(source)]).toBe(site.read(file));
    return `${file}:${line}`;
  };
}

const SCRIPTS = {
  'plain.js': '#!/bin/x\n// é\nvar plain = 1;\n\nmarkPlain();',
  'ts/typed.ts':
    'interface Gone {\n  a: 1;\n}\nclass Box { value = 1 }\nconst copy: object = { ...new Box() };\nmarkTyped(copy);\nfunction late() {\n  markLate();\n}',
};

describe.each([
  ['merged', [], {}],
  ['minified', ['minify'], {}],
  ['minified by oxc', [{ name: 'minify', engine: 'oxc' }], {}],
  ['lowered and minified', ['minify'], { targets: 'chrome 55' }],
  ['inline', ['minify'], { sourceMaps: 'inline' }],
  ['hidden', ['minify'], { sourceMaps: 'hidden' }],
])('%s', (_, filters, settings) => {
  test('scripts lead back to their lines, a vendor file through its own map', async () => {
    const original = 'type A = 1;\n\n\nmarkVendor(1 as A);\n';
    const vendor = transformSync(original, {
      loader: 'ts',
      minify: true,
      sourcemap: true,
      sourcefile: '../src/lib.ts',
    });
    const files = {
      ...SCRIPTS,
      'v/src/lib.ts': original,
      'v/dist/lib.js': `${vendor.code}//# sourceMappingURL=maps.json`,
      'v/dist/maps.json': vendor.map,
    };
    const site = new Site(
      files,
      { app: js(['plain.js', 'v/dist/lib.js', 'ts/typed.ts'], { filters: ['typescript', ...filters] }) },
      { sourceMaps: 'external', ...settings },
    );
    expect(['markPlain', 'markVendor', 'markTyped', 'markLate'].map(await tracerOf(site))).toEqual([
      'plain.js:5',
      'v/src/lib.ts:4',
      'ts/typed.ts:6',
      'ts/typed.ts:8',
    ]);
  });

  test('stylesheets lead back to their lines, through partials and imports', async () => {
    const files = {
      'a.css':
        '/* lead */\n@import "in/b.css" print;\n\n.own { top: 1px; background: url(i.png) }\n.after { top: 2px }',
      'in/b.css': '\n\n.imported { left: 1px }',
      'i.png': 'x',
      's/main.scss': '@use "parts/one";\n\n\n.entry { right: 1px }',
      's/parts/_one.scss': '$gap: 3px;\n\n.partial {\n  background: url(../../i.png);\n}',
      'l.less': '@c: red;\n.lesser { color: @c }',
    };
    const site = new Site(
      files,
      { app: css(['a.css', 's/main.scss', 'l.less'], { filters: ['scss', 'less', 'autoprefixer', ...filters] }) },
      { sourceMaps: 'external', ...settings },
    );
    expect(['.imported', '.own', '.after', '.partial', '.entry', '.lesser'].map(await tracerOf(site))).toEqual([
      'in/b.css:3',
      'a.css:4',
      'a.css:5',
      's/parts/_one.scss:3',
      's/main.scss:4',
      'l.less:2',
    ]);
  });
});

test('modules and the CSS that they import', async () => {
  const files = {
    'm/main.ts': 'import "./s.css";\nimport { f } from "./f";\nmarkMain(f);',
    'm/f.ts': '\nexport const f = () => markInner();',
    'm/s.css': '\n.mark { top: 0 }',
  };
  const site = new Site(files, { app: js(['m/main.ts'], { filters: 'modules, minify' }) }, { sourceMaps: true });
  expect(['markMain', 'markInner'].map(await tracerOf(site))).toEqual(['m/main.ts:3', 'm/f.ts:2']);
  expect((await tracerOf(site, 0))('.mark')).toBe('m/s.css:2');
});

test('replace, and a filter that only adds a banner, keep the positions', async () => {
  const site = new Site(
    SCRIPTS,
  ).script(`export default { sourceMaps: true, bundles: { app: { contents: ['plain.js'], output: 'gen/app.js',
    filters: [{ name: 'replace', pattern: '1', with: '\\n\\n2' }, 'minify', { name: 'banner', output: (text) => '/* a\\nb */\\n' + text }] } } }`);
  expect((await tracerOf(site))('markPlain')).toBe('plain.js:5');
  expect(site.list('gen')).toEqual(['app.js', expect.stringMatching(/^app\.js\.\w{8}\.map$/)]);
});

test('a change to the map alone gives a new name, and the integrity covers the comment', async () => {
  const site = new Site({ 'a.js': 'a()' }, { app: js(['a.js'], { filters: 'minify' }) }, { sourceMaps: 'external' });
  const [before] = await site.urls('app');
  site.write('a.js', '\n\na()');
  expect(await site.urls('app')).not.toEqual([before]);
  const [file] = site.manifest.bundles.app.files;
  expect(site.read(file.path)).toContain(`sourceMappingURL=${posix.basename(file.path)}.map`);
  expect(file.integrity).toBe(sri(site.read(file.path)));
  expect(site.read(`${file.path}.map`)).not.toContain(site.root);
});

test('a hidden map is written, and named nowhere', async () => {
  const site = new Site({ 'a.js': 'a()' }, { app: js(['a.js']) }, { sourceMaps: 'hidden' });
  expect((await site.built()) + site.read('assets-manifest.json')).not.toContain('.map');
  expect(site.list('gen')).toHaveLength(2);
});

test.each(['minify', 'lightningcss'])('%s maps the rules after text that is not ASCII', async (filters) => {
  const text = '.a { content: "éééééééééééééééé😀" }\n.b { top: 0 }\n.c { left: 0 }\n.d { right: 0 }';
  const site = new Site({ 'a.css': text }, { app: css(['a.css'], { filters }) }, { sourceMaps: true });
  expect(['.b', '.c', '.d'].map(await tracerOf(site))).toEqual(['a.css:2', 'a.css:3', 'a.css:4']);
});

test.each(['\u2028', '\r'])('a line that ends in %j does not shift later files', async (ending) => {
  const files = { 'a.js': `/* a${ending}b${ending}c */ a();`, 'b.js': 'one();\nmarkTwo();\nthree();' };
  const site = new Site(files, { app: js(['a.js', 'b.js']) }, { sourceMaps: true });
  const lines = (await site.built()).split(/[\n\r\u2028]/);
  const map = new TraceMap(site.read(`${site.manifest.bundles.app.files[0].path}.map`));
  const position = { line: lines.indexOf('markTwo();') + 1, column: 0 };
  expect(originalPositionFor(map, position)).toMatchObject({ source: '../b.js', line: 2 });
});

test("a vendor map's ignoreList follows its sources", async () => {
  const vendor = { version: 3, sources: ['own.ts', 'dep.ts'], mappings: 'AAAA;ACAA', ignoreList: [1] };
  const files = {
    'a.js': 'a()',
    'v.js': 'own();\ndep();\n//# sourceMappingURL=v.map',
    'v.map': JSON.stringify(vendor),
  };
  const site = new Site(files, { app: js(['a.js', 'v.js'], { filters: 'minify' }) }, { sourceMaps: true });
  await site.build();
  const { sources, ignoreList } = JSON.parse(site.read(`${site.manifest.bundles.app.files[0].path}.map`));
  expect(ignoreList.map((index) => sources[index])).toEqual(['../dep.ts']);
});

test('each kind of source map gives another URL, and all can be cleaned without the cache', async () => {
  const site = new Site({ 'a.js': 'a()' });
  const urls = new Set();
  for (const sourceMaps of [false, 'external', 'hidden', 'inline'])
    urls.add((await site.configure({ app: js(['a.js']) }, { sourceMaps }).urls('app'))[0]);
  site.remove('../.assets-cache');
  await site.ok('clean');
  expect([urls.size, site.list('gen')]).toEqual([4, []]);
});
