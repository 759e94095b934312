import { createRequire } from 'node:module';
import { basename, dirname, extname, join, resolve } from 'node:path';
import type { AcceptedPlugin, ProcessOptions } from 'postcss';
import { unobserved } from '../../cache/observe.js';
import { State } from '../../cache/state.js';
import { isRecord } from '../../config/checking/shapes.js';
import { loadScript } from '../../config/loading/script.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { AssetError, codeOf, messageOf } from '../../support/errors.js';
import { importPeer, loadLibrary, loadPeer, splitSpecifier } from '../../support/packages.js';
import { ancestorsOf } from '../../support/paths.js';

/** In the order of postcss-load-config, which cannot serve here: it neither loads an edited file again nor says what it read. */
const CONFIG_NAMES = [
  'package.json',
  ...['', '.json', '.yaml', '.yml'].map((ending) => `.postcssrc${ending}`),
  ...['.postcssrc', 'postcss.config'].flatMap((stem) =>
    ['ts', 'cts', 'mts', 'js', 'cjs', 'mjs'].map((ending) => `${stem}.${ending}`),
  ),
];

/** Compiled configs are kept for the process; each use checks them against their files. */
const states = new Map<string, State>();

interface Setup {
  plugins: AcceptedPlugin[];
  options: Pick<ProcessOptions, 'parser' | 'syntax' | 'stringifier'>;
}

/** The `plugins` option, or else the nearest PostCSS config. Plugins and parsers may be given by name or path. */
export async function loadSetup(context: StepContext): Promise<Setup> {
  const { file, config } = context.options.plugins ? { config: context.options } : await findSetup(context);
  const load = (name: string): Promise<unknown> => loadNamed(name, file ? dirname(file) : context.root, context);
  const listed = config.plugins ?? [];
  const entries = Array.isArray(listed) ? listed : Object.entries(listed).filter(([, options]) => options !== false);
  const plugins: AcceptedPlugin[] = [];
  for (const entry of entries.filter(Boolean)) {
    const [plugin, options] = Array.isArray(entry) ? entry : [entry];
    const loaded = typeof plugin === 'string' ? await load(plugin) : (plugin.default ?? plugin);
    // A function of a root and a result is a plugin already; any other that is given by name makes one.
    const makesPlugin =
      typeof loaded === 'function' && (options !== undefined || (typeof plugin === 'string' && loaded.length < 2));
    plugins.push(makesPlugin ? loaded(options === true || options === null ? undefined : options) : loaded);
  }
  if (plugins.length === 0) {
    context.warn(
      `the postcss filter has no plugin to run${file || context.options.plugins ? '' : ', since no PostCSS config was found'}`,
      { file: file ? context.nameOf(file) : context.source },
      'List plugins in postcss.config.js or in the filter\'s "plugins", or remove the filter.',
    );
  }
  const options: Record<string, unknown> = {};
  for (const key of ['parser', 'syntax', 'stringifier'])
    if (config[key]) options[key] = typeof config[key] === 'string' ? await load(config[key]) : config[key];
  return { plugins, options };
}

const configPlaces = ({ root }: StepContext): string[] =>
  ancestorsOf(root).flatMap((folder) => CONFIG_NAMES.map((name) => join(folder, name)));

/** The project's PostCSS config, found without running any of it. */
export function findConfigFile(context: StepContext): string | undefined {
  const hasKey = (file: string): boolean => {
    const text = context.readFile(file);
    return text.includes('"postcss"') && JSON.parse(text).postcss !== undefined;
  };
  return configPlaces(context).find(
    (file) => context.exists(file) && (basename(file) !== 'package.json' || hasKey(file)),
  );
}

async function findSetup(context: StepContext): Promise<{ file?: string; config: Record<string, unknown> }> {
  for (const file of configPlaces(context)) {
    const value = context.exists(file) ? await readSetup(file, context) : undefined;
    if (value === undefined) continue;
    const { path = join(context.root, 'remote.css') } = context;
    const env = process.env.NODE_ENV;
    const source = { dirname: dirname(path), basename: basename(path), extname: extname(path) };
    const config =
      typeof value === 'function' ? await value({ cwd: context.root, env, file: source, options: {} }) : value;
    return { file, config: isRecord(config) ? config : {} };
  }
  return { config: {} };
}

async function readSetup(file: string, context: StepContext): Promise<unknown> {
  if (/\.[cm]?[jt]s$/.test(file)) return evaluate(file, context);
  try {
    const text = context.readFile(file);
    if (basename(file) === 'package.json') return JSON.parse(text).postcss;
    return unobserved(() => loadLibrary<typeof import('yaml')>('yaml').parse(text)) ?? {};
  } catch (error) {
    throw new AssetError({
      message: messageOf(error),
      location: { file: context.nameOf(file) },
    });
  }
}

async function evaluate(file: string, { root, recorder }: StepContext): Promise<unknown> {
  const state = states.get(root) ?? new State(undefined, '');
  states.set(root, state);
  return (await loadScript(file, state, recorder)).document.value;
}

async function loadNamed(name: string, folder: string, context: StepContext): Promise<unknown> {
  const require = createRequire(join(folder, 'config.js'));
  if (/^\.|^\/|^[a-z]:/i.test(name)) {
    const file = ['', '.js', '.cjs', '.mjs', '.ts', '/index.js']
      .map((ending) => resolve(folder, name + ending))
      .find(context.exists);
    if (file) return evaluate(file, context);
    throw new AssetError({
      message: `the PostCSS plugin ${name} does not exist`,
      cure: `Looked in ${context.nameOf(folder) || '.'}/.`,
    });
  }
  const [packageName, subpath] = splitSpecifier(name);
  context.recorder.note('peer', packageName);
  let loaded: { default?: unknown };
  try {
    loaded = subpath ? require(name) : loadPeer(folder, 'the postcss filter', name);
  } catch (error) {
    if (!/^ERR_(REQUIRE_|PACKAGE_PATH_NOT_EXPORTED)/.test(codeOf(error) ?? '')) throw error;
    loaded = await importPeer(folder, name);
  }
  return loaded.default ?? loaded;
}
