import { glob } from '../cache/glob.js';
import { DefinitionError, distinct } from '../support/errors.js';
import { checkBundles } from './checking/bundle-checks.js';
import { BundleReader, type WrittenBundle } from './checking/bundle-reader.js';
import { type ConfigDocument, Cursor, type Findings } from './checking/cursor.js';
import type { FilterDeclaration } from './checking/filter-list.js';
import { FilterReader } from './checking/filter-list.js';
import { readGraph } from './checking/graph.js';
import { CONFIG } from './checking/keys.js';
import { keepScriptOrder } from './checking/script-order.js';
import { type ConfigValues, readSettings } from './checking/settings.js';
import { asList, check } from './checking/shapes.js';
import { resolveTargets } from './checking/targets.js';
import type { Browsers, Definitions, Settings, SiteSettings } from './definitions.js';
import { type GatherOptions, gather, withoutBundles } from './gather.js';
import type { DjangoProject } from './python/django.js';

export interface BlockRequest {
  /** The files of the `templates` setting, if any of them has a block. */
  templates: readonly string[];
  django?: DjangoProject;
  settings: Settings;
  /** Of the config's named filters. */
  filterNames: ReadonlySet<string>;
  at: Cursor;
}

/** What the `{% compress %}` blocks of a project come to. */
export interface ReadBlocks extends Pick<Definitions, 'blocks' | 'unbundled'> {
  bundles: Map<string, WrittenBundle>;
}

export interface ReadOptions extends GatherOptions {
  /** These two turn tags into bundles. They build on the config, so it is given them and does not import them. */
  readBlocks(request: BlockRequest): Promise<ReadBlocks>;
  readSite(html: SiteSettings, settings: Settings, at: Cursor): Promise<Map<string, WrittenBundle>>;
  /** Stands for everything that a function in the config can close over. */
  closureKey: string;
  builtins: readonly FilterDeclaration[];
}

/** Validates a config of any dialect into definitions. Throws one error that holds every mistake. */
export async function readDefinitions(document: ConfigDocument, options: ReadOptions): Promise<Definitions> {
  const { closureKey, builtins, overrides, state, recorder } = options;
  const findings: Findings = { errors: [], warnings: [...(document.warnings ?? [])] };
  const at = new Cursor(document, findings);
  const given = check(CONFIG, document.value, at) ?? {};
  const { config, written, application, urlFromDjango, withCompress } =
    given.python && overrides.manifestOnly ? withoutBundles(given, options) : await gather(given, at, options);

  const toTargets = (query: readonly string[], here: Cursor): Browsers | undefined =>
    resolveTargets(query, here, state, recorder);
  const targets = config.targets === undefined ? undefined : toTargets(asList(config.targets), at.at('targets'));
  const foldersOf = (pattern: string): string[] =>
    state.remember(`folders ${pattern}`, recorder, (own) =>
      glob(own, own.root, pattern, 'folder', {
        onlyDirectories: true,
        ignore: pattern.includes('node_modules') ? [] : ['**/node_modules/**'],
      }),
    );
  const settings = readSettings(config, at, { root: recorder.root, closureKey, targets, overrides, foldersOf });
  const named = namedFilters(config, at);
  const filterNames = new Set(named.keys());
  const request = { templates: withCompress, django: application?.django, settings, filterNames, at };
  const mayHaveBlocks = withCompress.length > 0 || request.django;
  const compress = mayHaveBlocks ? await options.readBlocks(request) : undefined;
  for (const [name, bundle] of compress?.bundles ?? []) written.set(name, bundle);
  if (request.django && written.size === 0 && !settings.html && !compress?.blocks?.length) {
    const cure = 'For blocks, put "assetwright.compressor" in INSTALLED_APPS.';
    at.at('python').warn('Django has no bundles and no {% compress %} blocks', cure);
  }
  // A watch that starts before the site generator must notice the folder.
  if (settings.html) recorder.notePath('probe', settings.html.folder);
  if (settings.html && findings.errors.length === 0 && !overrides.manifestOnly)
    for (const [name, bundle] of await options.readSite(settings.html, settings, at)) written.set(name, bundle);
  const filters = new FilterReader({
    builtins,
    named,
    python: application?.filters,
    closureKey,
    hotUrl: overrides.hotUrl,
    targets,
    resolveTargets: toTargets,
  });
  const reader = new BundleReader(written, filters, config.config, at);
  reader.inWrittenOrder();
  checkBundles(reader, settings, recorder);
  const graph = readGraph(reader, config, at);
  keepScriptOrder(graph, at);
  for (const option of reader.configOptions) {
    if (!option.used) option.at.warn(`the config option ${option.at.path.at(-1)} has no effect`, 'It can be removed.');
  }

  if (findings.errors.length > 0) throw new DefinitionError(distinct(findings.errors));
  return {
    settings,
    ...graph,
    blocks: compress?.blocks,
    unbundled: compress?.unbundled,
    urlFromDjango,
    templates: asList(config.templates),
    warnings: distinct(findings.warnings),
  };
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
