// Prints the table of docs/jsonright.md: the list of Node.js releases, as rows and as columns.
import { createRequire } from 'node:module';
import { gzipSync } from 'node:zlib';
import { pivot } from 'assetwright/jsonright';

const require = createRequire(import.meta.url);
const rows = require('node-releases/data/processed/envs.json');
console.log(`node-releases ${require('node-releases/package.json').version}: ${rows.length} rows`);
for (const [form, value] of Object.entries({ rows, columns: pivot(rows) })) {
  const json = JSON.stringify(value);
  console.log(`| ${form} | ${Buffer.byteLength(json)} | ${gzipSync(json, { level: 9 }).length} |`);
}
