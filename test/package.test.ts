import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { REPOSITORY, Site } from './support/site.ts';

const SOURCE = join(REPOSITORY, 'src');

/** What each folder may load, besides itself. Types are free to go against the flow. */
const BASICS = ['support', 'registry', 'cache'];
const FLOW = {
  support: [],
  registry: [],
  companions: [],
  page: ['registry'],
  cache: ['support'],
  config: BASICS,
  bundles: [...BASICS, 'config'],
  updaters: BASICS,
  hunks: BASICS,
  filters: [...BASICS, 'config', 'bundles', 'hunks', 'companions'],
  output: [...BASICS, 'config', 'bundles', 'hunks', 'page'],
  build: [...BASICS, 'config', 'bundles', 'updaters', 'hunks', 'filters', 'output', 'page', 'index.js'],
  integrations: [...BASICS, 'config', 'bundles', 'hunks', 'filters', 'page', 'build'],
  cli: [...BASICS, 'config', 'output', 'page', 'build', 'companions'],
};

test('imports follow the one-way flow', () => {
  const folderOf = (path) => relative(SOURCE, path).split(/[/\\]/)[0];
  const files = fs
    .readdirSync(SOURCE, { recursive: true })
    .filter((name) => name.endsWith('.ts') && name !== 'index.ts');
  const against = files.flatMap((name) => {
    const file = join(SOURCE, name);
    const imports = fs
      .readFileSync(file, 'utf8')
      .replace(/^import type [^;]*;/gm, '')
      .matchAll(/(?:from |import\()'(\.[^']*)'/g);
    const allowed = [folderOf(file), ...FLOW[folderOf(file)]];
    return Array.from(imports, ([, path]) => folderOf(resolve(dirname(file), path)))
      .filter((folder) => !allowed.includes(folder))
      .map((folder) => `${name} → ${folder}`);
  });
  expect([files.length > 50, against]).toEqual([true, []]);
});

test.each(['page', 'jsonright'])('assetwright/%s needs no package and nothing of Node', async (entry) => {
  const { metafile, outputFiles } = await build({
    entryPoints: [`dist/${entry}.js`],
    absWorkingDir: REPOSITORY,
    bundle: true,
    write: false,
    metafile: true,
    format: 'esm',
    platform: 'browser',
  });
  expect(Object.keys(metafile.inputs).filter((input) => !input.startsWith('dist/'))).toEqual([]);
  expect(outputFiles[0].text).not.toMatch(/\b(process|Buffer)\./);
});

test('the declarations accept a right config and refuse a wrong one', () => {
  const site = new Site({
    '../package.json': '{ "type": "module" }',
    '../use.ts': `import { defineConfig, TimestampUpdater } from 'assetwright';
      import { loadFixtures } from 'assetwright/db-fixtures';
      import { register } from 'assetwright/jsonright';
      import { assets } from 'assetwright/middleware';
      import { AssetsExtension } from 'assetwright/nunjucks';
      import { WebDeps } from 'assetwright/page';
      export const used = [loadFixtures, new AssetsExtension(assets()), new WebDeps().close()().lib.urls, register(URL, (url) => url.href)];
      defineConfig({ updater: new TimestampUpdater(), bundles: { a: { contents: ['a', { url: 'u' }], filters: ['minify', { name: 'own', input: (text, { source }) => text + source }] } } });
      // @ts-expect-error
      defineConfig({ bundles: { a: { ouput: 'a' } } });`,
  });
  fs.mkdirSync(site.path('../node_modules'));
  for (const [name, target] of [
    ['assetwright', REPOSITORY],
    ['@types', join(REPOSITORY, 'node_modules/@types')],
  ])
    fs.symlinkSync(target, site.path(`../node_modules/${name}`), 'junction');
  const tsc = [
    join(REPOSITORY, 'node_modules/typescript/bin/tsc'),
    '--noEmit',
    '--strict',
    '--module',
    'nodenext',
    '--types',
    'node',
    'use.ts',
  ];
  expect(spawnSync(process.execPath, tsc, { cwd: site.root, encoding: 'utf8' })).toMatchObject({
    status: 0,
    stdout: '',
  });
});
