// Collects the bundles as they are written, from every place that can define one.

import { dirname, resolve } from 'node:path';
import { glob } from '../cache/glob.js';
import type { Recorder } from '../cache/recorder.js';
import type { State } from '../cache/state.js';
import type { WrittenBundle } from './checking/bundle-reader.js';
import { Cursor } from './checking/cursor.js';
import { type ConfigValues, MANIFEST_NAME, type Overrides } from './checking/settings.js';
import { asList, isRecord } from './checking/shapes.js';
import { bundlesInTemplates } from './loading/templates.js';
import type { PythonProcess } from './python/process.js';
import { includedBundles } from './webassets/included.js';
import type { Application } from './webassets/python.js';

export interface GatherOptions {
  overrides: Overrides;
  /** Bundles that template tags have defined while the program runs. */
  tagBundles: ReadonlyMap<string, unknown>;
  state: State;
  recorder: Recorder;
  /** Takes the Python process that the definitions' filters run in, to stop it once they are outdated. */
  adopt(python: PythonProcess): void;
}

export interface Gathered {
  config: ConfigValues;
  written: Map<string, WrittenBundle>;
  application?: Application;
  urlFromDjango?: boolean;
  withCompress: readonly string[];
}

/** Reading the manifest needs no Python. If only Python knows `directory`, that is where the project's one manifest lies. */
export function withoutBundles(
  { externals: _, packages: _packages, config: _config, ...config }: ConfigValues,
  { recorder }: GatherOptions,
): Gathered {
  const found = config.directory ? [] : glob(recorder, recorder.root, `{,!(node_modules)/{,*/,*/*/}}${MANIFEST_NAME}`);
  const directory = found.map(dirname).sort((a, b) => a.length - b.length)[0];
  return { config: { directory, ...config }, written: new Map(), withCompress: [] };
}

/** Gathers the bundles of the config, its included files, its Python application and its template tags. */
export async function gather(config: ConfigValues, at: Cursor, options: GatherOptions): Promise<Gathered> {
  const { state, recorder, tagBundles, overrides } = options;
  const written = new Map<string, WrittenBundle>();
  const add = (name: string, bundle: WrittenBundle): void => {
    if (written.has(name)) bundle.at.error(`the bundle "${name}" is defined twice`, 'Rename one.');
    written.set(name, bundle);
  };
  for (const [name, value] of Object.entries(config.bundles ?? {})) add(name, { value, at: at.at('bundles', name) });
  for (const [name, bundle] of includedBundles(config, at, options)) add(name, bundle);
  const known = new Set([...written.keys(), ...Object.keys({ ...config.externals, ...config.packages })]);
  const { bundles: tagged, withCompress } = bundlesInTemplates(
    asList(config.templates),
    (name) => known.has(name),
    at,
    state,
    recorder,
  );
  let application: Application | undefined;
  if (config.python && at.findings.errors.length === 0) {
    application = await askPython(config.python, [...known], tagged, options);
    warnOfApplication(application, config, at.at('python'), recorder.root);
    const inPython = new Cursor(
      { value: undefined, webassets: true, python: true, locate: () => undefined },
      at.findings,
    );
    for (const [name, value] of Object.entries(application.bundles)) add(name, { value, at: inPython });
  } else for (const [name, bundle] of tagged) written.set(name, bundle);
  for (const [name, value] of tagBundles) {
    written.set(name, { value, at: new Cursor({ value, webassets: true, locate: () => undefined }, at.findings) });
  }
  const redirected = overrides.output && written.get(overrides.output.bundle);
  if (overrides.output && redirected && isRecord(redirected.value)) {
    redirected.value = { ...redirected.value, output: overrides.output.fileName };
  }
  if (!application) return { config, written, withCompress };
  const urlFromDjango = config.url === undefined && application.url === application.staticUrl;
  return { config: withSettingsOf(application, config), written, application, urlFromDjango, withCompress };
}

async function askPython(
  setting: NonNullable<ConfigValues['python']>,
  known: readonly string[],
  tagged: ReadonlyMap<string, WrittenBundle>,
  { recorder, adopt }: GatherOptions,
): Promise<Application> {
  const { loadApplication } = await import('./webassets/python.js');
  const tags = Object.fromEntries(Array.from(tagged, ([name, { value }]) => [name, value]));
  const application = await loadApplication(setting, { known, tags }, recorder);
  adopt(application.process);
  return application;
}

function warnOfApplication(
  { warnings, directory, staticRoot }: Application,
  config: ConfigValues,
  at: Cursor,
  root: string,
): void {
  for (const [message, cure] of warnings) at.warn(message, cure);
  if (config.directory || !directory || !staticRoot || resolve(root, directory) !== resolve(root, staticRoot)) return;
  at.warn(
    'the outputs go to STATIC_ROOT, where "collectstatic --clear" deletes them',
    'Set "directory" to a folder of STATICFILES_DIRS, and build before you collect.',
  );
}

/** What the config itself says comes first. */
function withSettingsOf({ directory, url, loadPath, urlMapping }: Application, config: ConfigValues): ConfigValues {
  return {
    ...config,
    directory: config.directory ?? directory ?? undefined,
    url: config.url ?? url ?? undefined,
    dedupe: config.dedupe ?? 'list',
    loadPath: [...asList(config.loadPath), ...loadPath],
    urlMapping: { ...urlMapping, ...config.urlMapping },
  };
}
