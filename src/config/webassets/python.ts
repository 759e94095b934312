import { join, resolve } from 'node:path';
import { CHANGED_WHILE_READ, Recorder } from '../../cache/recorder.js';
import { PASSING_VARIABLE, statOf } from '../../cache/snapshot.js';
import type { Hunk } from '../../hunks/hunk.js';
import { digestOf } from '../../support/digest.js';
import { DefinitionError, messageOf } from '../../support/errors.js';
import { findProgram } from '../../support/packages.js';
import { nameFrom } from '../../support/paths.js';
import { answerOf } from '../../support/settled.js';
import type { ConfigValues } from '../checking/settings.js';
import type { DebugLevel, FilterContext, FilterUse, Stage } from '../filter.js';
import { WEBASSETS_FILTERS } from './filter-names.js';
import type { Reply } from './python-process.js';
import { PythonProcess } from './python-process.js';

/** What a Python application says of itself. Its bundles are written as a config's, with every path resolved. */
export interface Application {
  process: PythonProcess;
  bundles: Record<string, unknown>;
  directory: string | null;
  url: string | null;
  loadPath: string[];
  urlMapping: Record<string, string>;
  filters: ReadonlyMap<string, FilterUse>;
  warnings: [message: string, cure: string][];
  /** For Django: what its finders gave for the names that were asked, and the folder that collectstatic fills. */
  staticFiles?: Record<string, string>;
  staticRoot?: string | null;
}

interface Described extends Omit<Application, 'filters' | 'process'> {
  filters: Record<string, { name: string; stages: Stage[]; maxDebugLevel: DebugLevel; kind: string }>;
  installed: string[];
}

/** The filters of webassets that are built in here, with the config keys that each takes. */
const NATIVE = Object.fromEntries([
  ...['cssrewrite', 'postcss', 'typescript'].map((name) => [name, []]),
  ...Object.entries(WEBASSETS_FILTERS).map(([name, { config = {}, args }]) => [
    name,
    [...Object.keys(config), ...(args ? [args[0]] : [])],
  ]),
]);

/** Imports the application, and asks its webassets environment for its bundles and those of the template tags. */
export async function loadApplication(
  setting: NonNullable<ConfigValues['python']>,
  questions: { known: readonly string[]; tags: Record<string, unknown>; staticNames: readonly string[] },
  into: Recorder,
): Promise<Application> {
  const { environment, interpreter: named } =
    typeof setting === 'string' ? { environment: setting, interpreter: undefined } : setting;
  const interpreter = findInterpreter(named, into);
  const started = Date.now();
  const python = new PythonProcess(interpreter, into.root);
  const { value, error, reads } = await answerOf('importing the application', () =>
    python.ask<Described>({ environment, ...questions, filters: NATIVE }),
  ).catch((failure): Reply<Described> => ({ error: messageOf(failure), reads: [] }));
  const imported = new Recorder(into.snapshot);
  // A listing says which files are in which bundle, and nothing of a filter.
  for (const [kind, name] of reads) {
    if (kind === 'env' && !PASSING_VARIABLE.test(name)) imported.note(kind, name);
    if (kind === 'file' || kind === 'folder') (kind === 'file' ? imported : into).notePath(kind, name);
    if (kind === 'file' && (statOf(name)?.ctimeMs ?? 0) > started)
      into.absorb({ [`file:${nameFrom(into.root, name)}`]: CHANGED_WHILE_READ });
  }
  into.absorb(imported.reads);
  if (!value) {
    python.stop();
    throw new DefinitionError({
      message: `the Python application ${environment} could not be loaded:\n${error?.replace(/^/gm, '  | ')}`,
      cure: /TypeError: .*missing \d+ required/.test(error ?? '')
        ? `If that is the factory, give its arguments, as in python: 'app:create_app("development")'.`
        : `It ran with ${interpreter}. If that is the wrong Python, activate the virtual environment, or set python: { environment, interpreter }.`,
    });
  }
  const code = digestOf([Object.entries(imported.reads).sort(), value.installed]);
  const filters = Object.entries(value.filters).map(([key, { stages, kind, ...traits }]): [string, FilterUse] => {
    const methods = stages.map((stage) => [
      stage,
      (input: string | readonly Hunk[], context: FilterContext) => runFilter(python, key, stage, input, context),
    ]);
    return [
      key,
      {
        ...traits,
        ...Object.fromEntries(methods),
        identity: `python ${kind}`,
        key: digestOf([key, code]),
        custom: true,
      },
    ];
  });
  return { ...value, process: python, filters: new Map(filters) };
}

async function runFilter(
  python: PythonProcess,
  filter: string,
  stage: Stage,
  input: string | readonly Hunk[],
  context: FilterContext,
): Promise<string> {
  const parts = typeof input === 'string' ? [] : input.map(({ text, origin }) => [text, origin.path ?? origin.name]);
  const call = { stage, text: typeof input === 'string' ? input : '', path: context.path ?? context.source, parts };
  const { value, error, reads } = await python.ask<string>({ filter, call });
  const { recorder } = context as FilterContext & { recorder: Recorder };
  for (const [kind, name] of reads) {
    if (kind === 'file' || kind === 'folder') recorder.notePath(kind === 'file' ? kind : 'listing', name);
    else if (kind === 'write') warnOfWrite(name, context as FilterContext & Warner);
    else if (!PASSING_VARIABLE.test(name)) recorder.note(kind, name);
  }
  // As for the command filter, the likeliest things stand for what another process reads.
  if (reads.some(([kind]) => kind === 'program')) recorder.note('env', 'NODE_ENV');
  if (value === undefined) throw new Error(`\n${error?.replace(/^/gm, '  | ')}`);
  return value;
}

type Warner = { warn(message: string, location: undefined, cure: string): void };

/** webassets gives a filter the output's path, and some write a compressed copy there, which no build would know of. */
function warnOfWrite(path: string, context: FilterContext & Warner): void {
  if (!/\.(gz|br|map)$/.test(path)) return;
  const cure = path.endsWith('.map') ? 'the setting "sourceMaps"' : 'the setting compress: true';
  const message = `a Python filter wrote ${nameFrom(context.root, path)} by itself, which is not published with the output`;
  context.warn(message, undefined, `Remove that filter, and use ${cure}.`);
}

/** The active virtual environment, or else the project's own, or else the system's Python. */
function findInterpreter(named: string | undefined, recorder: Recorder): string {
  const inside = process.platform === 'win32' ? ['Scripts/python.exe', 'python.exe'] : ['bin/python'];
  // On Windows the other two are often only a pointer to the store.
  const programs = [...(process.platform === 'win32' ? ['py'] : []), 'python3', 'python'];
  const homes = [process.env.VIRTUAL_ENV, '.venv', 'venv', 'env', process.env.CONDA_PREFIX].flatMap((home) =>
    home ? resolve(recorder.root, home) : [],
  );
  const found = named
    ? findProgram(named, recorder.root)
    : (homes.flatMap((home) => inside.map((name) => join(home, name))).find((path) => recorder.isFile(path)) ??
      programs.map((name) => findProgram(name, recorder.root)).find(Boolean));
  if (found) return found;
  throw new DefinitionError({
    message: `${named ?? 'Python'} was not found, and the "python" setting needs it`,
    cure: 'Activate the virtual environment, or set python: { environment, interpreter }.',
  });
}
