import { Recorder } from '../../cache/recorder.js';
import { PASSING_VARIABLE } from '../../cache/snapshot.js';
import type { Hunk } from '../../hunks/hunk.js';
import { digestOf } from '../../support/digest.js';
import { DefinitionError } from '../../support/errors.js';
import { nameFrom } from '../../support/paths.js';
import type { ConfigValues } from '../checking/settings.js';
import type { DebugLevel, FilterContext, FilterUse, Stage } from '../filter.js';
import { DjangoProject } from '../python/django.js';
import { findInterpreter } from '../python/interpreter.js';
import { indented, PythonProcess } from '../python/process.js';
import { noteReads } from '../python/reads.js';
import { WEBASSETS_FILTERS } from './filter-names.js';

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
  django?: DjangoProject;
  /** The folder that collectstatic fills. */
  staticRoot?: string | null;
  /** Django's STATIC_URL. With django-assets, `url` may be another. */
  staticUrl?: string | null;
}

interface Described extends Omit<Application, 'filters' | 'process' | 'django'> {
  filters: Record<string, { name: string; stages: Stage[]; maxDebugLevel: DebugLevel; kind: string }>;
  installed: string[];
}

/** The filters of webassets that are built in here, with the config keys that each takes. */
const NATIVE = Object.fromEntries([
  ...['cssrewrite', 'postcss', 'typescript'].map((name) => [name, []]),
  ...Object.entries(WEBASSETS_FILTERS).map(([name, { config = {}, commandLine }]) => [
    name,
    [...Object.keys(config), ...(commandLine ? [commandLine.key] : [])],
  ]),
]);

/** Imports the application, and asks its webassets environment for its bundles and those of the template tags. */
export async function loadApplication(
  setting: NonNullable<ConfigValues['python']>,
  questions: { known: readonly string[]; tags: Record<string, unknown> },
  into: Recorder,
): Promise<Application> {
  const { environment, interpreter: named } =
    typeof setting === 'string' ? { environment: setting, interpreter: undefined } : setting;
  const interpreter = findInterpreter(named, into);
  const started = Date.now();
  const python = new PythonProcess(interpreter, into.root);
  const application = { environment, ...questions, filters: NATIVE };
  const { value, error, reads } = await python.askWithin<Described>('importing the application', { application });
  const imported = new Recorder(into.snapshot);
  // The key of a filter covers the code that was imported. Listings stay out of it, or a new source would void every result.
  noteReads(reads, started, imported, into);
  into.absorb(imported.reads);
  if (!value) {
    python.stop();
    throw new DefinitionError({
      message: `the Python application ${environment} could not be loaded:\n${indented(error)}`,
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
  const django = environment === 'django' ? new DjangoProject(python, into) : undefined;
  return { ...value, django, process: python, filters: new Map(filters) };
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
  if (value === undefined) throw new Error(`\n${indented(error)}`);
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
