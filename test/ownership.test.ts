import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { WebDeps } from 'assetwright/page';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { CACHE, css, js, OUTPUTS, Site } from './support/site.ts';

const named = (name, more = {}) => ({ contents: [`${name}.js`], output: `gen/${name}.%(version)s.js`, ...more });
const keptIn = (err) => Array.from(err.matchAll(/is kept as static\/(\S+)/g), ([, name]) => name);
const monthAgo = new Date(Date.now() - 30 * 864e5);

function expectResolves(manifest) {
  const newPage = WebDeps.fromManifest(manifest).close();
  for (const name of Object.keys(manifest.bundles)) expect(() => newPage().use(name)).not.toThrow();
  for (const name of Object.keys(manifest.packages)) expect(() => newPage().package(name)).not.toThrow();
}

describe('a file that the build did not write', () => {
  const plain = { app: { contents: 'js/*.js', output: 'js/app.js' } };
  test.each([
    ['an output', 'js/app.js', plain, {}],
    ['a twin', 'js/a.min.js', { app: { contents: 'js/*.js', merge: false, output: 'js/%(name)s.min.js' } }, {}],
    ['a map', 'js/app.js.map', plain, { sourceMaps: 'hidden' }],
    ['a compressed twin', 'js/app.js.gz', plain, { compress: ['gzip'] }],
    ['the manifest', 'assets-manifest.json', plain, {}],
    ["webassets' manifest", 'py.json', plain, { manifest: 'json:py.json' }],
  ])('is kept when it has the name of %s, and only once', async (_, name, bundles, settings) => {
    const site = new Site({ 'js/a.js': 'a()', [name]: 'byHand()' }, bundles, settings);
    expect(keptIn((await site.ok('build')).err).map((kept) => site.read(kept))).toEqual(['byHand()']);
    expect((await site.write('js/a.js', 'b()').ok('build')).err).toBe('');
    await site.ok('clean');
    expect(site.list().map((each) => site.read(each))).toEqual(expect.arrayContaining(['b()', 'byHand()']));
  });

  test('committed outputs are replaced in silence, with no cache', async () => {
    const site = new Site({ 'js/a.js': 'a()' }, plain, { sourceMaps: 'hidden', compress: true });
    await site.build();
    expect((await site.copy(CACHE).write('js/a.js', 'b()').ok('build')).err).toBe('');
  });

  test.each([
    ['its own', { 'a.css': '@import "out.css";', 'out.css': 'b{}' }, {}, /which is its own output/],
    ['through Sass', { 'a.css': '', 'a.scss': '@use "out";', 'out.css': 'b{}' }, {}, /which is its own output/],
    [
      "another's",
      { 'a.css': 'a{background:url(i.svg)}', 'in/i.svg': '' },
      { icon: { contents: 'in/i.svg', output: 'i.svg' } },
      /output of "icon"/,
    ],
  ])('an output that the build reads is refused: %s', async (_, files, others, message) => {
    const site = new Site(files, { app: { contents: 'a.*ss', filters: 'scss', output: 'out.css' }, ...others });
    expect(await site.run('build')).toMatchObject({ code: 1, err: expect.stringMatching(message) });
    expect(site.has('out.css') && site.read('out.css')).toBe(files['out.css'] ?? false);
  });
});

describe('clean', () => {
  function twoConfigs(settings) {
    const site = new Site({ 'a.css': 'a{background:url(i.png)}', 'i.png': 'i', 'shop.js': 's()', 'admin.js': 'a()' });
    for (const name of ['shop', 'admin']) {
      const bundles = {
        [name]: named(name),
        [`${name}-style`]: { contents: 'a.css', output: `gen/${name}.%(version)s.css` },
        [`${name}-images`]: { contents: 'i.png', merge: false, output: 'gen/%(name)s.%(version)s.%(ext)s' },
      };
      site.write(`../${name}.json`, JSON.stringify({ directory: 'static', bundles, ...settings(name) }));
    }
    return site;
  }

  test.each([
    ['manifests of their own', (name) => ({ manifest: `${name}-manifest.json` })],
    ['caches of their own', (name) => ({ manifest: `${name}-manifest.json`, cache: `.${name}` })],
    ['one manifest', () => ({})],
  ])("spares another config's files in the same folder, with %s", async (_, settings) => {
    const site = twoConfigs(settings);
    await site.ok('-c', 'admin.json', 'build');
    const theirs = site.list('gen');
    await site.ok('-c', 'shop.json', 'build');
    await site.ok('-c', 'shop.json', 'clean');
    expect(site.list('gen')).toEqual(theirs);
    await site.ok('-c', 'admin.json', 'check');
  });

  test('two configs on one manifest are told of each other', async () => {
    const site = twoConfigs(() => ({}));
    await site.ok('-c', 'admin.json', 'build');
    expect((await site.ok('-c', 'shop.json', 'build')).err).toContain('admin.json writes this manifest too');
    expect(Object.keys(site.manifest.bundles)).toHaveLength(6);
    site.remove(CACHE);
    expect((await site.ok('-c', 'shop.json', 'build')).err).toMatch(/"admin".* left the manifest/);
  });

  test("spares an old output that is now a source, a twin by hand, and a user's .gitignore", async () => {
    const site = new Site(
      { 'a.js': 'a()', '../tmp/.gitignore': '*\n' },
      { app: { contents: 'a.js', output: 'old.js' } },
      { cache: 'tmp' },
    );
    await site.build();
    await site.configure({ app: { contents: 'old.js', output: 'new.js' } }, { cache: 'tmp' }).build();
    await site.write('new.js.gz', gzipSync('mine')).ok('clean');
    expect([site.list(), site.list('../tmp')]).toEqual([['a.js', 'new.js.gz', 'old.js'], ['.gitignore']]);
  });

  test('pruning spares what urls prints, with no manifest and in debug', async () => {
    const site = new Site(
      { 'a.ts': 'one()' },
      { app: js(['a.ts'], { filters: 'typescript, minify' }) },
      { manifest: false },
    );
    for (const text of ['two()', 'one()']) await site.write('a.ts', text).build();
    const printed = [...(await site.urls('app')), ...(await site.write('a.ts', 'f( 1 + 1 )').urls('app', '--debug'))];
    await site.ok('clean', '--keep', '0');
    expect(printed.map((url) => site.has(site.nameOf(url)))).toEqual([true, true]);
  });

  test("in an old release folder spares a later release's files", async () => {
    const shared = new Site({ 'gen/.keep': '' });
    const releases = ['one', 'two'].map(
      (text) => new Site({ 'a.css': `${text}{background:url(i.png)}`, 'i.png': text }, { app: css(['a.css']) }),
    );
    for (const site of releases) {
      fs.symlinkSync(shared.path('gen'), site.path('gen'), 'junction');
      await site.build();
    }
    for (const flags of [['--keep', '1'], []]) await releases[0].ok('clean', ...flags);
    await releases[1].ok('check');
    expect(shared.list('gen')).toHaveLength(3);
  });

  test('--older-than counts from a replacement, and a rollback, by another release folder', async () => {
    const shared = new Site({ 'gen/.keep': '' });
    const release = async (text) => {
      const site = new Site({ 'a.js': text }, { app: js(['a.js']) });
      fs.symlinkSync(shared.path('gen'), site.path('gen'), 'junction');
      for (const [age, name] of shared
        .list('gen')
        .sort((a, b) => fs.statSync(shared.path(`gen/${a}`)).mtimeMs - fs.statSync(shared.path(`gen/${b}`)).mtimeMs)
        .entries())
        fs.utimesSync(shared.path(`gen/${name}`), monthAgo / 1000 + age, monthAgo / 1000 + age);
      await site.build();
      await site.ok('clean', '--older-than', '7d');
      return shared
        .list('gen')
        .map((name) => shared.read(`gen/${name}`))
        .sort()
        .join('');
    };
    expect([await release('a'), await release('b'), await release('a'), await release('c')]).toEqual([
      'a',
      'ab',
      'ab',
      'ac',
    ]);
  });
});

test('a timestamp version is never given to other content, also with the cache gone', async () => {
  for (const output of ['gen/app.%(version)s.js', 'gen/app.js']) {
    const site = new Site({}, { app: { contents: 'a.js', output } }, { versions: 'timestamp' });
    const urls = [];
    for (const text of ['one()', 'two()', 'two()', 'six()']) {
      fs.utimesSync(site.write('a.js', text).path('a.js'), 1e9, 1e9);
      site.remove(CACHE);
      urls.push(Number(/\d{10}/.exec((await site.urls('app'))[0])) - 1e9);
    }
    expect(urls).toEqual([0, 1, 1, 2]);
  }
});

test('urls --debug leaves a production build alone, also when the config says debug', async () => {
  const site = new Site(
    { 'a.ts': 'f( 1 )' },
    { app: { contents: 'a.ts', filters: 'typescript, minify', output: 'app.js' } },
    { debug: true },
  );
  await site.ok('build', '--production');
  const before = [site.read('app.js'), site.manifest];
  await site.write('a.ts', 'g( 1 )').urls('app', '--debug');
  expect([site.read('app.js'), site.manifest]).toEqual(before);
});

describe('every name in the manifest resolves', () => {
  const files = { 'a.js': 'a()', 'b.js': 'b()', 'bad.js': '(' };
  const before = { a: named('a', { requires: 'b' }), b: named('b') };
  test.each([
    ['a new requirement that fails', { ...before, a: named('a', { requires: 'bad' }), bad: named('bad') }, {}, []],
    ['a renamed requirement, under a bundle that fails', { a: named('bad', { requires: 'c' }), c: named('b') }, {}, []],
    ['a package of what is not built', { ...before, bad: named('bad') }, { packages: { p: { libs: 'bad' } } }, ['a']],
    [
      'an external that needs what failed',
      { ...before, bad: named('bad') },
      { externals: { e: { url: '/e.js', requires: 'bad' } } },
      [],
    ],
    ['a requirement that turned round', { a: named('bad'), b: named('b', { requires: 'a' }) }, {}, []],
  ])('after %s', async (_, bundles, settings, names) => {
    const site = new Site(files, before);
    await site.build();
    await site.configure(bundles, settings).run('build', ...names);
    expectResolves(site.manifest);
    expect(site.published('a')).toBe('a()');
  });
});

test("a bundle never serves another's code, and a partial build mends what is gone", async () => {
  const to = (first, second) => ({
    a: { contents: 'a.js', output: `gen/${first}` },
    b: { contents: 'b.js', output: `gen/${second}` },
  });
  const site = new Site({ 'a.js': 'a()', 'b.js': 'b()' }, to('1.js', '2.js'));
  const served = () => [site.published('a'), site.published('b')];
  await site.build();
  await site.configure(to('2.js', '1.js')).ok('build', 'a');
  expect(served()).toEqual(['a()', 'b()']);
  site.remove('gen');
  await site.ok('build', 'a');
  await site.configure(to('1.js', '3.js')).write('b.js', '(').run('build');
  expect(served()).toEqual(['a()', 'b()']);
});

test('whatever happens, nothing is lost, the manifest resolves, and a build equals a clean one', async () => {
  const BY_HAND = [
    'gen/lib.js',
    'gen/lib.js.map',
    'gen/other.js',
    'gen/notes.txt',
    'gen/app.0badc0de.js',
    'gen/lib.js.gz',
  ];
  const scriptOf = (n) => {
    const lib = n & 1 ? 'lib' : 'base';
    const bundles = {
      [lib]: { contents: 'lib.js', output: n & 2 ? 'gen/lib.js' : 'gen/lib.%(version)s.js' },
      app: js(['a.js'], { requires: n & 4 ? [lib] : [], filters: 'stamp' }),
      sheet: css(['a.css']),
    };
    const config = { bundles, packages: { all: { libs: [lib, 'app'] } }, sourceMaps: n & 8 ? 'hidden' : false };
    return `const { FLAVOUR } = process.env; export default { ...${JSON.stringify(config)}, namedFilters: { stamp: { name: 'stamp', input: (text) => text + ';"' + FLAVOUR + '"' } } }`;
  };
  const other = {
    directory: 'static',
    manifest: 'other.json',
    bundles: { other: { contents: 'a.css', output: 'gen/other.%(version)s.css' } },
  };
  const kinds = [
    'edit',
    'break',
    'define',
    'define',
    'variable',
    'by hand',
    'by hand',
    'other',
    'clean',
    'prune',
    'partial',
    'lose cache',
  ];
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.tuple(fc.constantFrom(...kinds), fc.nat(15)), { minLength: 10, maxLength: 10 }),
      async (steps) => {
        const site = new Site({
          'a.js': 'a()',
          'lib.js': 'l()',
          'a.css': 'a{background:url(i.png)}',
          'i.png': 'i',
          '../other.json': JSON.stringify(other),
        });
        const precious = new Map();
        await site.script(scriptOf(0)).build();
        for (const [index, [kind, n]] of steps.entries()) {
          const name = BY_HAND[n % BY_HAND.length];
          if (kind === 'edit' || kind === 'break')
            site.write(n & 1 ? 'a.js' : 'lib.js', kind === 'edit' ? `f(${n})` : '(').write('i.png', `${n >> 2}`);
          if (kind === 'define') site.script(scriptOf(n));
          if (kind === 'variable') site.env = { FLAVOUR: `${n}` };
          if (kind === 'lose cache') site.remove(CACHE);
          if (kind === 'by hand' && !(site.has(name) && precious.has(site.read(name))))
            precious.set(site.write(name, `hand ${index}`).read(name), name);
          if (kind === 'other') await site.ok('-c', 'other.json', 'build');
          if (kind === 'clean' || kind === 'prune')
            await site.ok('clean', ...(kind === 'prune' ? ['--keep', '1'] : []));
          const { code } = await site.run('build', ...(kind === 'partial' ? ['app'] : []));

          expect(site.list().map((each) => site.read(each))).toEqual(expect.arrayContaining([...precious.keys()]));
          for (const manifest of ['assets-manifest.json', 'other.json']
            .filter((each) => site.has(each))
            .map((each) => JSON.parse(site.read(each)))) {
            expectResolves(manifest);
            const paths = Object.values(manifest.bundles).flatMap(({ files, linked = [] }) => [...files, ...linked]);
            expect(paths.filter(({ path }) => !site.has(path))).toEqual([]);
          }
          if (code !== 0 || kind === 'partial' || index % 3 !== 0) continue;
          const clean = Object.assign(site.copy(CACHE, ...OUTPUTS), { env: site.env });
          await clean.build();
          expect(site.manifest).toEqual(clean.manifest);
        }
      },
    ),
    { seed: 11, numRuns: 8, endOnFailure: true },
  );
});

describe.each([
  ['with the ledger', () => {}],
  ['without it', (site) => site.remove(CACHE)],
])('a version is kept or removed whole, %s', (title, prepare) => {
  const prune = async (site, keep) => {
    prepare(site);
    await site.ok('clean', '--keep', `${keep}`);
    return site.list('gen');
  };
  const bundles = (folder) => ({
    style: { contents: 'a.css', output: `${folder}/a.%(version)s.css` },
    lib: { folder: 'lib', contents: '1.js', output: `${folder}/lib.%(version)s` },
  });
  const files = { 'a.css': 'a{background:url(img/a.png)}', 'img/a.png': 'a', 'img/b.png': 'b' };
  for (const n of [1, 2, 3, 4, 5]) files[`lib/${n}.js`] = `f(${n})`;

  test.each([
    ['the length of the hash', 'gen', { versions: 'hash:12' }],
    ...(title === 'with the ledger' ? [['the output', 'dist', {}]] : []),
  ])('after %s has changed', async (_, folder, settings) => {
    const site = new Site(files, bundles('gen'));
    await site.build();
    const first = site.list('gen');
    await site.write('img/a.png', 'A').configure(bundles(folder), settings).build();
    expect([first.length, await prune(site, 3)]).toEqual([8, expect.arrayContaining(first)]);
    expect((await prune(site, 1)).filter((name) => first.includes(name))).toEqual([]);
    await site.ok('check');
  });

  test("a deleted image's output goes once enough builds have followed", async () => {
    const images = { contents: 'img/*', merge: false, output: 'gen/%(name)s.%(version)s.%(ext)s' };
    const site = new Site(files, { images });
    await site.build();
    site.remove('img/b.png');
    const left = [];
    for (const text of ['a', 'second']) {
      await site.write('img/a.png', text).build();
      left.push((await prune(site, 2)).map((name) => site.read(`gen/${name}`)).sort());
    }
    expect(left).toEqual([
      ['a', 'b'],
      ['a', 'second'],
    ]);
  });

  test('chunks that import each other go with their entry', async () => {
    const site = new Site(
      { 'a.js': 'window.go = () => import("./b.js")', 'b.js': 'export const c = () => import("./c.js")' },
      { app: js(['a.js'], { filters: [{ name: 'modules', split: true }] }) },
      { sourceMaps: true },
    );
    for (const n of [1, 2, 3]) await site.write('c.js', `export const b = () => import("./b.js"); f(${n})`).ok('build');
    const count = site.list('gen').length / 3;
    expect([(await prune(site, 2)).length, (await prune(site, 1)).length]).toEqual([count * 2, count]);
  });
});

test('clean removes the scratch files of a folder copy that was interrupted', async () => {
  const site = new Site({ 'lib/a.js': 'a()' }, { lib: { folder: 'lib', output: 'gen/lib.%(version)s' } });
  await site.build();
  const scratch = 'gen/lib.0badc0de/deep/.assets-00000000-1-abc.tmp';
  fs.utimesSync(site.write(scratch, 'half').path(scratch), monthAgo, monthAgo);
  await site.ok('clean', '--keep', '3');
  expect([site.has('gen/lib.0badc0de'), site.list('gen').length]).toEqual([false, 1]);
});

test('a build that returns to a version which is pruned meanwhile writes it again', async () => {
  const site = new Site({ 'b.js': 'b()' }).script(`import { execFileSync } from 'node:child_process';
    const prune = { name: 'prune', async output(text) {
      await new Promise((resume) => setTimeout(resume, 500));
      if (text.includes('now')) execFileSync(process.execPath, [process.argv[1], 'clean', '--keep', '1']);
      return text;
    } };
    export default { bundles: { app: { contents: 'a.js', output: 'gen/a.%(version)s.js' },
      b: { contents: 'b.js', filters: [prune], output: 'gen/b.%(version)s.js' } } }`);
  for (const text of ['one()', 'two()']) await site.write('a.js', text).build();
  await site.write('a.js', 'one()').write('b.js', 'now()').build();
  expect(site.published()).toBe('one()');
});

test('the ledger of an earlier release still finds its outputs under another name', async () => {
  const site = new Site({ 'a.js': 'a()', 'old/app.js': 'old()' }, { app: js(['a.js']) });
  const hash = createHash('sha256').update('old()').digest('hex').slice(0, 32);
  site.write(`${CACHE}/assets-ledger`, JSON.stringify(['static/old/app.js', hash, 'old/app.js', 'assets.config.ts']));
  await site.build();
  await site.ok('clean', '--keep', '1');
  expect([site.has('old'), site.published()]).toEqual([false, 'a()']);
});
