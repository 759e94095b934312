import fs from 'node:fs';
import { join } from 'node:path';
import { loadFixtures } from 'assetwright/db-fixtures';
import { WebDeps } from 'assetwright/page';
import { expect, test } from 'vitest';
import { js, REPOSITORY, Site } from './support/site.ts';
import { Sqlite as Database, withSqlite } from './support/tools.ts';

// Each file was written by the release that brought its format. Users have such files, so these never change.
const stored = (name) => join(REPOSITORY, 'fixtures/formats', name);

test('a manifest of format 1 opens whole, for pages and for builds', async () => {
  const text = fs.readFileSync(stored('manifest-1.json'), 'utf8');
  const page = WebDeps.fromManifest(JSON.parse(text), { choice: 'cdn' }).close()();
  page.package('route');
  expect(String(page)).toMatch(
    /^<link .*theme\.css\?\w+" integrity=.*\n<script src="\/cdn\/maps\.js">.*\n<script src=".*app\.\w+\.js" defer integrity=.*\n<script>start\(\)/,
  );
  expect(page.asset('img/i.svg')).toMatch(/^\/static\/gen\/img\/i\.\w{8}\.svg$/);

  const site = new Site({ 'a.js': '', 'assets-manifest.json': text }, { other: js(['a.js']) });
  await site.ok('build', 'other');
  expect(site.manifest.bundles).toMatchObject(JSON.parse(text).bundles);
});

test.each(['site-in-manifest-1.json', 'site-record-1.json'])('the site in %s is updated in place', async (name) => {
  const files = Object.entries(JSON.parse(fs.readFileSync(stored(name), 'utf8')));
  const site = new Site(Object.fromEntries(files.map(([file, text]) => [`../${file}`, text])));
  site.configure({}, { html: { folder: 'site', exclude: 'notes.txt' }, directory: 'dist' });
  site.write('../site/a.js', 'other()').remove('../site/old.html');
  const { err } = await site.ok('build');
  expect(err.match(/^warning: .*/gm)).toEqual([expect.stringMatching(/notes\.txt: this file was published before/)]);
  expect(site.list('../dist').filter((file) => !file.startsWith('gen/'))).toEqual([
    'a.js',
    'assets-manifest.json',
    'assets-site.json',
    'i.svg',
    'index.html',
  ]);
  expect(site.read(`../dist/${/src="(.*?)"/.exec(site.read('../dist/index.html'))[1]}`)).toContain('other()');
  await site.ok('clean');
  expect(site.list('../dist')).toEqual([]);
});

withSqlite('SQLite', () => {
  test('database fixtures of format 1 open whole', async () => {
    const database = new Database(':memory:').exec(
      'CREATE TABLE things (id INTEGER PRIMARY KEY, parent INTEGER REFERENCES things, value)',
    );
    await loadFixtures(database, stored('db-fixtures-1.js'));
    expect(database.prepare('SELECT parent, quote(value) FROM things ORDER BY id').raw().all()).toEqual([
      [2, '9223372036854775807'],
      [null, "X'00FF'"],
      [1, '1.0'],
      [1, "'é'"],
    ]);
  });
});
