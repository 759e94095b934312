#!/usr/bin/env node
// This file is CommonJS, and the command is one script with its bytecode beside it: starting Node's ES module loader and
// compiling the source would together cost more than a whole build that has nothing to do.
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { Script } = require('node:vm');

const filename = join(__dirname, '../dist/cli.cjs');

function readIfThere(path, encoding) {
  try {
    return readFileSync(path, encoding);
  } catch {
    return undefined;
  }
}

const source = readIfThere(filename, 'utf8');
if (source) {
  // V8 passes over bytecode that another release of Node made, and compiles the source instead.
  const script = new Script(source, { filename, cachedData: readIfThere(`${filename}.bytecode`) });
  script.runInThisContext()(require, filename, (specifier) => import(specifier));
} else {
  process.stderr.write(
    'error: assetwright is not compiled\n  Run "npm run build" in its folder, or install it from a tarball.\n',
  );
  process.exitCode = 1;
}
