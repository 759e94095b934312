import fs from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { unpivot } from 'assetwright/jsonright';
import { describe, expect, test } from 'vitest';
import { newTab } from './support/browser.ts';
import { useOwnProcesses } from './support/commands.ts';
import { CACHE, css, js, REPOSITORY, Site } from './support/site.ts';
import { withChromium } from './support/tools.ts';

useOwnProcesses();

const demo = (settings = {}) =>
  new Site(
    { 'lib.js': 'var lib;', 'a.js': 'var   a;', 'a.css': 'a{}' },
    {
      lib: { contents: ['lib.js'], output: 'gen/lib.js' },
      app: js(['lib.js', { contents: ['a.js'], filters: 'minify' }], { requires: 'lib, theme', defer: true }),
      theme: css(['a.css'], { media: 'print' }),
    },
    settings,
  );

test('build sums up each file, in plain text, or as JSON', async () => {
  const site = demo();
  expect((await site.ok('build', 'lib')).out).toBe('lib  gen/lib.js  8 B  built\n');
  expect((await site.ok('build', 'lib')).out).toBe('lib  gen/lib.js  8 B  fresh\n');
  expect(JSON.parse((await site.ok('build', '--json')).out)).toMatchObject({
    ok: true,
    bundles: [{ name: 'lib', status: 'fresh' }, { name: 'theme', status: 'built' }, { name: 'app' }],
  });
  expect(await site.ok('build', '-q')).toMatchObject({ out: '', err: '' });
});

test('urls prints URLs and nothing else, or JSON, or tags', async () => {
  const site = demo({
    externals: { maps: { url: '/maps.js?a=1&b', requires: 'lib' } },
    packages: { map: { libs: 'maps', script: 'draw()' } },
  });
  const { out } = await site.ok('urls', 'app', '--verbose');
  expect(out).toMatch(/^\/static\/gen\/lib\.js\?\w+\n\/static\/gen\/app\.\w+\.css\n\/static\/gen\/app\.\w+\.js\n$/);
  expect(JSON.parse((await site.ok('urls', 'app', '--json')).out)).toEqual(out.trim().split('\n'));
  expect((await site.ok('urls', 'app', 'map', '--html')).out).toMatch(
    /^<link rel="stylesheet" href=".*" media="print" integrity="sha384-.*\n<script src=".*lib.*\n<script src=".*" defer .*\n<script src="\/maps\.js\?a=1&amp;b"><\/script>\n<script>draw\(\)<\/script>\n$/,
  );
});

test('urls --no-build and autoBuild: false read the manifest', async () => {
  const site = demo({ autoBuild: false });
  expect(await site.run('urls', 'lib')).toMatchObject({
    code: 1,
    out: '',
    err: expect.stringContaining('Run "assets build"'),
  });
  await site.ok('build', 'lib');
  const before = await site.urls('lib');
  expect(await site.write('lib.js', 'edited()').urls('lib', '--no-build')).toEqual(before);
  expect((await site.run('urls', 'app', '--no-build')).code).toBe(1);
});

test('check writes nothing, and needs no cache to pass', async () => {
  const site = demo();
  const before = site.list('..');
  expect([(await site.run('check')).code, site.list('..')]).toEqual([1, before]);
  await site.ok('build');
  const clone = site.copy(CACHE);
  expect([(await clone.run('check')).code, clone.has(CACHE)]).toEqual([0, false]);
  expect((await clone.write('a.js', 'edited()').run('check')).code).toBe(1);
});

test('init writes a config that builds at once, and overwrites nothing', async () => {
  const site = new Site({ 'js/mine.js': 'mine()' });
  await site.ok('init');
  expect([(await site.ok('build')).err, site.published(), site.has('js/main.js')]).toEqual(['', 'mine();\n', false]);
  expect((await site.run('init')).code).toBe(2);
});

test.each([
  [['biuld'], /Did you mean build/],
  [['build', '--forse'], /Did you mean --force/],
  [['build', 'ap'], /Did you mean "app"/],
  [['watch', 'ap'], /Did you mean "app"/],
  [['urls'], /missing required argument/],
  [['urls', 'app', '--json', '--html'], /exclude each other/],
  [['clean', '--keep', 'many'], /whole number/],
  [['clean', '--older-than', '7'], /with a unit/],
  [['build', '--output', 'app'], /takes a bundle and a file/],
  [['build', '-c', 'none.ts'], /none\.ts does not exist/],
])('assets %j is wrong usage', async (args, message) => {
  expect(await demo().run(...args)).toMatchObject({ code: 2, err: expect.stringMatching(message) });
});

test('--help has examples, and --version is the package version', async () => {
  const site = new Site();
  for (const args of [['--help'], ['urls', '--help'], ['help', 'build']])
    expect((await site.ok(...args)).out).toMatch(/Examples:\n {2}assets /);
  expect((await site.ok('--version')).out.trim()).toBe(
    JSON.parse(fs.readFileSync(join(REPOSITORY, 'package.json'), 'utf8')).version,
  );
});

test('a stack trace comes only with --verbose', async () => {
  const site = new Site({ 'a.js': '' }).script(
    `export default { bundles: { app: { contents: 'a.js', output: 'b.js', filters: [{ name: 'bad', input() { null.x } }] } } }`,
  );
  expect((await site.run('build')).err).not.toMatch(/^\s+at /m);
  expect((await site.run('build', '-v')).err).toMatch(/^\s+at /m);
});

test('a build with nothing to do loads no library and no hash function', async () => {
  const spy = `process.on('exit', () => console.error([...Object.keys(require.cache), ...process.moduleLoadList].filter((name) => /node_modules|Module crypto$/.test(name))))`;
  const site = demo({ targets: 'defaults' })
    .write('../spy.cjs', spy)
    .write('../assets.yml', 'app: { contents: "static/*.js", filters: rjsmin, output: out/app.js }');
  for (const config of ['assets.config.ts', 'assets.yml']) {
    site.env = { NODE_OPTIONS: '--require ./spy.cjs' };
    await expect.poll(async () => (await site.ok('build', '-c', config)).err).toBe('[]\n');
  }
});

describe('inspect', () => {
  test('shows the tree, why a bundle is stale, and what a page loads twice, and writes nothing', async () => {
    const site = demo();
    await site.ok('build');
    const before = site.write('a.js', 'var   edited;').list();
    const { out } = await site.ok('inspect', 'app');
    expect(out).toMatch(
      /app {2}\d+ B {2}stale: static\/a\.js changed\n├─ requires lib, theme\n.*\n├─ static\/lib\.js {2}8 B\n└─ app\[1\]\n {3}└─ static\/a\.js {2}13 B → 12 B {2}\[minify\]/,
    );
    expect([out.includes('static/lib.js is in lib and app'), site.list()]).toEqual([true, before]);
  });

  test('--json --columns holds the same tables, pivoted', async () => {
    const site = demo();
    const [rows, columns] = [
      JSON.parse((await site.ok('inspect', '--json')).out),
      JSON.parse((await site.ok('inspect', '--json', '--columns')).out),
    ];
    expect(
      unpivot(columns.bundles).map((bundle) => ({
        ...bundle,
        files: unpivot(bundle.files),
        sources: unpivot(bundle.sources),
      })),
    ).toEqual(rows.bundles);
    expect(unpivot(columns.duplicates)).toEqual([{ source: 'static/lib.js', bundles: ['lib', 'app'], page: 'app' }]);
  });

  withChromium('--html', () => {
    test('is one page, with tiles in proportion, the graph, and names as text', async () => {
      const name = '<img src=x onerror=alert(1)>';
      const site = new Site(
        { 'large.js': `f("${'x'.repeat(3000)}")`, "s'&.js": `f("${'x'.repeat(1000)}")` },
        {
          app: js(['large.js', "s'&.js"], { requires: [name] }),
          [name]: { contents: ["s'&.js"], output: 'gen/other.js' },
        },
      );
      await site.ok('inspect', '--html', 'report.html');
      const { tab, problems } = await newTab();
      const requests = [];
      tab.on('request', (request) => requests.push(request.url()));
      await tab.goto(pathToFileURL(join(site.root, 'report.html')).href);
      const [large, small] = await tab
        .locator('.tile rect')
        .evaluateAll((tiles) => tiles.map((tile) => tile.getBBox().width * tile.getBBox().height));
      expect(large / small).toBeCloseTo(3, 1);
      expect(await tab.locator('.edge title').allTextContents()).toEqual([`app requires ${name}`]);
      await tab.locator('summary', { hasText: 'app' }).click();
      expect([
        await tab.getByRole('cell', { name: 'static/large.js' }).isVisible(),
        await tab.locator('.twice').count(),
        await tab.locator('img').count(),
      ]).toEqual([true, 2, 0]);
      expect([problems, requests.length]).toEqual([[], 1]);
    });
  });
});
