// The least that a script must do to minify the same files: no cache, no checks, no fonts, no manifest.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { transform } from 'esbuild';
import fastGlob from 'fast-glob';
import { transform as lightning } from 'lightningcss';

async function minify(file) {
  const code = readFileSync(file);
  if (file.endsWith('.js')) return (await transform(code, { minify: true, charset: 'utf8' })).code;
  return lightning({ filename: file, code, minify: true, errorRecovery: true }).code.toString();
}

mkdirSync('static/gen', { recursive: true });
await Promise.all(
  Object.values(JSON.parse(readFileSync('bundles.json', 'utf8'))).map(async ({ contents, output }) => {
    const files = contents.flatMap((pattern) => fastGlob.sync(`static/${pattern}`).sort());
    writeFileSync(`static/${output.replace('%(version)s', 'bare')}`, (await Promise.all(files.map(minify))).join('\n'));
  }),
);
