import { listNames } from '../../registry/deps-registry.js';
import { LIMITS } from '../../support/limits.js';
import { parseSize } from '../../support/sizes.js';
import { isUrl, nameOfUrl, parseUrl } from '../../support/urls.js';
import type { BundleDefinition, Item } from '../definitions.js';
import type { Cursor } from './cursor.js';
import type { ConfigOption, ConfigOptions, FilterReader } from './filter-list.js';
import { BUNDLE, tagConfigOf, URL_SOURCE } from './keys.js';
import { readEncoding } from './settings.js';
import { asList, check, isRecord, text } from './shapes.js';

/** A named bundle as a config, a library or a template wrote it. */
export interface WrittenBundle {
  value: unknown;
  at: Cursor;
  library?: { prefix: string; folders: readonly string[] };
  imageNeeds?: BundleDefinition['imageNeeds'];
}

/** What later checks need of a bundle and the definition does not keep. */
export interface BundleNotes {
  at: Cursor;
  requires: readonly string[];
  preload: readonly string[];
  /** How many bundles deep it goes, itself included. */
  height: number;
}

/** Turns written bundles into definitions, following references by name. */
export class BundleReader {
  readonly notes = new Map<BundleDefinition, BundleNotes>();
  readonly nested = new Set<BundleDefinition>();
  readonly configOptions: ConfigOption[] = [];
  readonly #named = new Map<string, BundleDefinition>();
  readonly #inline = new Map<unknown, BundleDefinition>();
  readonly #open: { label: string; value: unknown }[] = [];
  readonly #config: ConfigOptions;
  #tooDeep = false;

  constructor(
    private readonly written: ReadonlyMap<string, WrittenBundle>,
    private readonly filters: FilterReader,
    config: Record<string, unknown> | undefined,
    at: Cursor,
  ) {
    this.#config = this.#readConfig(config, at, new Map());
  }

  /** Every named bundle, read if it has not been yet. */
  inWrittenOrder(): BundleDefinition[] {
    return [...this.written.keys()].flatMap((name) => this.#readNamed(name) ?? []);
  }

  #readNamed(name: string): BundleDefinition | undefined {
    const written = this.written.get(name);
    if (!written) return undefined;
    const bundle =
      this.#named.get(name) ?? this.#read(name, true, { ...written, at: written.at.inBundle(name) }, this.#config);
    if (bundle) this.#named.set(name, bundle);
    return bundle;
  }

  #read(label: string, named: boolean, written: WrittenBundle, inherited: ConfigOptions): BundleDefinition | undefined {
    const { value, at, library } = written;
    const loop = this.#open.findIndex((open) => (named ? open.label === label : open.value === value));
    if (loop >= 0) {
      const cycle = [...this.#open.slice(loop), ...this.#open.slice(loop, loop + 1)].map((open) => open.label);
      return at.error(
        `bundles contain each other in a cycle: ${cycle.join(' → ')}`,
        'Take one of them out of the other.',
      );
    }
    if (this.#open.length >= LIMITS.nestingDepth) return this.#refuseDepth(at);
    const values = check(BUNDLE, value ?? {}, at) ?? {};
    const config = this.#readConfig(values.config, at, inherited);
    const filters = this.filters.read(values.filters, at.at('filters'), config);

    this.#open.push({ label, value });
    const contents = asList(values.contents).flatMap((item, index) => {
      const here = typeof values.contents === 'string' ? at.at('contents') : at.at('contents', index);
      if (values.folder !== undefined) return checkPath(item, here);
      return this.#readItem(item, `${label}[${index}]`, { value: item, at: here, library }, config) ?? [];
    });
    this.#open.pop();
    if (values.files !== undefined && values.folder === undefined)
      at.at('files').error('"files" goes with "folder"', 'A bundle lists its sources in "contents".');

    const { output, debug, extra = {}, budget } = values;
    const bundle: BundleDefinition = {
      label,
      named,
      contents,
      filters,
      output: output?.replaceAll('\\', '/').replace(/\/$/, values.folder === undefined ? '/' : ''),
      folder: values.folder === undefined ? undefined : { path: values.folder, files: asList(values.files ?? '**') },
      warnSelfLocating: values.warnSelfLocating ?? true,
      merge: values.folder === undefined && (values.merge ?? true),
      debug,
      depends: asList(values.depends),
      extra,
      encoding: readEncoding(values.encoding, at),
      budget: budget === undefined ? undefined : parseSize(budget),
      attributes: tagConfigOf(values),
      bases: library?.folders,
      imageNeeds: written.imageNeeds,
    };
    const below = contents.map((item) => (item.kind === 'bundle' ? (this.notes.get(item.bundle)?.height ?? 0) : 0));
    const height = 1 + below.reduce((a, b) => Math.max(a, b), 0);
    if (height > LIMITS.nestingDepth) {
      this.#refuseDepth(at);
      // Cut off, so that the checks that follow do not go that deep.
      contents.length = 0;
    }
    const qualify = (names: readonly string[]): string[] => names.map((name) => this.#qualify(name, library) ?? name);
    const preload = asList(extra.preload).flatMap((names) => (typeof names === 'string' ? listNames(names) : []));
    this.notes.set(bundle, { at, height, requires: qualify(listNames(values.requires)), preload: qualify(preload) });
    return bundle;
  }

  #readItem(item: unknown, label: string, written: WrittenBundle, config: ConfigOptions): Item | undefined {
    const { at, library } = written;
    if (at.document.python && isRecord(item) && typeof item.match === 'string')
      return { kind: 'path', path: item.match, matched: true };
    if (Array.isArray(item)) {
      const spread = at.document.python ? "Bundle(*files, 'other.js')" : "[...files, 'other.js']";
      return at.error('"contents" holds a list inside its list', `Unpack the inner one, as in ${spread}.`);
    }
    if (isRecord(item) && 'url' in item) {
      const { url, integrity } = check(URL_SOURCE, item, at) ?? {};
      return url === undefined ? undefined : readUrl(url, integrity, at);
    }
    if (isRecord(item)) {
      const bundle = this.#inline.get(item) ?? this.#read(label, false, written, config);
      if (bundle) this.#inline.set(item, bundle);
      return this.#nest(bundle);
    }
    const path = check({ ...text, expects: 'a path, a URL, a bundle name or a bundle' }, item, at);
    if (path === undefined) return undefined;
    if (isUrl(path)) return readUrl(path, undefined, at);
    const name = this.#qualify(path, library);
    // A bundle may be named after its own file, as in 'app.js': { contents: ['app.js'] }.
    const ownFile = name === at.bundle && path.includes('.');
    return name === undefined || ownFile ? { kind: 'path', path } : this.#nest(this.#readNamed(name));
  }

  #nest(bundle: BundleDefinition | undefined): Item | undefined {
    if (!bundle) return undefined;
    this.nested.add(bundle);
    return { kind: 'bundle', bundle };
  }

  /** Within a library, its own bundles go by their short names too. */
  #qualify(name: string, library: WrittenBundle['library']): string | undefined {
    return [...(library ? [`${library.prefix}/${name}`] : []), name].find((full) => this.written.has(full));
  }

  #readConfig(config: Record<string, unknown> | undefined, at: Cursor, inherited: ConfigOptions): ConfigOptions {
    if (!config) return inherited;
    const options = new Map(inherited);
    for (const [key, value] of Object.entries(config)) {
      const option = { value, at: at.at('config', key), used: false };
      options.set(key.toUpperCase(), option);
      this.configOptions.push(option);
    }
    return options;
  }

  #refuseDepth(at: Cursor): undefined {
    if (!this.#tooDeep) at.error(`bundles are nested deeper than the limit of ${LIMITS.nestingDepth}`, 'Flatten them.');
    this.#tooDeep = true;
    return undefined;
  }
}

function checkPath(item: unknown, at: Cursor): Item[] {
  const path = check({ ...text, expects: 'a path inside "folder"' }, item, at);
  return path === undefined ? [] : [{ kind: 'path', path }];
}

function readUrl(url: string, integrity: string | undefined, at: Cursor): Item | undefined {
  try {
    if (isUrl(url) && parseUrl(url)) return { kind: 'url', url, integrity };
  } catch {
    // Reported below, like a URL of another scheme.
  }
  return at.error(
    `"${nameOfUrl(url)}" is not an http or https URL`,
    'Correct it, or give a local file as a plain path.',
  );
}
