// Loads a config, and holds the caches and compilers that outlast one build.

import { basename, dirname, join, resolve } from 'node:path';
import { CACHE_FILES, CACHE_FOLDER } from '../cache/folder.js';
import { Recorder } from '../cache/recorder.js';
import { fileNamesIn, type Reads, type Snapshot } from '../cache/snapshot.js';
import { State } from '../cache/state.js';
import { Store } from '../cache/store.js';
import type { ConfigDocument } from '../config/checking/cursor.js';
import type { Overrides } from '../config/checking/settings.js';
import type { Definitions, Settings, SiteSettings } from '../config/definitions.js';
import type { OwnApi } from '../config/loading/script.js';
import { loadScript } from '../config/loading/script.js';
import { loadYaml } from '../config/loading/yaml.js';
import type { PythonProcess } from '../config/python/process.js';
import { readDefinitions } from '../config/read.js';
import { BUILTIN_FILTERS } from '../filters/index.js';
import { Services } from '../pipeline/services.js';
import { Ledger } from '../retention/ledger.js';
import type { Site } from '../site/site.js';
import { limiter } from '../support/concurrency.js';
import { codeOf, messageOf, type Problem } from '../support/errors.js';
import { nameFrom } from '../support/paths.js';

/** A config file, or a config that a program holds. */
export type ConfigSource = { file: string; ownApi?: OwnApi } | { config: unknown; root: string };

export interface Caches {
  state: State;
  store: Store;
  ledger: Ledger;
}

/** What lasts from one build of a config to the next. */
export class Project {
  readonly root: string;
  /** The config file's name, if there is one. */
  readonly name: string | undefined;
  readonly services = new Services();
  /** Builds take turns, since they share the caches. */
  readonly inTurn = limiter(1);
  /** What the last attempt to load the config read, whether or not it succeeded. */
  configReads: Reads = {};
  /** As `configReads`, for the files of the `html` site. They are many, and have a state of their own. */
  siteReads: Reads = {};
  /** While above zero, compilers stay running between builds. */
  watchers = 0;
  /** Called for each variant of an image that has to be encoded, which can take minutes in all. */
  onEncoded: (() => void) | undefined;
  readonly #configState: State;
  readonly #tagBundles = new Map<string, unknown>();
  /** Nothing says what the functions of a program's own config close over, so their results do not outlive it. */
  readonly #closureKey = String(Math.random());
  readonly #sites = new WeakMap<Definitions, Site>();
  #siteState: { folder: string | undefined; state: State } | undefined;
  #definitions: Definitions | undefined;
  #python: PythonProcess | undefined;
  #caches: (Caches & { key: string }) | undefined;

  constructor(
    private readonly source: ConfigSource,
    readonly log?: (line: string) => void,
    private readonly overrides: Overrides = {},
  ) {
    this.root = 'file' in source ? dirname(source.file) : resolve(source.root);
    this.name = 'file' in source ? basename(source.file) : undefined;
    this.#configState = new State(join(this.root, CACHE_FOLDER), CACHE_FILES.config);
  }

  /** The definitions, loaded again if anything that they were made from has changed. */
  async definitions(): Promise<Definitions> {
    const state = this.#configState;
    const recorder = new Recorder(state.snapshot(this.root));
    if (this.#definitions && this.#isUnchanged(recorder.snapshot)) return this.#definitions;
    this.stopPython();
    this.#definitions = undefined;
    this.siteReads = {};
    let site: Site | undefined;
    try {
      const { document, closureKey } = await this.#load(recorder);
      const configFiles = this.#configFilesIn(recorder.reads);
      this.#definitions = await readDefinitions(document, {
        adopt: (python) => {
          this.#python = python;
        },
        readBlocks: async (request) =>
          (await import('../markup/compress/blocks.js')).readBlocks(request, { state, recorder }),
        readSite: async (html, settings, at) => {
          site = await this.#readSite(html, settings, configFiles);
          return site.bundles(at);
        },
        closureKey,
        builtins: BUILTIN_FILTERS,
        overrides: this.overrides,
        tagBundles: this.#tagBundles,
        state,
        recorder,
      });
      if (site) this.#sites.set(this.#definitions, site);
      return this.#definitions;
    } finally {
      this.configReads = recorder.reads;
    }
  }

  /** The same config, to be loaded anew. It shares nothing with this one but the cache folder. */
  withOverrides(overrides: Overrides): Project {
    return new Project(this.source, this.log, { ...this.overrides, ...overrides });
  }

  stopPython(): void {
    this.#python?.stop();
    this.#python = undefined;
  }

  /** The site of the `html` setting, as it was when these definitions were read. */
  siteOf(definitions: Definitions): Site | undefined {
    return this.#sites.get(definitions);
  }

  /** Adds the bundle that a template tag defines. One with a mistake is not kept, so that it fails only its own page. */
  defineTag(name: string, bundle: unknown): Promise<void> {
    return this.inTurn(async () => {
      if (JSON.stringify(this.#tagBundles.get(name)) === JSON.stringify(bundle)) return;
      this.#tagBundles.set(name, bundle);
      this.#definitions = undefined;
      await this.definitions().catch((error) => {
        this.#tagBundles.delete(name);
        throw error;
      });
    });
  }

  cachesFor({ settings: { cache } }: Definitions): Caches {
    const key = JSON.stringify(cache ?? null);
    if (this.#caches?.key !== key) {
      this.#caches = {
        key,
        state: new State(cache?.folder, CACHE_FILES.state),
        store: new Store(cache?.folder, cache?.maxBytes),
        ledger: new Ledger(cache?.folder),
      };
    }
    return this.#caches;
  }

  /** Writes to the cache folder. That can fail, and it costs only time later, so it gives a warning and not an error. */
  tryToCache({ settings: { cache } }: Definitions, write: () => void): Problem[] {
    try {
      write();
      return [];
    } catch (error) {
      const folder = nameFrom(this.root, cache?.folder ?? this.root);
      return [
        {
          message: `the cache in ${folder} cannot be written (${codeOf(error) ?? messageOf(error)}), so later builds repeat this work`,
          cure: 'Make it writable, free some space, or set "cache" to another folder.',
        },
      ];
    }
  }

  saveCaches(definitions: Definitions): void {
    const { state, store } = this.cachesFor(definitions);
    store.save();
    state.save();
    this.#siteState?.state.saveIfWorthIt();
    // The config's own record is needed before the config says where the cache is, so it is only kept in the usual place.
    if (definitions.settings.cache?.folder === join(this.root, CACHE_FOLDER)) this.#configState.save();
  }

  #isUnchanged(snapshot: Snapshot): boolean {
    if (this.#python?.hasEnded || snapshot.firstChange(this.configReads) !== undefined) return false;
    return this.#siteState?.state.snapshot(this.root).firstChange(this.siteReads) === undefined;
  }

  #configFilesIn(reads: Reads): string[] {
    const code = fileNamesIn(reads).filter((name) => /\.[cm]?[jt]s$/.test(name));
    return [...code, this.name ?? ''];
  }

  async #readSite(html: SiteSettings, settings: Settings, configFiles: readonly string[]): Promise<Site> {
    const { Site } = await import('../site/site.js');
    const folder = settings.cache?.folder;
    if (!this.#siteState || this.#siteState.folder !== folder)
      this.#siteState = { folder, state: new State(folder, CACHE_FILES.site) };
    const { state } = this.#siteState;
    const recorder = new Recorder(state.snapshot(this.root));
    this.siteReads = recorder.reads;
    return new Site(html, settings, state, recorder, configFiles);
  }

  async #load(recorder: Recorder): Promise<{ document: ConfigDocument; closureKey: string }> {
    const { source } = this;
    if (!('file' in source))
      return {
        document: { value: source.config, webassets: false, locate: () => undefined },
        closureKey: this.#closureKey,
      };
    recorder.notePath('file', source.file);
    if (/\.(ya?ml|json)$/i.test(source.file))
      return { document: loadYaml(source.file, this.#configState, recorder), closureKey: '' };
    return loadScript(source.file, this.#configState, recorder, source.ownApi);
  }
}
