// Compiles src/ into dist/. With --types, also the declarations.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build, transform } from 'esbuild';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const require = createRequire(import.meta.url);
const { version, dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

function hashOfSources() {
  const names = readdirSync('src', { recursive: true, encoding: 'utf8' }).map((name) => name.replaceAll('\\', '/'));
  const hash = createHash('sha256');
  for (const name of names.filter((each) => each.endsWith('.ts')).sort()) hash.update(readFileSync(join('src', name)));
  return hash.digest('hex').slice(0, 16);
}

/** @param {string} name @param {'iife' | 'esm'} format */
async function browserScript(name, format) {
  const entryPoints = [`clients/browser/${name}.ts`];
  const { outputFiles } = await build({ entryPoints, format, bundle: true, write: false, target: 'es2020' });
  return JSON.stringify(outputFiles[0].text);
}

/** @satisfies {import('esbuild').BuildOptions} */
const common = {
  bundle: true,
  format: 'esm',
  target: 'node20.19',
  platform: 'node',
  external: Object.keys(dependencies),
  outdir: 'dist',
  logLevel: 'warning',
  define: {
    __LIVE_CLIENT__: await browserScript('live', 'iife'),
    __HOT_WORKERS__: await browserScript('hot-workers', 'esm'),
    __VERSION__: JSON.stringify(version),
    __SOURCE_HASH__: JSON.stringify(hashOfSources()),
  },
};

async function compileLibraries() {
  const entryPoints = {
    index: 'src/index.ts',
    page: 'src/page/index.ts',
    middleware: 'src/integrations/middleware.ts',
    nunjucks: 'src/integrations/nunjucks.ts',
  };
  await build({ ...common, splitting: true, entryPoints });
  await build({
    ...common,
    entryPoints: {
      jsonright: 'src/companions/jsonright/index.ts',
      'db-fixtures': 'src/companions/db-fixtures/index.ts',
    },
  });
}

/** commander needs child_process only for commands that are programs of their own, and it is slow to load. */
/** @type {import('esbuild').Plugin} */
const lazyChildProcess = {
  name: 'lazy-child-process',
  setup(plugin) {
    plugin.onResolve({ filter: /^node:child_process$/ }, ({ importer, path }) =>
      importer.includes('commander') ? { path, namespace: 'lazy' } : undefined,
    );
    plugin.onLoad({ filter: /./, namespace: 'lazy' }, () => ({
      contents: "exports.spawn = (...args) => require('child_process').spawn(...args);",
    }));
  },
};

const MAIN = JSON.stringify(resolve('src/cli/main.ts'));

/** With every lazy import reaching all that the command starts with, esbuild leaves that in one file. */
/** @type {import('esbuild').Plugin} */
const wholeCore = {
  name: 'whole-core',
  setup(plugin) {
    plugin.onResolve({ filter: /^\./ }, ({ kind, path, resolveDir }) =>
      kind === 'dynamic-import' ? { path: relative('.', join(resolveDir, path)), namespace: 'late' } : undefined,
    );
    plugin.onLoad({ filter: /./, namespace: 'late' }, ({ path }) => ({
      contents: `import ${MAIN}; export * from ${JSON.stringify(resolve(path))};`,
      resolveDir: '.',
    }));
  },
};

/** CommonJS, for bin/assets.js. Parsing is much of a short run, so what few runs need is in files of its own. */
async function compileCommand() {
  const licence = readFileSync(join(dirname(require.resolve('commander')), 'LICENSE'), 'utf8');
  const { outputFiles } = await build({
    ...common,
    stdin: { contents: `export * from ${MAIN};`, resolveDir: '.' },
    entryNames: 'cli',
    chunkNames: 'cli-[hash]',
    splitting: true,
    write: false,
    outExtension: { '.js': '.cjs' },
    external: common.external.filter((name) => name !== 'commander'),
    define: { ...common.define, 'import.meta.filename': '__filename' },
    plugins: [lazyChildProcess, wholeCore],
  });
  mkdirSync('dist', { recursive: true });
  for (const { path, text } of outputFiles) {
    // Plugins are ES modules, and are imported. The command's own files are required.
    const required = text.replace(/\bimport\(("\.\/cli-\w+\.cjs")\)/g, 'Promise.resolve().then(() => require($1))');
    const { code } = await transform(required, {
      format: 'cjs',
      target: common.target,
      minify: true,
      lineLimit: 200,
      banner: text.includes('node_modules/commander/') ? `/* Holds commander:\n${licence}*/` : '',
    });
    writeFileSync(path, code);
  }
}

async function compileSchema() {
  const contents = `import { jsonSchema } from './config/checking/json-schema.js';
    import { BUILTIN_FILTERS } from './filters/index.js';
    console.log(JSON.stringify(jsonSchema(BUILTIN_FILTERS)));`;
  await build({ ...common, stdin: { contents, resolveDir: 'src' } });
  writeFileSync('dist/schema.json', execFileSync(process.execPath, ['dist/stdin.js']));
  rmSync('dist/stdin.js');
}

function compileTypes() {
  const tsc = join(dirname(require.resolve('typescript/package.json')), 'bin/tsc');
  const flags = ['--noEmit', 'false', '--declaration', '--emitDeclarationOnly', '--outDir', 'dist/types'];
  execFileSync(process.execPath, [tsc, ...flags], { stdio: 'inherit' });
}

rmSync('dist', { recursive: true, force: true });
await Promise.all([compileLibraries(), compileCommand(), compileSchema()]);

if (process.argv.includes('--types')) compileTypes();
