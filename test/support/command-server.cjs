// Runs one command line after another, as commands.ts sends them.

const { run } = require('../../dist/cli.cjs');

const home = process.cwd();

process.on('message', async ({ args, cwd, env, mark }) => {
  for (const name of Object.keys(process.env)) delete process.env[name];
  Object.assign(process.env, env);
  process.chdir(cwd);
  // As in a process of its own, the command is over when nothing is left to wait for.
  process.channel.unref();
  const { code } = await run(args);
  process.once('beforeExit', () => {
    process.chdir(home);
    process.channel.ref();
    process.stdout.write(`${mark}${code}`);
    process.stderr.write(`${mark}${code}`);
  });
  // The command may itself have ended at such a moment, and Node reports another only after more work.
  setImmediate(() => {});
});

process.on('disconnect', () => process.exit());
