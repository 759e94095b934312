import fs from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { KILLER } from './support/killer.ts';
import { brokenUrls, pages, published, script } from './support/pages.ts';
import { CACHE, svg } from './support/site.ts';
import { watching } from './support/watch.ts';

const SHEET = '<link rel="stylesheet" href="a.css">';
const sheet = (n) => `p { top: ${n}px; background: url(back.svg) }`;

const contentsOf = (site) => Object.fromEntries(site.list().map((name) => [name, site.read(name)]));

const EDITS = {
  script: (site, n) => site.write('../site/a.js', `a(${n})`),
  sheet: (site, n) => site.write('../site/a.css', sheet(n)),
  image: (site, n) => site.write(`../site/${n % 2 ? 'back' : 'logo'}.svg`, svg(`v${n}`)),
  module: (site, n) => site.write('../site/m.ts', `import './part.ts'; m(${n})`),
  break: (site) => site.write('../site/part.ts', 'import "./gone.ts"'),
  mend: (site, n) => site.write('../site/part.ts', `part(${n})`),
  addPage: (site, n) => {
    site.write(`../site/extra/${n % 3}.js`, `extra(${n})`).write(`../site/extra/kept${n % 3}.js`, `kept(${n})`);
    site.write(`../site/extra/${n % 3}.html`, script('../a') + script(n % 3) + script(`kept${n % 3}`, ' id="x"'));
  },
  removePages: (site) => site.remove('../site/extra'),
  swap: (site, n) => {
    const isFolder = site.has('../site/news/index.html');
    site.remove('../site/news');
    site.write(isFolder ? '../site/news' : '../site/news/index.html', isFolder ? `${n}` : script('../a'));
  },
  loseCache: (site) => site.remove(CACHE),
};

const COMMANDS = [['build'], ['build'], ['build'], ['clean', '--keep', '1'], ['clean', '--older-than', '0s']];

const STEP = fc.record({
  edits: fc.array(fc.constantFrom(...Object.keys(EDITS)), { minLength: 1, maxLength: 3 }),
  command: fc.constantFrom(...COMMANDS),
  killAt: fc.option(fc.nat(24), { freq: 2 }),
});

test.each([
  [1, {}],
  [2, { manifest: false }],
  [3, { compress: ['gzip'] }],
])('every published page has its files through edits, failures, kills and prunings: seed %i', async (seed, more) => {
  const site = pages(
    {
      'index.html': `${SHEET}${script('a')}<img src="logo.svg">`,
      'app.html': `${SHEET}<script type="module" src="m.ts"></script>`,
      'a.css': sheet(0),
      'a.js': 'a()',
      'm.ts': 'import "./part.ts"',
      'part.ts': 'part()',
      'logo.svg': svg('logo'),
      'back.svg': svg('back'),
      '../killer.cjs': KILLER,
    },
    more,
  );
  await site.build();
  const endings = new Set();
  for (const [n, step] of fc.sample(STEP, { seed, numRuns: Number(process.env.STEPS ?? 30) }).entries()) {
    for (const edit of step.edits) EDITS[edit](site, n);
    site.env = step.killAt === null ? {} : { NODE_OPTIONS: '--require ./killer.cjs', KILL_AT: String(step.killAt) };
    endings.add((await site.run(...step.command)).code);
    expect(brokenUrls(site), `step ${n}: ${JSON.stringify(step)}`).toEqual([]);
  }
  expect(endings).toEqual(new Set([0, 1, null]));

  // Apart from old versions, what is left must not differ from a first build's.
  site.env = {};
  EDITS.mend(site, 0);
  const { err } = await site.ok('build');
  await site.ok('clean', '--older-than', '0s');
  const fresh = site.copy('.', CACHE);
  await fresh.build();
  expect([err, published(site), contentsOf(site)]).toEqual([
    '',
    published(fresh),
    expect.objectContaining(contentsOf(fresh)),
  ]);
});

test.each([{}, { manifest: false }])('a deleted page goes, with %j and no cache', async (settings) => {
  const site = pages({ 'a.html': 'a', 'sub/b.html': 'b' }, settings);
  await site.build();
  site.remove('../site/sub');
  site.remove(CACHE);
  await site.build();
  expect([published(site), site.has('sub')]).toEqual([['a.html'], false]);
});

test('a file of your own in the output folder is never lost', async () => {
  const site = pages({ 'a.html': 'a', 'b.html': 'b' });
  await site.write('a.html', 'mine').write('CNAME', 'mine').build();
  site.write('b.html', 'mine').remove('../site/b.html');
  const { err } = await site.ok('build');
  await site.ok('clean');
  expect([site.list().map((name) => site.read(name)), err]).toEqual([
    ['mine', 'mine', 'mine'],
    expect.stringMatching(/b\.html.*was changed after the build wrote it/),
  ]);
});

test('a file larger than any source may be is copied', async () => {
  const site = pages({ 'index.html': '<video src="film.mp4"></video>', 'film.mp4': '' });
  fs.truncateSync(site.path('../site/film.mp4'), 300e6);
  await site.build();
  expect([fs.statSync(site.path('film.mp4')).size, brokenUrls(site)]).toEqual([300e6, []]);
});

test('check tells a stale site and writes nothing', async () => {
  const site = pages({ 'a.html': 'a' });
  await site.build();
  await site.ok('check');
  const { code, out } = await site.write('../site/a.html', 'new').run('check');
  expect([code, out, site.read('a.html')]).toEqual([1, expect.stringMatching(/^site: stale: .*a\.html/m), 'a']);
});

test('watch follows new pages and rules, and writes a deleted page again', async () => {
  const site = pages({ 'a.html': script('a'), 'a.js': 'a()' });
  await watching(site);
  site.write('../site/new/b.html', script('../a'));
  await expect.poll(() => published(site)).toEqual(['a.html', 'a.js', 'new/b.html']);
  site.configure({}, { html: { folder: 'site', exclude: 'new' }, directory: 'static' });
  await expect.poll(() => site.has('new')).toBe(false);
  site.remove('a.html');
  await expect.poll(() => site.has('a.html')).toBe(true);
});

test('an edit is not missed in a site so large that its state is not saved each time', async () => {
  const many = Array.from({ length: 2500 }, (_, n) => [`${n % 20}/${n}.html`, `${n}${script('../a')}`]);
  const site = pages({ ...Object.fromEntries(many), 'a.js': 'a()' });
  await site.build();
  await site.build();
  for (const text of ['one', 'two', `0${script('../a')}`]) {
    const { out } = await site.write('../site/0/0.html', text).ok('build');
    expect([out, site.read('0/0.html')[0]]).toEqual([expect.stringContaining('2501 files, 1 written'), text[0]]);
  }
  expect(fs.statSync(site.path(`${CACHE}/assets-site`)).size).toBeGreaterThan(1e6);
});
