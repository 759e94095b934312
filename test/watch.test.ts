import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { describe, expect, onTestFinished, test } from 'vitest';
import { css, js, REPOSITORY, Site } from './support/site.ts';

import { watching } from './support/watch.ts';

const callsIn = (site) =>
  site
    .published()
    .match(/\w+(?=\()/g)
    ?.join(' ') ?? '';

describe.each([[[]], [['--poll']]])('assets watch %j', (flags) => {
  test('follows saves of every kind, and folders that come and go', async () => {
    const site = new Site({ 'js/a.js': 'one()' }, { app: js(['js/**/*.js']) });
    await watching(site, ...flags);
    const after = async (change, expected) => {
      change();
      await expect.poll(() => callsIn(site)).toBe(expected);
    };
    await after(() => site.write('js/a.js', 'two()'), 'two');
    await after(
      () => fs.renameSync(site.write('js/a.js~', 'renamed()').path('js/a.js~'), site.path('js/a.js')),
      'renamed',
    );
    await after(() => site.write('js/new/deep/b.js', 'deep()'), 'renamed deep');
    await after(() => site.write('js/new/deep/b.js', 'deeper()'), 'renamed deeper');
    await after(() => fs.renameSync(site.path('js/new'), site.path('away')), 'renamed');
    await after(() => [site.remove('js'), site.write('js/a.js', 'again()')], 'again');
    await after(() => site.write('js/a.js', 'still()'), 'still');
    await after(() => site.remove('js'), '');
    await after(() => Array.from({ length: 50 }, (_, n) => site.write('js/a.js', `burst${n}()`)), 'burst49');
  });

  test('makes a deleted manifest or output folder whole again', async () => {
    const site = new Site({ 'a.js': 'a()', 'b.css': '' }, { app: js(['a.js']), sheet: css(['b.css']) });
    await watching(site, ...flags);
    const whole = [site.list(), site.read('assets-manifest.json')];
    for (const name of ['assets-manifest.json', 'gen', 'gen']) {
      await setTimeout(300);
      site.remove(name);
      await expect.poll(() => [site.list(), site.read('assets-manifest.json')]).toEqual(whole);
    }
  });

  test('follows a link that is retargeted in the middle of a chain', async () => {
    const site = new Site(
      { '../one/a.js': 'one()', '../two/a.js': 'two()', '../links/.keep': '' },
      { app: js(['a.js']) },
    );
    fs.symlinkSync('../one', site.path('../links/current'), 'dir');
    fs.mkdirSync(site.path('.'));
    fs.symlinkSync('../links/current/a.js', site.path('a.js'));
    await watching(site, ...flags);
    fs.symlinkSync('../two', site.path('../links/next'), 'dir');
    fs.renameSync(site.path('../links/next'), site.path('../links/current'));
    await expect.poll(() => callsIn(site)).toBe('two');
  });

  test('recovers from errors in sources and in the config, at the start too', async () => {
    const site = new Site({ '../name.ts': 'export default (' }).script(
      `import name from './name'; export default { bundles: { app: { contents: name, output: 'gen/app.js' } } }`,
    );
    const running = await watching(site, ...flags);
    expect(running.err).toContain('name.ts:1');
    site.write('../name.ts', 'export default "later/a.js"');
    await expect.poll(() => running.err).toContain('later/a.js does not exist');
    site.write('later/a.js', 'var = ');
    await expect.poll(() => running.err).toContain('a.js:1:5');
    site.write('later/a.js', 'mended()');
    await expect.poll(() => callsIn(site)).toBe('mended');
    site.write('b.js', 'other()').configure({ app: js(['b.js']) });
    await expect.poll(() => callsIn(site)).toBe('other');
  });
});

test('follows a partial that is missing at first, an image, and a linked file', async () => {
  const site = new Site(
    { 's.scss': '@use "parts/p";', 'i.png': '1', '../real/r.css': '' },
    { app: css(['s.scss', 'r.css'], { filters: 'scss' }) },
  );
  fs.symlinkSync(site.path('../real/r.css'), site.path('r.css'));
  await watching(site);
  site.write('parts/_p.scss', 'a { background: url(i.png) }');
  await expect.poll(() => site.published()).toContain('linked/i.');
  const before = site.published();
  site.write('i.png', '2');
  await expect.poll(() => site.published()).not.toBe(before);
  site.write('../real/r.css', '.real{}');
  await expect.poll(() => site.published()).toContain('.real');
});

test('rebuilds only what is affected, never for its own writes, and again after an edit during a build', async () => {
  const site = new Site({ 'a.js': 'first()', 'b.css': '' });
  const editing = { name: 'editing', input: (text) => [text === 'second()' && site.write('a.js', 'third()'), text][1] };
  const builds = [];
  const environment = site.environment(
    { app: js(['**/*.js'], { filters: [editing] }), sheet: css(['b.css']) },
    { updater: 'always', compress: true },
  );
  const watcher = await environment.watch({
    onBuild: ({ bundles }) => builds.push(bundles.map(({ name }) => name).join()),
  });
  onTestFinished(() => watcher.close());
  fs.renameSync(site.write('../next', 'second()').path('../next'), site.path('a.js'));
  await expect.poll(() => site.published()).toBe('third()');
  await setTimeout(400);
  expect(builds).toEqual(['app,sheet', 'app', 'app']);
  expect(site.list('gen').filter((name) => name.endsWith('.gz'))).toEqual([]);
});

test('stamps its lines, says when an error is undone, restores what it cannot build, and leaves no versions in between', async () => {
  const site = new Site({ 'a.js': 'before()' }, { app: js(['a.js']) }, { sourceMaps: true });
  await site.build();
  const before = site.list('gen');
  const running = await watching(site);
  for (const text of ['one()', 'two()', 'six()']) {
    site.write('a.js', text);
    await expect.poll(() => site.published()).toContain(text);
  }
  site.write('a.js', 'var = ');
  await expect.poll(() => running.err).toContain('a.js:1:5');
  site.remove('assets-manifest.json');
  await expect.poll(() => site.published()).toContain('six()');
  site.write('a.js', 'six()');
  await expect.poll(() => running.out).toMatch(/^\d\d:\d\d:\d\d {2}app {2}fixed/m);
  running.child.kill();
  await running.ended;
  const { path } = site.manifest.bundles.app.files[0];
  expect(site.list('gen')).toEqual([...before, path.slice(4), `${path.slice(4)}.map`].sort());
});

test.each(['SIGINT', 'SIGTERM'])('ends cleanly on %s', async (signal) => {
  const running = await watching(new Site({ 's.scss': 'a { top: 0 }' }, { app: css(['s.scss'], { filters: 'scss' }) }));
  running.child.kill(signal);
  // Windows has no signals to catch.
  expect([await running.ended, running.err]).toEqual([process.platform === 'win32' ? null : 0, '']);
});

test('memory stays flat over 1,000 rebuilds', () => {
  const script = `import fs from 'node:fs';
    import { Environment } from ${JSON.stringify(pathToFileURL(join(REPOSITORY, 'dist/index.js')))};
    let built = () => {};
    const bundles = { app: { contents: ['*.js'], filters: ['minify'], output: 'gen/app.%(version)s.js' } };
    const watcher = await new Environment({ bundles }).watch({ onBuild: () => built() });
    const used = [];
    for (let n = 1; n <= 1000; n++) {
      await new Promise((done) => { built = done; fs.writeFileSync('next', 'f(' + n + ', "' + 'x'.repeat(60000) + '")'); fs.renameSync('next', 'static/a.js'); });
      if (n % 500 === 0) { gc(); await new Promise((done) => setTimeout(done, 50)); gc(); used.push(process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers); }
    }
    await watcher.close();
    console.log(used[1] - used[0]);`;
  const { stdout, stderr } = spawnSync(process.execPath, ['--expose-gc', '--input-type=module', '-e', script], {
    cwd: new Site({ 'a.js': '' }).root,
    encoding: 'utf8',
    timeout: 110_000,
  });
  // Keeping each rebuild's content would add 30 MB.
  expect([stderr, Number.parseInt(stdout, 10) < 3e6]).toEqual(['', true]);
});
