import { assets } from 'assetwright/middleware';
import { expect, test, vi } from 'vitest';
import { KILLER } from './support/killer.ts';
import { pages, script } from './support/pages.ts';
import { django, flask, python, withFrameworks } from './support/python.ts';
import { get, listen } from './support/server.ts';
import { CACHE, css, js, Site } from './support/site.ts';
import { developing } from './support/watch.ts';

const FILES = {
  'a.js': '// a remark\nvar v = 1',
  'a.css': '/* a remark */ p { background: url(i.png) }',
  'i.png': '1',
};
const BUNDLES = {
  app: js(['a.js'], { filters: 'minify' }),
  sheet: css(['a.css'], { filters: 'minify' }),
  fixed: { contents: 'a.js', filters: 'minify', output: 'fixed.js' },
};

async function runDev(site, signal = 'SIGTERM') {
  const running = await developing(site);
  running.child.kill(signal);
  await running.ended;
}

const contentsOf = (site) => Object.fromEntries(site.list().map((name) => [name, site.read(name)]));

test.each([
  ['ended', 'SIGTERM', {}],
  ['was killed', 'SIGKILL', {}],
  ['was killed, with no manifest', 'SIGKILL', { manifest: false }],
  ['was killed, with compressed copies and maps', 'SIGKILL', { compress: true, sourceMaps: true }],
])('after a dev that %s, and with the cache gone, a build leaves what it would have alone', async (_, signal, more) => {
  const site = new Site(FILES, BUNDLES, more);
  const twin = site.copy();
  for (const each of [site, twin]) await each.build();
  await runDev(site.write('i.png', 'only in dev'), signal);
  site.remove(CACHE);
  for (const each of [site, twin]) await each.write('a.js', 'var v = 2').write('i.png', '2').build();
  expect(contentsOf(site)).toEqual(contentsOf(twin));
});

test('a dev that is killed at any write leaves nothing that the next build does not remove', async () => {
  const site = new Site({ ...FILES, '../killer.cjs': KILLER }, BUNDLES);
  await site.build();
  const expected = contentsOf(site);
  for (let count = 0; count < 24; count += 3) {
    site.env = { NODE_OPTIONS: '--require ./killer.cjs', KILL_AT: String(count) };
    await site.run('dev');
    site.env = {};
    site.remove(CACHE);
    await site.build();
    expect(contentsOf(site), `write ${count}`).toEqual(expected);
  }
});

test("a static site has none of dev's files after a build", async () => {
  const site = pages({ 'index.html': script('a'), 'a.js': FILES['a.js'] });
  const twin = site.copy();
  await runDev(site);
  for (const each of [site, twin]) await each.build();
  expect(contentsOf(site)).toEqual(contentsOf(twin));
});

test('the manifest says that it is from dev until its last entry is built, and urls warns', async () => {
  const site = new Site(FILES, BUNDLES);
  await runDev(site);
  await site.ok('build', 'app');
  const { out, err } = await site.ok('urls', 'sheet', '--no-build');
  expect([site.manifest.development, site.read(site.nameOf(out.trim())), err]).toEqual([
    true,
    expect.stringContaining('a remark'),
    expect.stringMatching(/"assets dev" wrote.*\n.*assets build/),
  ]);
  await site.build();
  const remarks = site.list('gen').filter((name) => site.read(`gen/${name}`).includes('a remark'));
  expect([site.manifest.development, remarks, (await site.ok('urls', 'app', '--no-build')).err]).toEqual([
    undefined,
    [],
    '',
  ]);
});

test('a build beside a running dev warns, and stays until the next save', async () => {
  const site = new Site(FILES, BUNDLES);
  const running = await developing(site);
  expect((await site.ok('build')).err).toContain('"assets dev" is running');
  expect(site.has('assets-live.json')).toBe(true);
  site.write('a.css', 'p { top: 0 }');
  await expect.poll(() => site.published('sheet')).toContain('top: 0');
  expect([site.published('app'), running.err]).toEqual(['var v=1;\n', '']);
});

test('the middleware in production serves what dev wrote, and warns once', async () => {
  const site = new Site(FILES, BUNDLES);
  await runDev(site);
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  const middleware = assets({ production: true, manifest: site.path('assets-manifest.json') });
  const { origin } = await listen((request, response) => middleware(request, response, () => response.end()));
  const { text } = await get(origin, site.manifest.bundles.app.urls[0]);
  expect([text, warn.mock.calls]).toEqual([
    expect.stringContaining('var v = 1'),
    [[expect.stringContaining('assets build')]],
  ]);
  warn.mockRestore();
});

withFrameworks('a manifest from dev in Python', (env) => {
  const LISTEN = `import io, logging
logging.disable(logging.NOTSET)
log = io.StringIO()
logging.getLogger("assetwright").addHandler(logging.StreamHandler(log))
`;

  test('Django warns with DEBUG off, in collectstatic and in check --deploy', async () => {
    const site = new Site(FILES, BUNDLES);
    await runDev(site);
    const program = `${LISTEN}
say(["gen/app" in render('{% asset_tags "app" %}') for _ in range(2)])
say(log.getvalue().count("assets build"))
say(checked())
say([each.id for each in checks.run_checks()])
errors = io.StringIO()
call_command("collectstatic", interactive=False, verbosity=0, stderr=errors)
say(errors.getvalue().count("assets build"))`;
    expect(python(site, django() + program, env)).toEqual([[true, true], 1, ['W007'], [], 1]);
    expect(python(site, django('DEBUG=True') + program, env)[1]).toBe(0);
  });

  test('Flask warns with debug off', async () => {
    const site = new Site(FILES, BUNDLES);
    await runDev(site);
    const program = `${LISTEN}
for app.debug in (True, False, False):
    with app.test_request_context(): render("{{ asset_tags('app') }}")
    say(log.getvalue().count("assets build"))`;
    expect(python(site, flask() + program, env)).toEqual([0, 1, 1]);
  });
});
