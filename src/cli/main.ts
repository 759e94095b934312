import { Command, CommanderError, Option } from 'commander';
import { DefinitionError, problemsOf } from '../support/errors.js';
import { VERSION } from '../support/release.js';
import { COMMANDS, type CommandSpec } from './commands.js';
import { Terminal } from './terminal.js';

const examplesOf = (lines: readonly string[]): string =>
  `\nExamples:\n${lines.map((line) => `  assets ${line}`).join('\n')}`;

interface Ending {
  /** 0 done, 1 a failure, 2 wrong usage or definitions. */
  code: number;
  terminal: Terminal;
}

/** What bin/assets.js calls. */
export async function main(): Promise<void> {
  const { code, terminal } = await run(process.argv.slice(2));
  process.exitCode = code;
  // Left to end by itself, Node would first take its heap apart.
  process.once('beforeExit', () => process.exit());
  // A timer or a socket that a plugin left open must not keep a finished command alive.
  setInterval(() => terminal.isFlushed && process.exit(), 1000).unref();
}

/** Runs one command line, and leaves the process as it is. */
export async function run(args: readonly string[]): Promise<Ending> {
  const usage = new Terminal(false, false);
  let ending = { code: 0, terminal: usage };
  const program = programOf(usage);
  // Declaring a command takes time, so when the first word names one, the others are left out.
  const [first = ''] = args;
  for (const [name, spec] of Object.entries(COMMANDS)) {
    if (name !== first && Object.hasOwn(COMMANDS, first)) continue;
    const command = declare(program, name, spec);
    command.action(async () => {
      ending = await execute(spec, command);
    });
  }
  try {
    await program.parseAsync(args, { from: 'user' });
    return ending;
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    return { code: error.exitCode === 0 ? 0 : 2, terminal: usage };
  }
}

function programOf(usage: Terminal): Command {
  return new Command('assets')
    .configureOutput({ writeOut: (text) => usage.write(1, text), writeErr: (text) => usage.write(2, text) })
    .description('Builds the scripts, stylesheets, fonts and images of a server-rendered site.')
    .version(VERSION)
    .option('-c, --config <file>', 'the config file (default: the nearest assets.config.ts or assets.yml)')
    .option('-v, --verbose', 'log each decision, cache hit, miss and filter run')
    .option('-q, --quiet', 'print only errors and what was asked for')
    .configureHelp({ showGlobalOptions: true })
    .addHelpText('after', examplesOf(['init', 'dev', 'build', 'urls app --html', '-c webassets.yml build']))
    .exitOverride();
}

function declare(program: Command, name: string, spec: CommandSpec): Command {
  const command = program.command(name).description(spec.description).addHelpText('after', examplesOf(spec.examples));
  if (spec.argument) command.argument(...spec.argument);
  for (const option of spec.options) command.option(...option);
  for (const flag of spec.hiddenOptions ?? []) command.addOption(new Option(flag).hideHelp());
  return command;
}

async function execute({ load }: CommandSpec, command: Command): Promise<Ending> {
  const { config, verbose, quiet, ...flags } = command.optsWithGlobals();
  const terminal = new Terminal(verbose === true || /^(1|true)$/.test(process.env.ASSETS_DEBUG ?? ''), quiet === true);
  try {
    if (flags.debug && flags.production)
      throw new DefinitionError({ message: '--debug and --production exclude each other', cure: 'Choose one.' });
    return { code: await (await load())({ terminal, config }, command.args, flags as never), terminal };
  } catch (error) {
    if (flags.json) terminal.json({ ok: false, bundles: [], errors: problemsOf(error), warnings: [] });
    terminal.errors(problemsOf(error));
    return { code: error instanceof DefinitionError ? 2 : 1, terminal };
  }
}
