import fs from 'node:fs';
import { Environment } from 'assetwright';
import { describe, expect, test } from 'vitest';
import { js, Site } from './support/site.ts';

const named = (name, more = {}) => ({ contents: ['a.js'], output: `gen/${name}.js`, ...more });

async function refusal(bundles, settings = {}) {
  const site = new Site({ 'a.js': 'var a;', 'b.js': 'var b;' }, bundles, settings);
  const { code, err } = await site.run('build');
  expect([code, site.list()]).toEqual([2, ['a.js', 'b.js']]);
  expect(err).not.toMatch(/^\s+at /m);
  return err;
}

describe('a mistake is refused before anything is written', () => {
  test('all are reported at once, each with its cure', async () => {
    const err = await refusal(
      {
        jquery: named('jquery', { filter: 'minify' }),
        app: named('app', { filters: 'minfy', requires: 'jqury', contents: ['jqeury'] }),
        one: named('same', { requires: ['two'] }),
        two: named('SAME', { requires: ['three'] }),
        three: { contents: ['b.js'], output: './b.js', requires: ['one'] },
      },
      { sourcemaps: true, debug: 'marge', updater: 'allways' },
    );
    for (const cure of ['"always"', '"sourceMaps"', '"merge"', '"filters"', '"minify"', '"jquery"'])
      expect(err).toContain(`Did you mean ${cure}?`);
    expect(err).toContain('one → two → three → one');
    expect(err).toContain('"one" and "two" both write');
    expect(err).toContain('"jqeury" is neither a file nor a bundle');
    expect(err).toContain('the source b.js would be overwritten');
    expect(err).toMatch(/bundle "jquery": assets\.config\.ts:\d+:\d+: unknown key "filter"\n.*"filter": "minify"/);
  });

  const nested = (depth) => (depth === 0 ? 'a.js' : { contents: [nested(depth - 1)] });

  test.each([
    [{ a: { contents: ['b'], output: 'x.js' }, b: { contents: ['a'] } }, 'a → b → a'],
    [{ app: { contents: ['a.js'] } }, 'has files but no "output"'],
    [{ app: js([{ contents: ['a.js'] }], { merge: false }) }, 'cannot contain bundles'],
    [
      { app: js(['parts']), parts: { contents: ['a.js'], merge: false, output: 'p/%(name)s.js' } },
      'cannot be merged into',
    ],
    [{ app: js(['a.js'], { output: '../app.js' }) }, 'not a file inside'],
    [{ app: js(['a.js'], { output: 'assets-manifest.json' }) }, 'is the manifest'],
    [{ app: js(['a.js'], { output: 'gen/%(versoin)s.js' }) }, 'Did you mean "version"?'],
    [{ app: js(['a.js'], { output: 'gen/%(name)s.js' }) }, 'Set merge: false'],
    [{ app: { contents: ['*.js'], merge: false, output: 'gen/all.js' } }, 'both write gen/all.js'],
    [{ app: { contents: ['*.js'], merge: false, output: '%(path)s.%(ext)s' } }, 'would overwrite the source'],
    [{ app: js([7]) }, 'must be a path, a URL'],
    [{ app: js([{ url: 'ftp://127.0.0.1/a.js' }]) }, 'not an http or https URL'],
    [{ app: js(['a.js'], { encoding: 'klingon' }) }, 'unknown encoding'],
    [{ app: js(['a.js'], { budget: 'big' }) }, 'a size such as'],
    [{ app: js(['a.js'], { filters: [{ name: 'datauri', maxsize: 1 }] }) }, 'Did you mean "maxSize"?'],
    [{ app: js(['a.js'], { filters: 'constructor' }) }, 'unknown filter'],
    [{ app: js([nested(300)]) }, 'deeper than the limit of 256'],
  ])('%#: %$', async (bundles, message) => {
    expect(await refusal(bundles)).toContain(message);
  });

  test('settings that cannot work', async () => {
    const err = await refusal(
      { app: js(['a.js']) },
      { versions: false, targets: 'no such browser', packages: { form: { libs: 'ap' } } },
    );
    expect(err).toMatch(/not a browserslist query[\s\S]*versions are off[\s\S]*unknown bundle "ap"/);
  });

  const rungs = Array.from({ length: 60 }, (_, n) => [
    `b${n}`,
    { contents: [`b${n + 1}`, { contents: [`b${n + 1}`] }] },
  ]);
  const ladder = { ...Object.fromEntries(rungs), b60: named('leaf') };

  test('bundles that multiply are refused, not walked', async () => {
    const site = new Site({ 'a.js': '' }, ladder, { dedupe: 'list' });
    expect((await site.run('build', 'b0')).err).toContain('more than the limit of 100000 sources');
  });

  const siteWithSources = (length) =>
    new Site({}, { app: js(Array.from({ length }, (_, n) => `http://127.0.0.1/${n}.js`)) });

  test('too many sources are refused where duplicates are dropped too', async () => {
    const site = siteWithSources(100_001);
    expect((await site.run('build', '--offline')).err).toContain('more than the limit of 100000 sources');
  });

  test('a bundle at the limit is planned', async () => {
    const site = siteWithSources(100_000);
    const { out, err } = await site.run('check', '--offline');
    expect(out + err).toContain('there is no record of an earlier build');
  });

  test('where duplicates are dropped, the same bundles are one file', async () => {
    expect(await new Site({ 'a.js': '' }, ladder).urls('b0')).toEqual([expect.stringContaining('/gen/leaf.js')]);
  });

  test('nesting within the limit works', async () => {
    expect(await new Site({ 'a.js': 'var a;' }, { app: js([nested(250)]) }).built()).toBe('var a;');
  });

  test('an output that is a source under another name', async () => {
    const site = new Site({ 'js/a.js': 'var a;' }, { app: { contents: ['js/a.js'], output: 'gen/a.js' } });
    fs.symlinkSync(site.path('js'), site.path('gen'), 'junction');
    expect(await site.run('build')).toMatchObject({
      code: 2,
      err: expect.stringContaining('would overwrite the source'),
    });
  });
});

describe('a script config', () => {
  test('imports files and packages, awaits, and reads the environment on every run', async () => {
    const site = new Site({
      'a.js': 'var a;',
      '../conf/name.ts':
        'import { basename } from "node:path"; export const name: string = basename(import.meta.dirname);',
      '../node_modules/pkg/package.json': '{ "type": "module", "exports": { "import": "./i.js" } }',
      '../node_modules/pkg/i.js': 'export default "pkg"; export const dash = await "-";',
    }).script(`import { defineConfig } from 'assetwright'; import pkg, { dash as separator } from 'pkg'; import fs, * as all from 'fs';
      import { name } from './conf/name.js';
      const parts = await Promise.resolve([name, pkg, process.env.FLAVOUR, fs.existsSync === all.existsSync]);
      export default defineConfig({ versions: false, bundles: { app: { contents: 'a.js', output: parts.join(separator) + '.js' } } });`);
    for (const flavour of ['one', 'two']) {
      site.env = { FLAVOUR: flavour };
      expect(await site.urls('app')).toEqual([`/static/conf-pkg-${flavour}-true.js`]);
    }
    site.write('../conf/name.ts', 'export const name = "edited";');
    expect(await site.urls('app')).toEqual(['/static/edited-pkg-two-true.js']);
  });

  test.each([
    ['const a = 1;\nexport default { a: ; }', /assets\.config\.ts:2:21: /],
    [
      'type A = 1;\n\nthrow new Error("no luck");\nexport default {}',
      /assets\.config\.ts:3:7: the config threw: no luck/,
    ],
    ['export const other = 1', /no default export/],
    ['import "nowhere"; export default {}', /"nowhere" cannot be found/],
    ['export default []', /the config must be an object/],
  ])('%j is explained', async (source, message) => {
    expect(await new Site().script(source).run('build')).toMatchObject({
      code: 2,
      err: expect.stringMatching(message),
    });
  });

  test('is found from a folder below, or named before or after the command', async () => {
    const site = new Site(
      {
        'deep/a.js': 'var a;',
        '../other.cjs': 'module.exports = { bundles: { other: { contents: "deep/a.js", output: "o.js" } } }',
      },
      { app: js(['deep/a.js']) },
    );
    expect(await (await Environment.load({ cwd: site.path('deep') })).urls('app')).toHaveLength(1);
    expect((await site.ok('-c', 'other.cjs', 'urls', 'other')).out).toBe(
      (await site.ok('urls', 'other', '-c', 'other.cjs')).out,
    );
  });
});
