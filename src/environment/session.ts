// The state of one build: the definitions, a snapshot of the files, and the plan of outputs.

import type { Plan, RemoteSource, Target } from '../bundles/plan.js';
import { planBundles } from '../bundles/plan-bundles.js';
import { Recorder } from '../cache/recorder.js';
import type { Snapshot } from '../cache/snapshot.js';
import type { State } from '../cache/state.js';
import type { Store } from '../cache/store.js';
import type { Definitions } from '../config/definitions.js';
import type { DebugLevel } from '../config/filter.js';
import type { Hunk } from '../hunks/hunk.js';
import type { VariantMaker } from '../images/variant-maker.js';
import type { Download } from '../network/types.js';
import { readManifest, type StoredManifest } from '../output/manifest-file.js';
import { narrowManifest } from '../output/next-manifest.js';
import { readSiteRecord, type StoredSite } from '../output/site-record.js';
import type { Manifest } from '../page/manifest.js';
import { filesIn } from '../page/manifest.js';
import { readDevFiles } from '../retention/dev-files.js';
import { EntryOwners, programOwner } from '../retention/entry-owners.js';
import type { Ledger } from '../retention/ledger.js';
import { OwnFiles } from '../retention/own-files.js';
import type { Evidence } from '../retention/ownership.js';
import type { Site } from '../site/site.js';
import { limiter } from '../support/concurrency.js';
import type { Problem } from '../support/errors.js';
import type { Project } from './project.js';

export interface SessionOptions {
  /**
   * `build` publishes. The others write nothing: `check` only asks the updaters, `dry-run` also runs the filters,
   * and `last-build` trusts the last build's record.
   */
  mode: 'build' | 'check' | 'dry-run' | 'last-build';
  force?: boolean;
  /** `false` neither reads nor writes what earlier builds made. */
  cache?: boolean;
  debug?: DebugLevel;
  offline?: boolean;
  compress?: boolean;
  /** Leaves what is published alone, even at the config's own debug level. */
  preview?: boolean;
}

/**
 * One look at a project: its files as they are now, and the plan that follows from them. Only the code that runs the
 * steps of a build takes all of it. Each step lists what it may touch as `SessionParts`, at the top of its file.
 */
export class Session {
  readonly definitions: Definitions;
  readonly state: State;
  readonly store: Store | undefined;
  readonly ledger: Ledger;
  readonly snapshot: Snapshot;
  /** What planning read. */
  readonly recorder: Recorder;
  readonly stored: StoredManifest;
  /** The `html` setting's site as its sources are now, and as it was last published. */
  readonly site: Site | undefined;
  storedSite: StoredSite;
  readonly ownFiles: OwnFiles;
  readonly entryOwners: EntryOwners;
  /** A look at a higher debug level than the config's. It must not disturb what is published. */
  readonly preview: boolean;
  readonly warnings: Problem[] = [];
  /** The manifest files that a run which may not write would have rewritten. */
  outdatedManifests: readonly string[] = [];
  /** Made by the first target that is built with the `images` setting. */
  variantMaker: VariantMaker | undefined;
  readonly runningSteps = new Map<string, Promise<unknown>>();
  readonly #downloads = new Map<string, Promise<Download>>();
  readonly #connections = limiter(8);
  #plan: Plan | undefined;

  constructor(
    readonly project: Project,
    /** As the config has them, without this session's options. */
    readonly configured: Definitions,
    readonly options: SessionOptions,
  ) {
    const { settings } = configured;
    const debug = options.debug ?? settings.debug;
    const compress = options.compress === false ? [] : settings.compress;
    this.definitions = { ...configured, settings: { ...settings, debug, compress } };
    this.preview = debug !== false && (debug !== settings.debug || options.preview === true);
    const { state, store, ledger } = project.cachesFor(configured);
    this.state = state;
    this.store = options.cache === false || !settings.cache ? undefined : store;
    this.ledger = ledger;
    this.snapshot = state.snapshot(project.root);
    this.recorder = new Recorder(this.snapshot);
    this.stored = readManifest(settings);
    this.site = project.siteOf(configured);
    this.storedSite = this.site ? readSiteRecord(settings) : {};
    if (this.site) {
      this.snapshot.siteRoleOf = this.site.roleOf;
      this.snapshot.justRead = project.siteReads;
    }
    this.ownFiles = new OwnFiles(this.definitions, this.stored.manifest, this.storedSite.record, ledger, this.snapshot);
    this.snapshot.isOwn = (path, isFolder) => (isFolder ? this.ownFiles.hasFolder(path) : this.ownFiles.has(path));
    this.entryOwners = new EntryOwners(settings, state, project.name ?? programOwner(settings));
  }

  /** The key of a target's record in the state. */
  recordKeyOf({ id }: Target): string {
    return `target ${this.entryOwners.owner} ${id}`;
  }

  /** What can prove that a file is this config's, while this is the manifest. */
  evidence(manifest: Manifest | undefined): Evidence {
    const { definitions, ledger, ownFiles, entryOwners } = this;
    const fromDev = { owner: entryOwners.owner, files: readDevFiles(definitions.settings) ?? [], partial: true };
    return {
      settings: definitions.settings,
      ledger: [fromDev, ...ledger.read()],
      listed: filesIn(manifest && narrowManifest(manifest, (name) => !entryOwners.isTheirs(name))),
      names: ownFiles.names,
      isOtherConfig: entryOwners.isOtherConfig,
    };
  }

  get plan(): Plan {
    const { definitions, state, recorder, ownFiles, preview } = this;
    this.#plan ??= planBundles(definitions, { state, recorder, outputs: ownFiles, preview });
    return this.#plan;
  }

  /** Each URL is asked once in a session, so the updater and the build see the same content. */
  async fetch({ url, integrity }: RemoteSource, reading: { encoding?: string; type?: string } = {}): Promise<Hunk> {
    const [{ download }, { UrlHunk }] = await Promise.all([
      import('../network/download.js'),
      import('../hunks/url-hunk.js'),
    ]);
    const { store, options, definitions } = this;
    const how = {
      integrity,
      store,
      offline: options.offline,
      network: definitions.settings.network,
      warn: (problem: Problem) => this.warnings.push(problem),
    };
    const key = `${integrity} ${url}`;
    const pending = this.#downloads.get(key) ?? this.#connections(() => download(url, how));
    this.#downloads.set(key, pending);
    return new UrlHunk(url, await pending, reading);
  }

  /** What each URL source holds now. A pinned one holds what its hash says, and needs no asking. */
  downloadsOf(sources: readonly { kind: string }[]): Promise<{ name: string; hash: string }[]> {
    const remote = sources.filter((source): source is RemoteSource => source.kind === 'url');
    return Promise.all(
      remote.map(async (source) => ({ name: source.name, hash: source.integrity ?? (await this.fetch(source)).id })),
    );
  }
}
