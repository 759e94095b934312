import fs from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { AlwaysUpdater, SKIP_CACHE, TimestampUpdater } from 'assetwright';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { useOwnProcesses } from './support/commands.ts';
import { CACHE, css, js, OUTPUTS, Site } from './support/site.ts';

const reasonOf = async (site) => (await site.run('check')).out.trim();
const runsIn = ({ err }) => err.match(/(?<=cache miss: running ).*/g) ?? [];

/** Builds, and builds again once the stamps are old enough to be trusted. */
async function settle(site) {
  await site.ok('build');
  await setTimeout(150);
  await site.ok('build');
  return site;
}

describe('the Timestamp updater', () => {
  const files = {
    'js/a.js': 'var a = 1;',
    'js/b.js': 'var b;',
    'one.js': 'var one;',
    'two.js': 'var two;',
    'notes.txt': '1',
    '../first/keep': '',
  };
  const bundles = { app: js(['js/*.js', 'link.js'], { depends: '*.txt' }) };
  const output = (site) => site.manifest.bundles.app.files[0].path;

  test.each([
    [
      'an edit with the same size and an older time',
      (site) => [site.write('js/a.js', 'var a = 2;'), fs.utimesSync(site.path('js/a.js'), 1, 1)],
      'static/js/a.js changed',
    ],
    ['a new match', (site) => site.write('js/c.js', ''), 'static/js/c.js joined the bundle'],
    ['a lost match', (site) => site.remove('js/b.js'), 'static/js/b.js left the bundle'],
    [
      'a retargeted link',
      (site) => [site.remove('link.js'), fs.symlinkSync('two.js', site.path('link.js'))],
      'static/link.js changed',
    ],
    ['a file that wins the load path', (site) => site.write('../first/link.js', ''), 'first/link.js joined the bundle'],
    ['a dependency', (site) => site.write('notes.txt', '2'), 'static/notes.txt changed'],
    [
      'a definition',
      (site) => site.configure({ app: { ...bundles.app, filters: 'minify' } }, { loadPath: 'first' }),
      'the definition, a filter or a setting changed',
    ],
    ['a missing output', (site) => site.remove(output(site)), 'is missing'],
    ['a damaged output', (site) => site.write(output(site), 'x'), 'is not what was written'],
    ['a missing manifest', (site) => site.remove('assets-manifest.json'), 'its entry in the manifest is missing'],
  ])('sees %s, and says why', async (_, change, reason) => {
    const site = new Site(files, bundles, { loadPath: 'first' });
    fs.symlinkSync('one.js', site.path('link.js'));
    await settle(site);
    change(site);
    expect(await site.run('check')).toMatchObject({ code: 1, out: expect.stringContaining(reason) });
    await site.ok('build');
    expect(await reasonOf(site)).toBe('app: fresh');
  });

  test('a touched or rewritten file with the same content is fresh', async () => {
    const site = await settle(new Site(files, { app: js(['js/*.js']) }));
    site.remove('js');
    site.write('js/a.js', files['js/a.js']).write('js/b.js', files['js/b.js']);
    expect(await reasonOf(site)).toBe('app: fresh');
  });

  test('sees an upgraded compiler', async () => {
    useOwnProcesses();
    const compiler = (version) =>
      `module.exports = () => ({ process: async () => ({ css: 'a{order:${version}}', messages: [], warnings: () => [] }) })`;
    const install = (site, version) =>
      site
        .write('../node_modules/postcss/package.json', `{ "version": "8.0.${version}" }`)
        .write('../node_modules/postcss/index.js', compiler(version));
    const site = await settle(install(new Site({ 'a.css': '' }, { app: css(['a.css'], { filters: 'postcss' }) }), 1));
    expect(await reasonOf(install(site, 2))).toContain('postcss went from 8.0.1 to 8.0.2');
    expect(await site.built()).toBe('a{order:2}');
  });

  test('sees what a custom filter closes over, reads and misses', async () => {
    const site = new Site({ 'a.txt': 'a', '../word.ts': 'export default "one"' }).script(`import word from './word';
      const adding = (suffix) => ({ name: 'add', input: (text, { exists, readFile, glob }) => [text, suffix, word, process.env.EXTRA, exists('x') && readFile('x'), glob('g/*').length].join() });
      export default { bundles: { app: { contents: 'a.txt', output: 'app.txt', filters: [adding(1)] }, other: { contents: 'a.txt', output: 'other.txt', filters: [adding(2)] } } }`);
    expect([await site.built(), await site.built('other')]).toEqual(['a,1,one,,false,0', 'a,2,one,,false,0']);
    expect(await site.write('../word.ts', 'export default "two"').built()).toBe('a,1,two,,false,0');
    site.env = { EXTRA: 'e' };
    expect(await site.built()).toBe('a,1,two,e,false,0');
    expect(await site.write('../x', 'x').built()).toBe('a,1,two,e,x,0');
    expect(await site.write('../g/new', '').built()).toBe('a,1,two,e,x,1');
  });

  test('an edit during a build is not taken for built', async () => {
    const site = new Site({ 'a.txt': 'old' });
    const editing = { name: 'editing', input: (text) => site.write('a.txt', 'new') && text };
    const environment = site.environment({ app: { contents: 'a.txt', output: 'out.txt', filters: [editing] } });
    await environment.build();
    await environment.build();
    expect(site.read('out.txt')).toBe('new');
  });
});

describe('other updaters', () => {
  async function secondBuild(updater) {
    const site = new Site({ 'a.js': 'var a;', 'b.js': 'var b;' });
    const input = vi.fn((text) => text);
    const environment = site.environment(
      { app: js(['*.js'], { filters: [{ name: 'counted', input }] }) },
      { updater, updaters: { never: { needsRebuild: () => false } } },
    );
    await environment.build();
    site.write('a.js', 'var edited;');
    return [(await environment.build()).bundles[0].status, input.mock.calls.length - 2];
  }

  test.each([
    ['bundledef', ['fresh', 0]],
    ['always', ['built', 1]],
    [new AlwaysUpdater(), ['built', 1]],
    [new TimestampUpdater(), ['built', 1]],
    [{ needsRebuild: async () => SKIP_CACHE }, ['built', 2]],
    ['never', ['fresh', 0]],
  ])('%j', async (updater, expected) => {
    expect(await secondBuild(updater)).toEqual(expected);
  });

  test('a custom one hears of each build', async () => {
    const buildDone = vi.fn();
    await secondBuild({ needsRebuild: () => 'because', buildDone });
    expect(buildDone.mock.calls).toMatchObject(
      Array(2).fill([{ bundle: 'app', sources: ['static/a.js', 'static/b.js'] }]),
    );
  });
});

describe('the cache', () => {
  const files = {
    'a.js': 'var a;',
    'b.js': 'var b;',
    's.scss': '@use "p";',
    '_p.scss': 'a{background:url(i.png)}',
    'i.png': 'i',
    'd.txt': '',
  };
  const bundles = {
    app: js(['*.js'], { filters: 'minify', depends: 'd.txt' }),
    sheet: css(['s.scss'], { filters: 'scss, minify' }),
  };

  test('an edit runs the filters of that file alone, also with depends', async () => {
    const site = await settle(new Site(files, bundles));
    site.env = { ASSETS_DEBUG: '1' };
    expect(runsIn(await site.write('b.js', 'var c;').ok('build'))).toEqual([
      'minify (output) on static/b.js',
      'prepare on static/b.js',
    ]);
  });

  test('depends is part of the key of a filter that reads past its context', async () => {
    const site = new Site({ 'a.txt': 'a', 'd.txt': '1' });
    const filters = [{ name: 'sneaky', input: (text) => text + site.read('d.txt') }];
    const environment = site.environment({ app: { contents: 'a.txt', output: 'out', depends: 'd.txt', filters } });
    await environment.build();
    site.write('d.txt', '2');
    await environment.build();
    expect(site.read('out')).toBe('a2');
  });

  test("a filter's byte-order mark is dropped, on a miss as on a hit", async () => {
    const site = new Site({ 'a.js': 'a()' });
    const environment = site.environment({
      app: js(['a.js'], { filters: [{ name: 'marking', input: (text) => `\ufeff${text}` }] }),
    });
    for (const force of [false, true]) {
      await environment.build([], { force });
      expect(site.published()).toBe('a()');
    }
  });

  test('restored in another folder, it gives only hits and the same bytes', async () => {
    const site = await settle(new Site(files, bundles, { sourceMaps: true, compress: true }));
    const checkout = site.copy(...OUTPUTS);
    const result = await checkout.ok('build', '--verbose');
    expect([runsIn(result), checkout.manifest]).toEqual([[], site.manifest]);
    expect(result.err).toContain('cache hit: scss (input) static/s.scss');
    expect(
      site
        .list(CACHE)
        .map((name) => site.read(`${CACHE}/${name}`))
        .join(),
    ).not.toContain(site.id);
  });

  test.each([
    [
      'altered',
      (bytes) =>
        Buffer.from(bytes.toString('latin1').replace('var a', 'var x').replace('sha384-', 'sha384+'), 'latin1'),
    ],
    ['cut short', (bytes) => bytes.subarray(0, bytes.length / 2)],
    ['noise', (bytes) => bytes.map((_, index) => (index * 37 + 200) % 256)],
  ])('a cache that is %s is a miss', async (_, damage) => {
    const site = await settle(new Site(files, bundles));
    const before = site.manifest;
    for (const name of site.list(CACHE))
      site.write(`${CACHE}/${name}`, damage(fs.readFileSync(site.path(`${CACHE}/${name}`))));
    site.remove(before.bundles.app.files[0].path);
    await site.ok('build');
    expect(site.manifest).toEqual(before);
  });

  test('one that cannot be written costs a warning', async () => {
    const site = new Site({ ...files, [CACHE]: 'a file is in the way' }, bundles);
    expect((await site.ok('build')).err).toMatch(/^warning: the cache in \.assets-cache cannot be written/);
    expect(site.published()).toContain('var a');
  });

  test('stays within its bound, in few files, and ignores itself in git', async () => {
    const site = new Site();
    const environment = site.environment(
      { app: js(['a.js'], { filters: 'minify' }) },
      { cache: { maxSize: '100 kB' } },
    );
    for (let edit = 0; edit < 80; edit++) {
      site.write('a.js', `x("${'y'.repeat(4000)}", ${edit})`);
      await environment.build();
    }
    const packs = site.list(`${CACHE}/assets-packs`);
    expect(
      packs.reduce((sum, name) => sum + fs.statSync(site.path(`${CACHE}/assets-packs/${name}`)).size, 0),
    ).toBeLessThanOrEqual(100_000);
    expect([packs.length < 25, site.read(`${CACHE}/.gitignore`)]).toEqual([true, '*\n']);
  });

  test('--force asks no updater, and --no-cache runs every filter', async () => {
    const site = await settle(new Site(files, { app: bundles.app }));
    const forced = await site.ok('build', '--force', '-v');
    expect([forced.out.includes('built'), runsIn(forced)]).toEqual([true, []]);
    expect(runsIn(await site.ok('build', '--no-cache', '-v'))).toHaveLength(4);
  });
});

test('after any edits, an incremental build equals a clean one, byte for byte', async () => {
  const NAMES = [
    'js/a.js',
    'js/b.js',
    'js/x/c.js',
    '../lib/js/a.js',
    'css/_vars.scss',
    '../lib/_vars.scss',
    'css/vars/_index.scss',
    'css/in.css',
    'css/more.css',
    'img/p.svg',
    'img/q.svg',
  ];
  const contentOf = (name, n) =>
    ({
      js: `${n % 2 ? '"use strict";' : ''}f(${n})`,
      scss: `$w: ${n}px; .v { background: url(../img/q.svg) }`,
      css: `@import "more.css"; .n${n} { background: url(../img/p.svg) }`,
      svg: `<svg id="${n}"/>`,
    })[name.split('.').at(-1)];
  const configOf = (n) => [
    {
      app: js(n & 1 ? ['js/**/*.js'] : ['js/*.js', '!js/b.js'], { filters: n & 2 ? 'minify' : [] }),
      sheet: css(['css/main.scss', 'css/plain.css'], {
        filters: n & 4 ? 'scss, minify' : 'scss, datauri',
        output: n & 8 ? 'gen/deep/s.css' : 'gen/s.%(version)s.css',
      }),
      images: { contents: ['img/*'], merge: false, output: 'gen/%(path)s.%(version)s.%(ext)s' },
    },
    { loadPath: ['lib', 'static'], sourceMaps: Boolean(n & 16) },
  ];
  const step = fc.record({
    kind: fc.constantFrom('write', 'write', 'remove', 'rename', 'define'),
    name: fc.constantFrom(...NAMES),
    to: fc.nat(),
    n: fc.nat(31),
  });
  const outcomeOf = async (site, environment) => {
    const { bundles } = await environment.build();
    const whole = bundles.filter(({ status }) => status !== 'failed').map(({ name }) => site.manifest.bundles[name]);
    return [
      bundles.map(({ errors }) => errors.length),
      whole,
      whole.flatMap(({ files, linked = [] }) => [...files, ...linked].map(({ path }) => site.read(path))),
    ];
  };
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 10, maxLength: 10 }), async (steps) => {
      const site = new Site({
        'css/main.scss': '@use "vars"; a { width: vars.$w }',
        'css/plain.css': '@import "in.css" screen;',
      });
      for (const name of ['js/a.js', '../lib/_vars.scss', 'css/in.css', 'img/p.svg'])
        site.write(name, contentOf(name, 0));
      let config = configOf(0);
      await site.environment(...config).build();
      for (const { kind, name, to, n } of steps) {
        const kin = NAMES.filter((other) => other.slice(-4) === name.slice(-4));
        if (kind === 'define') config = configOf(n);
        else if (kind === 'write') fs.utimesSync(site.write(name, contentOf(name, n)).path(name), 1e9, 1e9);
        else if (kind === 'remove') site.remove(name);
        else if (site.has(name) && kin[to % kin.length] !== name)
          fs.renameSync(site.path(name), site.write(kin[to % kin.length], '').path(kin[to % kin.length]));
        const clean = site.copy(CACHE, ...OUTPUTS);
        const expected = await outcomeOf(clean, clean.environment(...config));
        expect(await outcomeOf(site, site.environment(...config))).toEqual(expected);
      }
    }),
    { seed: 4, numRuns: 12, endOnFailure: true },
  );
});

test('a file over the size limit, and imports and blocks past theirs, are refused', async () => {
  const chain = Object.fromEntries(Array.from({ length: 140 }, (_, n) => [`deep/${n}.css`, `@import "${n + 1}.css";`]));
  const doubling = Object.fromEntries(
    Array.from({ length: 30 }, (_, n) => [`wide/${n}.css`, n < 29 ? `@import "${n + 1}.css";`.repeat(2) : '']),
  );
  const site = new Site(
    { ...chain, ...doubling, 'huge.js': '', 'nested.css': 'a{'.repeat(100_000) },
    {
      app: js(['huge.js']),
      deep: css(['deep/0.css']),
      wide: { contents: ['wide/0.css'], output: 'w.css' },
      nested: { contents: ['nested.css'], filters: 'minify', output: 'n.css' },
    },
  );
  fs.truncateSync(site.path('huge.js'), 300e6);
  expect((await site.run('build')).err).toMatch(
    /limit of 256\.00 MB[\s\S]*limit of 128 levels[\s\S]*limit of 10000 files[\s\S]*deeper than the limit of 256/,
  );
});
