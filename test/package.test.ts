import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { DepsRegistry } from 'assetwright';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { REPOSITORY, Site } from './support/site.ts';

const SOURCE = join(REPOSITORY, 'src');

/** What each folder may import besides itself, types included. */
const BASICS = ['support', 'registry', 'cache'];
const PLANNING = [...BASICS, 'config', 'bundles', 'hunks'];
const FLOW = {
  support: [],
  registry: [],
  companions: [],
  page: ['registry'],
  cache: ['support'],
  network: ['support', 'cache'],
  hunks: ['support', 'network'],
  languages: ['support', 'hunks'],
  images: ['support', 'cache'],
  updaters: BASICS,
  config: [...BASICS, 'page', 'network', 'languages', 'hunks', 'updaters', 'images'],
  bundles: [...BASICS, 'hunks', 'config', 'languages'],
  pipeline: [...PLANNING, 'languages'],
  filters: [...PLANNING, 'languages', 'pipeline', 'companions'],
  output: [...PLANNING, 'page'],
  retention: [...PLANNING, 'page', 'output', 'images'],
  markup: [...BASICS, 'hunks', 'config', 'languages', 'images'],
  site: [...PLANNING, 'languages', 'markup', 'page', 'output', 'retention', 'images'],
  environment: [
    ...PLANNING,
    'images',
    'markup',
    'site',
    'languages',
    'retention',
    'updaters',
    'network',
    'pipeline',
    'filters',
    'output',
    'page',
  ],
  integrations: [...PLANNING, 'languages', 'pipeline', 'filters', 'output', 'page', 'environment'],
  'index.ts': [...PLANNING, 'updaters', 'pipeline', 'environment'],
  cli: [
    ...BASICS,
    'hunks',
    'bundles',
    'config',
    'markup',
    'languages',
    'output',
    'page',
    'environment',
    'integrations',
    'companions',
    'index.ts',
  ],
};

const IMPORTS = new Map(
  fs
    .readdirSync(SOURCE, { recursive: true })
    .filter((name) => name.endsWith('.ts'))
    .map((name) => {
      const paths = fs.readFileSync(join(SOURCE, name), 'utf8').matchAll(/(?:from |import\()'(\.[^']*)\.js'/g);
      return [name, Array.from(paths, ([, path]) => relative(SOURCE, resolve(SOURCE, dirname(name), `${path}.ts`)))];
    }),
);

test('imports follow the one-way flow', () => {
  const folderOf = (name) => name.split(/[/\\]/)[0];
  const against = [...IMPORTS].flatMap(([name, imports]) =>
    imports
      .filter((each) => ![folderOf(name), ...FLOW[folderOf(name)]].includes(folderOf(each)))
      .map((each) => `${name} → ${each}`),
  );
  expect([IMPORTS.size > 50, against]).toEqual([true, []]);
});

test('no imports form a circle', () => {
  const registry = new DepsRegistry();
  for (const [name, deps] of IMPORTS) registry.admit({ name, deps });
  expect(() => registry.close()).not.toThrow();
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
