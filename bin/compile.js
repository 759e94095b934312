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
const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
const sources = readdirSync('src', { recursive: true })
  .filter((name) => name.endsWith('.ts'))
  .map((name) => name.replaceAll('\\', '/'))
  .sort();
const sourceHash = sources
  .reduce((hash, name) => hash.update(readFileSync(join('src', name))), createHash('sha256'))
  .digest('hex');

const common = {
  bundle: true,
  format: 'esm',
  target: 'node20.19',
  platform: 'node',
  packages: 'external',
  outdir: 'dist',
  logLevel: 'warning',
  define: { __VERSION__: JSON.stringify(version), __SOURCE_HASH__: JSON.stringify(sourceHash.slice(0, 16)) },
};

rmSync('dist', { recursive: true, force: true });
await build({
  ...common,
  splitting: true,
  entryPoints: {
    cli: 'src/cli/main.ts',
    index: 'src/index.ts',
    page: 'src/page/index.ts',
    middleware: 'src/integrations/middleware.ts',
    nunjucks: 'src/integrations/nunjucks.ts',
  },
});
await build({
  ...common,
  entryPoints: { jsonright: 'src/companions/jsonright/index.ts', 'db-fixtures': 'src/companions/db-fixtures/index.ts' },
});

await build({ ...common, entryPoints: { schema: 'src/config/json-schema.ts' } });
writeFileSync('dist/schema.json', `${JSON.stringify((await import('../dist/schema.js')).jsonSchema())}\n`);
rmSync('dist/schema.js');

if (process.argv.includes('--types')) {
  const tsc = join(dirname(require.resolve('typescript/package.json')), 'bin/tsc');
  execFileSync(
    process.execPath,
    [tsc, '--noEmit', 'false', '--declaration', '--emitDeclarationOnly', '--outDir', 'dist/types'],
    { stdio: 'inherit' },
  );
}
