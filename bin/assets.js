#!/usr/bin/env node
// CommonJS, because starting Node's ES module loader would cost a fifth of a build that has nothing to do.
const command = `${__dirname}/../dist/cli.cjs`;

if (require('node:fs').existsSync(command)) {
  // @ts-expect-error Node 20, whose types are used, has no compile cache.
  require('node:module').enableCompileCache?.();
  require(command).main();
} else {
  process.stderr.write(
    'error: assetwright is not compiled\n  Run "npm run build" in its folder, or install it from a tarball.\n',
  );
  process.exitCode = 1;
}
