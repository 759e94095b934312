import { generateKeyPairSync } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { brokenUrls, git, pages, project, published, script } from './support/pages.ts';
import { Site, svg } from './support/site.ts';

const { privateKey, publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const PEM = privateKey.export({ type: 'pkcs8', format: 'pem' });

const holding = (site, text) => site.list().filter((name) => site.read(name).includes(text));

test('dotfiles and node_modules are private in any folder, but for what servers read', async () => {
  const served = ['.htaccess', '.nojekyll', '.well-known/security.txt', 'index.html'];
  const hidden = ['.env', '.ssh/config', 'sub/.npmrc', '.well-known/.env', 'node_modules/x/a.js'];
  const site = pages(Object.fromEntries([...served, ...hidden].map((name) => [name, 'x'])));
  const { out } = await site.ok('build');
  expect(published(site)).toEqual(served);
  expect(out).toMatch(/^Left out of the site: \.env, \.ssh\/, .*node_modules\/ \(packages\)\.\n.*"include"/m);
});

test('a private key is known by its content, and a text about keys is public', async () => {
  const site = pages({
    'a.txt': PEM,
    'b.bin': privateKey.export({ type: 'pkcs8', format: 'der' }),
    'c.json': JSON.stringify({ type: 'service_account', private_key: PEM }),
    'd.json': JSON.stringify(privateKey.export({ format: 'jwk' })),
    'e.txt': Buffer.from(`\ufeff${PEM}`, 'utf16le'),
    'f.log': 'x'.repeat(2 ** 20 - 20) + PEM,
    'library.js': 'const header = "-----BEGIN PRIVATE KEY-----"',
    'public.pem': publicKey.export({ type: 'spki', format: 'pem' }),
  });
  await site.build();
  expect(published(site)).toEqual(['library.js', 'public.pem']);
});

test('a private file that a page or a stylesheet names is in no output, and the build says so', async () => {
  const site = pages({
    'index.html': `${script('key')}${script('.hidden/a')}<link rel="stylesheet" href="a.css"><img src="out.svg">`,
    'key.js': `const secret = ${JSON.stringify(PEM)}`,
    '.hidden/a.js': 'secret()',
    '.hidden/b.svg': svg('secret'),
    'a.css': 'p { background: url(.hidden/b.svg) }',
  });
  fs.symlinkSync(new Site({ 'a.svg': svg('secret') }).path('a.svg'), site.path('../site/out.svg'));
  const { err } = await site.ok('build');
  expect([holding(site, 'secret'), err.match(/\S+(?= is loaded but not published)/g).sort()]).toEqual([
    [],
    ['.hidden/a.js', '.hidden/b.svg', 'key.js', 'out.svg'],
  ]);
});

test('a link is followed inside the project, unless it leads to a private file', async () => {
  const site = pages({ 'index.html': 'x', '../shared/a.txt': 'a', '../.env': 'secret' });
  fs.symlinkSync('../shared', site.path('../site/shared'));
  fs.symlinkSync('../.env', site.path('../site/settings.txt'));
  fs.symlinkSync('.', site.path('../site/loop'));
  await site.build();
  expect(published(site)).toEqual(['index.html', 'shared/a.txt']);
});

describe.each([
  ['git', (site) => git(site.root, 'init')],
  ['no repository', () => {}],
])('with %s', (_, prepare) => {
  test('what is ignored is private, unless a page or its stylesheet names it', async () => {
    const site = project({
      '.gitignore': '*.sqlite3\n/made/\nnode_modules\n*.log\n!kept.log',
      'sub/.gitignore': 'local.json',
      'index.html': '<link rel="stylesheet" href="made/a.css"><link rel="stylesheet" href="node_modules/x/x.css">',
      'made/a.css': 'p { background: url(a.svg) }',
      'made/a.svg': svg('a'),
      'node_modules/x/x.css': 'p { top: 0 }',
      ...Object.fromEntries(
        ['shop.sqlite3', 'a.log', 'kept.log', 'local.json', 'sub/local.json', 'made/b.txt', 'node_modules/x/y.js'].map(
          (name) => [name, 'x'],
        ),
      ),
    });
    prepare(site);
    await site.build();
    expect([published(site), brokenUrls(site)]).toEqual([
      ['index.html', 'kept.log', 'local.json', 'made/a.css', 'made/a.svg', 'node_modules/x/x.css'],
      [],
    ]);
  });

  test("a generator's folder that is ignored as a whole is published whole", async () => {
    const site = pages({ 'index.html': 'x', 'a.log': 'x', '../.gitignore': 'site\n*.log' });
    prepare(site);
    await site.build();
    expect(published(site)).toEqual(['a.log', 'index.html']);
  });
});

test('git is asked: a committed file is public, and its own exclude list counts from the next build', async () => {
  const site = project({ '.gitignore': '*.pdf', 'index.html': 'x', 'a.pdf': 'x', 'b.pdf': 'x', 'notes.txt': 'x' });
  git(site.root, 'init');
  git(site.root, 'add', '--force', 'a.pdf');
  await site.build();
  expect(published(site)).toEqual(['a.pdf', 'index.html', 'notes.txt']);
  await site.write('../.git/info/exclude', 'notes.txt').build();
  expect(published(site)).toEqual(['a.pdf', 'index.html']);
});

test('an earlier output folder is not published', async () => {
  const site = project({ 'index.html': 'x' });
  await site.ok('build', '--directory', 'earlier');
  await site.build();
  expect(published(site)).toEqual(['index.html']);
});

test('exclude wins over include, a later ! takes back, and a wildcard does not include dotfiles', async () => {
  const names = ['drafts/a.html', 'drafts/ready.html', 'data/a.json', 'data/b.json', 'data/.env', '.domains'];
  const site = project(
    { '.gitignore': 'data', ...Object.fromEntries(names.map((name) => [name, 'x'])) },
    { exclude: ['drafts', '!drafts/ready.html', 'data/b.json'], include: ['data/**', '.domains'] },
  );
  await site.build();
  expect(published(site)).toEqual(['.domains', 'data/a.json', 'drafts/ready.html']);
});

test('a file that becomes private goes, with its versioned copies and the bundles that held it', async () => {
  const page = `${script('a')}<img src="a.svg">`;
  const site = project({ 'index.html': page, 'a.js': 'secret()', 'a.svg': svg('secret'), 'b.txt': 'secret' });
  await site.build();
  expect(holding(site, 'secret')).toHaveLength(5);
  const { err } = await site.write('../index.html', 'x').write('../.gitignore', 'a.*\nb.txt').ok('build');
  expect([holding(site, 'secret'), err]).toEqual([[], expect.stringMatching(/published before.*3 places/)]);
});

test('a link in the output folder cannot make the build overwrite a page', async () => {
  const site = pages({ 'sub/a.html': script('../a'), 'a.js': 'a()' });
  fs.mkdirSync(site.path('.'));
  fs.symlinkSync(join(site.root, 'site/sub'), site.path('sub'));
  expect([(await site.run('build')).code, site.read('../site/sub/a.html')]).toEqual([1, script('../a')]);
});

test('a module that must be built publishes no dotfile and no key, and an excluded import is told', async () => {
  const entry = (name) => `<script type="module" src="${name}.ts"></script>`;
  const importing = (name) => `import data from '${name}'; console.log(data)`;
  const site = pages(
    {
      'index.html': ['dot', 'key', 'excluded'].map(entry).join(''),
      'dot.ts': importing('./.env.json'),
      '.env.json': '"secret"',
      'key.ts': importing('../account.json'),
      '../account.json': JSON.stringify(['secret', PEM]),
      'excluded.ts': importing('./data.json'),
      'data.json': '1',
      'commented.txt': `${PEM.replace(/^/gm, '# ')}secret`,
    },
    { html: { folder: 'site', exclude: 'data.json' } },
  );
  const { err } = await site.ok('build');
  expect([holding(site, 'secret'), err.match(/\S+ is (loaded|excluded)/g)]).toEqual([
    [],
    ['.env.json is loaded', '../account.json is loaded', 'data.json is excluded'],
  ]);
});

test("a workspace's package, and what inline code loads, are published, and the config's imports are not", async () => {
  const site = project({
    '.gitignore': 'made',
    'index.html': `<link rel="stylesheet" href="node_modules/ui/a.css"><script data-main="made/main"></script>
      <script>window.$ || document.write('<script src="made/fallback.js"><\\/script>'); fetch('made/local.json')</script>`,
    ...Object.fromEntries(['main.js', 'fallback.js', 'local.json'].map((name) => [`made/${name}`, '1'])),
    'settings.ts': 'export default { html: ".", directory: "static" }',
    'node_modules/.keep': '',
  });
  site.script('export { default } from "./settings.ts"');
  fs.symlinkSync(new Site({ 'package.json': '{}', 'a.css': '' }).path('.'), site.path('../node_modules/ui'));
  await site.build();
  expect(published(site)).toEqual(['index.html', 'made/fallback.js', 'made/main.js', 'node_modules/ui/a.css']);
});

test("another bundler's assets-manifest.json is not replaced in silence", async () => {
  const site = pages({ 'index.html': 'x', 'assets-manifest.json': '{"main.js":"main.1.js"}' });
  expect((await site.run('build')).err).toMatch(/both write assets-manifest\.json\n.*"manifest"/);
  await site.configure({}, { html: 'site', directory: 'static', manifest: 'ours.json' }).build();
  expect(site.read('assets-manifest.json')).toContain('main.1.js');
});
