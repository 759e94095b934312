import { Command, CommanderError } from 'commander';
import { DefinitionError, problemsOf } from '../support/errors.js';
import { VERSION } from '../support/release.js';
import { build } from './build.js';
import type { CommandContext } from './context.js';
import { Terminal } from './terminal.js';
import { urls } from './urls.js';

type Action<Flags> = (context: CommandContext, names: string[], flags: Flags) => number | Promise<number>;

const PRODUCTION = ['--production', 'as if debug were false'] as const;
const OFFLINE = ['--offline', 'take URL sources from the cache; never use the network'] as const;
const JSON_FLAG = ['--json', 'print the result as JSON'] as const;

const examples = (...lines: string[]): string => `\nExamples:\n${lines.map((line) => `  assets ${line}`).join('\n')}`;

/** Runs a command and turns its end into an exit code: 0 done, 1 a failure, 2 wrong usage or definitions. */
function handle<Flags>(load: () => Action<Flags> | Promise<Action<Flags>>): (this: Command) => Promise<void> {
  return async function () {
    const { config, verbose, quiet, ...flags } = this.optsWithGlobals();
    const terminal = new Terminal(
      verbose === true || /^(1|true)$/.test(process.env.ASSETS_DEBUG ?? ''),
      quiet === true,
    );
    try {
      process.exitCode = await (await load())({ terminal, config }, this.args, flags as Flags);
    } catch (error) {
      if (flags.json) terminal.json({ ok: false, bundles: [], errors: problemsOf(error), warnings: [] });
      terminal.errors(problemsOf(error));
      process.exitCode = error instanceof DefinitionError ? 2 : 1;
    }
  };
}

const program = new Command('assets')
  .description('Builds the scripts, stylesheets, fonts and pictures of a server-rendered site.')
  .version(VERSION)
  .option('-c, --config <file>', 'the config file (default: the nearest assets.config.ts or assets.yml)')
  .option('-v, --verbose', 'log each decision, cache hit, miss and filter run')
  .option('-q, --quiet', 'print only errors and what was asked for')
  .configureHelp({ showGlobalOptions: true })
  .addHelpText('after', examples('init', 'build', 'watch', 'urls app --html', '-c webassets.yml build'))
  .exitOverride();

program
  .command('build')
  .description('build what is stale')
  .argument('[bundle...]', 'bundles to build, with what they require (default: all)')
  .option('-f, --force', 'build without asking the updater')
  .option('--no-cache', 'run every filter again, and keep no result')
  .option(...PRODUCTION)
  .option(...OFFLINE)
  .option(...JSON_FLAG)
  .option('-o, --output <bundle file...>', 'write one bundle to this file, outside the manifest')
  .option('-d, --directory <folder>', 'write the outputs and manifests to this folder')
  .option('--manifest <manifest>', 'in place of the manifest setting, such as json:versions.json')
  .addHelpText('after', examples('build', 'build app theme --force', 'build --production --json'))
  .action(handle(() => build));

program
  .command('urls')
  .description('print the URLs that a page must load, one a line')
  .argument('<bundle...>', 'bundles, externals or packages')
  .option(...JSON_FLAG)
  .option('--html', 'print script and link tags')
  .option('--debug', 'list the sources, as if debug were true')
  .option(...PRODUCTION)
  .option('--no-build', 'read the manifest; build nothing')
  .option(...OFFLINE)
  .addHelpText('after', examples('urls app', 'urls theme app --html', 'urls app --no-build'))
  .action(handle(() => urls));

program
  .command('watch')
  .description('build, and build again on each change')
  .argument('[bundle...]', 'bundles to watch (default: all)')
  .option('--poll', 'look at the files in turn, for containers and network drives')
  .option(...PRODUCTION)
  .option(...OFFLINE)
  .addHelpText('after', examples('watch', 'watch theme --poll'))
  .action(handle(async () => (await import('./watch.js')).watch));

program
  .command('check')
  .description('say what is stale and why; exit 1 if anything is; write nothing')
  .argument('[bundle...]', 'bundles to check (default: all)')
  .option(...PRODUCTION)
  .option(...OFFLINE)
  .option(...JSON_FLAG)
  .addHelpText('after', examples('check', 'check --production'))
  .action(handle(async () => (await import('./check.js')).check));

program
  .command('clean')
  .description('remove what this tool wrote, or only its old versions')
  .option('--keep <count>', 'keep this many versions of each output, the current one included')
  .option('--older-than <age>', 'keep the versions that were replaced less long ago, such as 7d')
  .option('--dry-run', 'list the files, and remove nothing')
  .addHelpText('after', examples('clean', 'clean --keep 3 --older-than 7d --dry-run'))
  .action(handle(async () => (await import('./clean.js')).clean));

program
  .command('inspect')
  .description('show what is in each bundle, and why it is stale')
  .argument('[bundle...]', 'bundles that share a page (default: all)')
  .option(...JSON_FLAG)
  .option('--columns', 'with --json, print each table as columns')
  .option('--html <file>', 'write one page with a treemap and the dependency graph')
  .option(...PRODUCTION)
  .option(...OFFLINE)
  .addHelpText('after', examples('inspect', 'inspect app editor', 'inspect --html report.html'))
  .action(handle(async () => (await import('./inspect.js')).inspect));

program
  .command('init')
  .description('write a config that builds at once')
  .addHelpText('after', examples('init'))
  .action(handle(async () => (await import('./init.js')).init));

program.parseAsync().catch((error: unknown) => {
  if (!(error instanceof CommanderError)) throw error;
  process.exitCode = error.exitCode === 0 ? 0 : 2;
});
