import fs from 'node:fs';
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { KILLER } from './support/killer.ts';
import { CACHE, css, js, Site, sri } from './support/site.ts';

const named = (name, more = {}) => ({ contents: [`${name}.js`], output: `gen/${name}.%(version)s.js`, ...more });

function expectWhole(site) {
  for (const { files, linked = [] } of Object.values(site.manifest.bundles)) {
    for (const { path, integrity } of [...files, ...linked])
      expect(sri(fs.readFileSync(site.path(path)))).toBe(integrity);
  }
}

test('a failed bundle keeps all of its last good version, the others go on, and every failure is told', async () => {
  const bundles = {
    one: named('one'),
    good: named('good'),
    each: { contents: ['x/*.js'], merge: false, filters: 'minify', output: 'gen/%(name)s.js' },
  };
  const site = new Site({ 'one.js': 'one()', 'good.js': 'good()', 'x/a.js': 'a()', 'x/b.js': 'b()' }, bundles);
  await site.build();
  const { code, err } = await site
    .write('one.js', '(')
    .write('good.js', 'better()')
    .write('x/a.js', 'changed()')
    .write('x/b.js', '(')
    .run('build');
  expect([code, err]).toEqual([1, expect.stringMatching(/"one": static\/one\.js:1[\s\S]*"each": static\/x\/b\.js:1/)]);
  expect([site.published('one'), site.published('good'), site.read('gen/a.js')]).toEqual([
    'one()',
    'better()',
    'a();\n',
  ]);
  expect(site.list().filter((name) => name.includes('.assets-'))).toEqual([]);
});

test("building one bundle keeps the others' entries, and building all drops those that are gone", async () => {
  const site = new Site({ 'a.js': '', 'b.js': '' }, { a: named('a'), b: named('b') });
  await site.ok('build', 'a');
  await site.ok('build', 'b');
  expect(Object.keys(site.manifest.bundles)).toEqual(['a', 'b']);
  await site.configure({ b: named('b') }).build();
  expect(Object.keys(site.manifest.bundles)).toEqual(['b']);
});

test('parallel builds lose no entry', async () => {
  const names = Array.from({ length: 10 }, (_, n) => `b${n}`);
  const site = new Site(
    Object.fromEntries(names.map((name) => [`${name}.js`, `${name}()`])),
    Object.fromEntries(names.map((name) => [name, named(name)])),
    { manifest: 'json:py.json' },
  );
  await Promise.all([...names, 'b0', 'b0'].map((name) => site.ok('build', name)));
  expect([Object.keys(site.manifest.bundles), Object.keys(JSON.parse(site.read('py.json'))).length]).toEqual([
    names,
    10,
  ]);
  expectWhole(site);
});

test('killed at each write in turn, a build leaves a whole manifest, and nothing in the way of the next', async () => {
  const site = new Site(
    { 'a.css': 'a{background:url(i.png)}', 'i.png': '', 'a.js': '', '../killer.cjs': KILLER },
    { app: js(['a.js']), sheet: css(['a.css']) },
  );
  await site.build();
  let kills = 0;
  for (let survived = false; !survived; kills++) {
    site.write('a.js', `edit(${kills})`).write('i.png', `${kills}`);
    site.env = { KILL_AT: `${kills}`, NODE_OPTIONS: '--require ./killer.cjs' };
    survived = (await site.run('build')).code === 0;
    expectWhole(site);
    site.env = {};
    await site.build();
    expect([site.published(), site.list().filter((name) => name.includes('.assets-'))]).toEqual([`edit(${kills})`, []]);
  }
  expect(kills).toBeGreaterThan(12);
});

test('an output that cannot be written is explained', async () => {
  expect(await new Site({ 'a.js': '', gen: 'a file' }, { app: js(['a.js']) }).run('build')).toMatchObject({
    code: 1,
    err: expect.stringMatching(/gen\/app\.\w+\.js: it cannot be written/),
  });
});

describe('the manifest file', () => {
  test.each([
    ['{ "format": 2, "bundles": [] }', 'upgrade assetwright'],
    ['{ "name": "something else" }', 'is left alone'],
  ])('%s is never overwritten', async (text, message) => {
    const site = new Site({ 'a.js': '', 'assets-manifest.json': text }, { app: js(['a.js']) });
    expect([(await site.run('build')).err, site.read('assets-manifest.json')]).toEqual([
      expect.stringContaining(message),
      text,
    ]);
  });

  test('a damaged one is made again', async () => {
    const site = new Site({ 'a.js': 'a()', 'assets-manifest.json': '{ "format": 1, "bun' }, { app: js(['a.js']) });
    expect([(await site.ok('build')).err, site.published()]).toEqual([expect.stringContaining('was damaged'), 'a()']);
  });

  test('may be off', async () => {
    const site = new Site({ 'a.js': '' }, { app: js(['a.js']) }, { manifest: false });
    expect([await site.urls('app'), site.has('assets-manifest.json')]).toEqual([
      await site.urls('app', '--no-build'),
      false,
    ]);
  });
});

describe('compress', () => {
  test('writes twins of text files, and never leaves the twin of old content', async () => {
    const bundles = {
      app: { contents: ['a.js'], output: 'gen/app.js' },
      images: { contents: ['p.png'], merge: false, output: 'gen/p.png' },
    };
    const site = new Site({ 'a.js': 'one()', 'p.png': 'p' }, bundles, { compress: true });
    await site.build();
    expect(site.list('gen')).toEqual(['app.js', 'app.js.br', 'app.js.gz', 'p.png']);
    expect(
      `${gunzipSync(fs.readFileSync(site.path('gen/app.js.gz')))}${brotliDecompressSync(fs.readFileSync(site.path('gen/app.js.br')))}`,
    ).toBe('one()one()');
    await site.write('a.js', 'two()').configure(bundles).build();
    expect(site.list('gen')).toEqual(['app.js', 'p.png']);
  });
});

test('a bundle over its budget fails every build, and names its largest parts', async () => {
  const noise = Array.from({ length: 500 }, (_, n) => sri(`${n}`)).join();
  const site = new Site(
    { 'small.js': 'a()', 'large.js': `b("${noise}")` },
    { app: js(['small.js', 'large.js'], { budget: '10 kB' }) },
  );
  for (const _ of ['first', 'with nothing to do']) {
    expect(await site.run('build')).toMatchObject({
      code: 1,
      err: expect.stringMatching(/over its budget of 10\.0 kB[\s\S]*large\.js[\s\S]*small\.js/),
    });
  }
  expect((await site.configure({ app: js(['small.js', 'large.js'], { budget: '30 kB' }) }).run('build')).code).toBe(0);
});

describe('clean', () => {
  async function withVersions(count, settings = {}) {
    const site = new Site(
      { 'gen/mine.css': 'mine', 'gen/app.deadbeef.css': 'mine too' },
      { app: css(['a.css']) },
      settings,
    );
    const versions = [];
    for (let n = 0; n < count; n++) {
      await site
        .write('a.css', `a{order:${n};background:url(i.png)}`)
        .write('i.png', `${n >> 1}`)
        .ok('build');
      const { files, linked } = site.manifest.bundles.app;
      versions.push(
        [...files, ...linked].flatMap(({ path, encodings }) => (encodings ? [path, `${path}.gz`] : [path])),
      );
    }
    const expectLeft = (...kept) =>
      expect(site.list('gen').map((name) => `gen/${name}`)).toEqual(
        [...new Set(['gen/mine.css', 'gen/app.deadbeef.css', ...kept.flatMap((n) => versions[n])])].sort(),
      );
    return { site, versions, expectLeft };
  }

  describe.each(['with the cache', 'with the cache gone'])('%s', (title) => {
    const prepare = async (count) => {
      const made = await withVersions(count, { sourceMaps: true, compress: ['gzip'] });
      if (title.includes('gone')) made.site.remove(CACHE);
      return made;
    };

    test('removes only what was written', async () => {
      const { site, expectLeft } = await prepare(3);
      await site.ok('clean');
      expectLeft();
      expect([site.has('assets-manifest.json'), site.has(CACHE), site.has('gen/linked'), site.has('a.css')]).toEqual([
        false,
        false,
        false,
        true,
      ]);
    });

    test('--keep spares what a kept version refers to, and --dry-run only lists', async () => {
      const { site, versions, expectLeft } = await prepare(5);
      expect((await site.ok('clean', '--keep', '2', '--dry-run')).out).toContain(
        `would remove static/${versions[2][0]}`,
      );
      expectLeft(0, 1, 2, 3, 4);
      await site.ok('clean', '--keep', '2');
      expectLeft(3, 4);
      await site.ok('clean', '--keep', '0');
      expectLeft(4);
    });
  });

  test('--older-than counts from when a version was replaced, and spares the current one', async () => {
    const { site, versions, expectLeft } = await withVersions(3);
    for (const [path] of versions) fs.utimesSync(site.path(path), 1e9, 1e9);
    await site.ok('clean', '--older-than', '7d');
    expectLeft(2);
    await site.write('a.css', '').build();
    await site.ok('clean', '--older-than', '7d');
    expect(versions[2].map((path) => site.has(path))).toEqual([true, true]);
  });

  test('spares an output that the user has since written over', async () => {
    const site = new Site({ 'a.js': '' }, { app: { contents: ['a.js'], output: 'app.js' } });
    await site.build();
    await site.write('app.js', 'mine').ok('clean');
    expect(site.read('app.js')).toBe('mine');
  });
});
