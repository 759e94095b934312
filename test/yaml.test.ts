import fs from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import { Environment } from 'assetwright';
import { describe, expect, test } from 'vitest';
import { REPOSITORY, Site } from './support/site.ts';

const FILES = { 'a.js': 'function f(parameter) { return parameter }', 'b.js': 'var b;' };
const withYaml = (yaml, files = FILES) => new Site({ ...files, '../assets.yml': yaml });

test('an environment, read as PyYAML reads it', async () => {
  const site = withYaml(`
directory: static
url: /media/static
debug: off
url_expire: no
load_path:
source_maps: hidden
bundles:
  base: &base
    contents: a.js
    filters: rjsmin, jsmin
    output: gen/base.js
    extra: { on_load: yes, n: n, mode: 0o17, octal: 017, day: 2024-01-01 }
  404:
    <<: *base
    contents: [base, { contents: b.js }]
    output: gen/404.js
  empty:
`);
  expect(await site.urls('404', 'empty')).toEqual(['/media/static/gen/404.js']);
  expect(site.read('gen/404.js')).toMatch(/^function f\(parameter\)\{[\s\S]*var b;/);
  expect(site.manifest.bundles[404].extra).toEqual({
    on_load: true,
    n: 'n',
    mode: '0o17',
    octal: 15,
    day: '2024-01-01',
  });
});

test('a bare map has its paths beside the file, even if a bundle is named like a setting', async () => {
  const site = new Site({
    ...FILES,
    'bundles.yml': 'debug: { contents: b.js, output: out.js }\nsources: { contents: [a.js] }',
  });
  expect(await site.urls('debug', 'sources', '-c', 'static/bundles.yml')).toEqual([
    expect.stringMatching(/^\/static\/out\.js\?/),
    '/static/a.js',
  ]);
});

test.each([
  ['a mark and CRLF', (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`],
  ['CR alone', (text) => text.replaceAll('\n', '\r')],
  ['UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
])('YAML and JSON saved with %s', async (_, save) => {
  const site = new Site({
    'é.js': '',
    'a.yml': save('app:\n  contents: é.js\n'),
    'a.json': save('{\n\t"app": { "contents": "é.js" }\n}\n'),
  });
  for (const name of ['a.yml', 'a.json'])
    expect(await site.urls('app', '-c', `static/${name}`)).toEqual(['/static/%C3%A9.js']);
});

test.each([
  ['app:\n  contents: a.js\n  ouptut: x.js', /assets\.yml:3:3: unknown key "ouptut"[\s\S]*"output"/],
  ['directory: static\nloadpath: x', /assets\.yml:2:1: [\s\S]*"load_path"/],
  ['app:\n  contents:\n    - *.js', /assets\.yml:3:7: [\s\S]*quotes/],
  ['app:\n\tcontents: a.js', /assets\.yml:2:1: [\s\S]*spaces/],
  ['app:\n  contents: [no]', /assets\.yml:2:14: .*not false[\s\S]*quotes/],
  ['app: !!python/object:os.system {}', /assets\.yml:1:6: /],
  ['app: &a { contents: [*a] }', /anchor/],
  ['manifest: file:m.pickle', /assets\.yml:1:1: .*pickle[\s\S]*manifest: json:/],
  [
    'app:\n  output: a.js\n  filters: coffeescript',
    /assets\.yml:3:3: unknown filter[\s\S]*name: 'command', args: \['coffee'/,
  ],
  [Buffer.from('# \xe9\napp:', 'latin1'), /assets\.yml:1:3: .*not valid UTF-8/],
])('%j is explained', async (yaml, message) => {
  expect(await withYaml(yaml).run('build')).toMatchObject({ code: 2, err: expect.stringMatching(message) });
});

test('config options reach their filters, and one with no effect is a warning', async () => {
  const site = withYaml(
    `directory: static
config: { LIBSASS_INCLUDES: [common], libsass_style: compressed, LIBSASS_AS_OUTPUT: true, DATAURI_MAX_SIZE: 1, JST_NAMESPACE: Views, JST_COMPILER: false, UGLIFYJS_BIN: x }
bundles:
  app: { contents: [vars.scss, main.scss], filters: 'libsass, datauri', output: app.css }
  views: { contents: t.html, filters: jst, output: views.js }
  babel: { contents: c.js, filters: babel, output: c.out.js }`,
    {
      'vars.scss': '$x: 1px;',
      'main.scss': '@import "lib"; a { top: $x; background: url(i.png) }',
      '../common/_lib.scss': 'b { top: 0 }',
      'i.png': 'ii',
      't.html': 'T',
      'c.js': 'var c = 2 ** a;',
    },
  );
  expect((await site.ok('build')).err.match(/^warning.*/gm)).toEqual([
    expect.stringContaining('UGLIFYJS_BIN has no effect'),
  ]);
  expect(site.read('app.css')).toMatch(/^b\{top:0\}a\{top:1px;background:url\(linked\/i\.\w+\.png\)\}/);
  expect(site.read('views.js') + site.read('c.out.js')).toMatch(/Views\["t"\] = "T";[\s\S]*Math\.pow/);
});

test('a filter written in Python can be given as a command, under its own name', async () => {
  const site = withYaml(`directory: static
filters: [mine.Shout]
named_filters:
  shout: { name: command, args: [${JSON.stringify(process.execPath)}, -p, '"LOUD()"'] }
bundles:
  app: { contents: a.js, filters: shout, output: app.js }`);
  expect([(await site.ok('build')).err, site.published().trim()]).toEqual([
    expect.stringContaining('Python are not loaded'),
    'LOUD()',
  ]);
});

test('libraries have prefixes, and their preload lists may be wrong', async () => {
  const bundle = (name, file, preload) =>
    `${name}: { contents: ${file}, output: '${name}/%(version)s_${file}', extra: { preload: [${preload}] } }\n`;
  const site = withYaml('directory: static\nlibraries: { vendor: core/vendor, base: ext/base }', {
    '../core/vendor/webassets.yml': bundle('jquery', 'j.js', '') + bundle('ui', 'u.js', 'jquery, base/main'),
    '../ext/base/webassets.yml':
      bundle('main', 'm.js', 'vendor/ui, base/style, vendor/gone') + bundle('style', 's.css', ''),
    '../core/vendor/j.js': '',
    '../core/vendor/u.js': '',
    '../ext/base/m.js': '',
    '../ext/base/s.css': 'a{background:url(i.png)}',
    '../ext/base/i.png': '',
  });
  const { out, err } = await site.ok('urls', 'base/main');
  expect(out.match(/(?<=static\/)\w+/g).sort()).toEqual(['jquery', 'main', 'style', 'ui']);
  expect((await site.urls('vendor/ui', '--no-build')).toSorted()).toEqual(out.trim().split('\n').sort());
  expect(err).toMatch(/ext\/base\/webassets\.yml:1:\d+: "preload" names "vendor\/gone"[\s\S]*"preload" forms a cycle/);
  expect(site.published('base/style')).toContain('linked/i.');
});

describe("webassets' flags", () => {
  const yaml =
    'directory: static\nbundles:\n  app: { contents: a.js, output: "gen/app.%(version)s.js" }\n  two: { contents: b.js, output: two.js }';

  test('--output writes just those files', async () => {
    const site = withYaml(yaml);
    await site.ok('build', '--output', 'app', 'out/x.js', '-o', 'two', 'out/y.js');
    expect([site.list('../out'), site.list(), site.read('../out/y.js')]).toEqual([
      ['x.js', 'y.js'],
      ['a.js', 'b.js'],
      'var b;',
    ]);
  });

  test('--directory and --manifest move the outputs and the manifests', async () => {
    const site = withYaml(yaml).write('../out/py.json', '{ "own.js": "1" }');
    await site.ok('-q', 'build', '--directory', 'out', '--manifest', 'json:py.json');
    const versions = JSON.parse(site.read('../out/py.json'));
    expect(Object.keys(versions)).toEqual(['gen/app.%(version)s.js', 'own.js', 'two.js']);
    expect([site.list('../out'), site.list()]).toEqual([
      ['assets-manifest.json', `gen/app.${versions['gen/app.%(version)s.js']}.js`, 'py.json', 'two.js'],
      ['a.js', 'b.js'],
    ]);
  });
});

describe('the JSON Schema and the loader agree', () => {
  const fits = new Ajv({ strict: false }).compile(
    JSON.parse(fs.readFileSync(join(REPOSITORY, 'dist/schema.json'), 'utf8')),
  );
  const app = (more) => ({ app: { contents: ['a.js'], output: 'out.js', ...more } });

  test.each([
    [true, app()],
    [
      true,
      {
        url_expire: true,
        sourceMaps: 'inline',
        load_path: null,
        versions: 'hash:12',
        cache: { max_size: '1 GB' },
        bundles: { ...app(), none: null },
      },
    ],
    [
      true,
      app({
        contents: [{ url: 'http://127.0.0.1/a.js' }, { contents: 'a.js', debug: 'merge' }],
        filters: ['rjsmin', { name: 'libsass', as_output: true }],
      }),
    ],
    [
      true,
      {
        named_filters: { tool: { name: 'command', args: ['tool'] } },
        packages: { p: { libs: 'app' } },
        externals: { e: { url: '/e.js' } },
        bundles: app({ filters: 'tool', budget: 10 }),
      },
    ],
    [false, app({ ouput: 'x' })],
    [false, app({ merge: 'no' })],
    [false, app({ contents: [1] })],
    [false, app({ filters: [{ name: 'command' }] })],
    [false, app({ filters: [{ name: 'minify', engine: 'terser' }] })],
    [false, { versions: 'hash:2' }],
    [false, { debug: 'yes', bundles: app() }],
  ])('%s: %j', async (valid, config) => {
    const site = new Site({ '../assets.json': JSON.stringify(config) });
    expect([fits(config), await Environment.load({ cwd: site.root }).then(Boolean, () => false)]).toEqual([
      valid,
      valid,
    ]);
  });
});
