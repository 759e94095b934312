import { resolve } from 'node:path';
import { glob } from '../cache/glob.js';
import type { Recorder } from '../cache/recorder.js';
import type { State } from '../cache/state.js';
import { DefinitionError, distinct, problemsOf } from '../support/errors.js';
import { nameFrom } from '../support/paths.js';
import { checkBundles } from './checking/bundle-checks.js';
import { BundleReader, type WrittenBundle } from './checking/bundle-reader.js';
import { type ConfigDocument, Cursor, type Findings } from './checking/cursor.js';
import type { FilterDeclaration } from './checking/filter-list.js';
import { FilterReader } from './checking/filter-list.js';
import { readGraph } from './checking/graph.js';
import { CONFIG } from './checking/keys.js';
import { keepScriptOrder } from './checking/script-order.js';
import { type ConfigValues, type Overrides, readSettings } from './checking/settings.js';
import { asList, check, isRecord } from './checking/shapes.js';
import { resolveTargets } from './checking/targets.js';
import type { Browsers, Definitions } from './definitions.js';
import { bundlesInTemplates } from './loading/templates.js';
import { loadYaml } from './loading/yaml.js';

export interface ReadOptions {
  /** Stands for everything that a function in the config can close over. */
  closureKey: string;
  builtins: readonly FilterDeclaration[];
  overrides: Overrides;
  /** Bundles that template tags have defined while the program runs. */
  tagBundles: ReadonlyMap<string, unknown>;
  state: State;
  recorder: Recorder;
}

/** Validates a config of any dialect into definitions. Throws one error that holds every mistake. */
export function readDefinitions(document: ConfigDocument, options: ReadOptions): Definitions {
  const { closureKey, builtins, overrides, state, recorder } = options;
  const findings: Findings = { errors: [], warnings: [...(document.warnings ?? [])] };
  const at = new Cursor(document, findings);
  const config = check(CONFIG, document.value, at) ?? {};

  const toTargets = (query: readonly string[], here: Cursor): Browsers | undefined =>
    resolveTargets(query, here, state, recorder);
  const targets = config.targets === undefined ? undefined : toTargets(asList(config.targets), at.at('targets'));
  const foldersOf = (pattern: string): string[] =>
    state.remember(`folders ${pattern}`, recorder, (own) => glob(own, own.root, pattern, 'folder', true));
  const settings = readSettings(config, at, { root: recorder.root, closureKey, targets, overrides, foldersOf });
  const filters = new FilterReader({
    builtins,
    named: namedFilters(config, at),
    closureKey,
    targets,
    resolveTargets: toTargets,
  });
  const reader = new BundleReader(writtenBundles(config, at, options), filters, config.config, at);
  reader.inWrittenOrder();
  checkBundles(reader, settings, recorder);
  const graph = readGraph(reader, config, at);
  keepScriptOrder(graph, at);
  for (const option of reader.configOptions) {
    if (!option.used) option.at.warn(`the config option ${option.at.path.at(-1)} has no effect`, 'It can be removed.');
  }

  if (findings.errors.length > 0) throw new DefinitionError(distinct(findings.errors));
  return { settings, ...graph, warnings: distinct(findings.warnings) };
}

/** The key is not `filters`, which webassets would take for Python classes if it read the same file. */
function namedFilters(config: ConfigValues, at: Cursor): Map<string, { value: unknown; at: Cursor }> {
  const key = at.document.webassets ? 'named_filters' : 'namedFilters';
  if (config.filters !== undefined) {
    const cure = `Filters go in each bundle's "filters". To define one by name, use "${key}".`;
    if (at.document.webassets && Array.isArray(config.filters))
      at.at('filters').warn('filter classes written in Python are not loaded', cure);
    else at.at('filters').error('"filters" is not a setting', cure);
  }
  return new Map(
    Object.entries(config.namedFilters ?? {}).map(([name, value]) => [name, { value, at: at.at(key, name) }]),
  );
}

function writtenBundles(config: ConfigValues, at: Cursor, options: ReadOptions): Map<string, WrittenBundle> {
  const { state, recorder, tagBundles, overrides } = options;
  const written = new Map<string, WrittenBundle>();
  const add = (name: string, bundle: WrittenBundle): void => {
    if (written.has(name)) bundle.at.error(`the bundle "${name}" is defined twice`, 'Rename one.');
    written.set(name, bundle);
  };
  for (const [name, value] of Object.entries(config.bundles ?? {})) add(name, { value, at: at.at('bundles', name) });
  for (const [prefix, path] of Object.entries(config.libraries ?? {})) {
    const library = { prefix, folder: resolve(recorder.root, path) };
    const inner = openLibrary(library.folder, at.at('libraries', prefix), options);
    const { bundles = {} } = (inner && check(CONFIG, inner.document.value, inner)) ?? {};
    for (const [name, value] of Object.entries(bundles)) {
      add(`${prefix}/${name}`, { value, at: inner?.at('bundles', name) ?? at, library });
    }
  }
  const isKnown = (name: string): boolean =>
    written.has(name) || [config.externals, config.packages].some((table) => table && Object.hasOwn(table, name));
  const tagged = bundlesInTemplates(asList(config.templates), isKnown, at, state, recorder);
  for (const [name, bundle] of tagged) written.set(name, bundle);
  for (const [name, value] of tagBundles) {
    written.set(name, { value, at: new Cursor({ value, webassets: true, locate: () => undefined }, at.findings) });
  }
  const redirected = overrides.output && written.get(overrides.output.bundle);
  if (overrides.output && redirected && isRecord(redirected.value)) {
    redirected.value = { ...redirected.value, output: overrides.output.fileName };
  }
  return written;
}

function openLibrary(folder: string, at: Cursor, { state, recorder }: ReadOptions): Cursor | undefined {
  const file = ['webassets.yml', 'webassets.yaml']
    .map((name) => resolve(folder, name))
    .find((path) => recorder.isFile(path));
  if (!file) {
    return at.error(
      `there is no webassets.yml in ${nameFrom(recorder.root, folder)}`,
      'Name the folder that holds it, relative to this file.',
    );
  }
  try {
    const document = loadYaml(file, state, recorder);
    at.findings.warnings.push(...(document.warnings ?? []));
    return new Cursor(document, at.findings);
  } catch (error) {
    at.findings.errors.push(...problemsOf(error));
    return undefined;
  }
}
