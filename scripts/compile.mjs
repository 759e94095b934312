// Compiles src/ into dist/. With --types, also the declarations.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const require = createRequire(import.meta.url);
const { version, dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

function hashOfSources() {
  const names = readdirSync('src', { recursive: true, encoding: 'utf8' }).map((name) => name.replaceAll('\\', '/'));
  const hash = createHash('sha256');
  for (const name of names.filter((each) => each.endsWith('.ts')).sort()) hash.update(readFileSync(join('src', name)));
  return hash.digest('hex').slice(0, 16);
}

const liveClient = await build({
  entryPoints: ['clients/browser/live.ts'],
  bundle: true,
  write: false,
  target: 'es2020',
});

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
    __LIVE_CLIENT__: JSON.stringify(liveClient.outputFiles[0].text),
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

/** One script, which bin/assets.js loads. Each module in it is set up only when a command first imports it. */
async function compileCommand() {
  const licence = readFileSync(join(dirname(require.resolve('commander')), 'LICENSE'), 'utf8');
  await build({
    ...common,
    entryPoints: { cli: 'src/cli/main.ts' },
    format: 'cjs',
    outExtension: { '.js': '.cjs' },
    external: common.external.filter((name) => name !== 'commander'),
    define: { ...common.define, 'import.meta.filename': '__filename' },
    minifyWhitespace: true,
    lineLimit: 200,
    banner: { js: `/* Holds commander:\n${licence}*/` },
    plugins: [lazyChildProcess],
  });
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
