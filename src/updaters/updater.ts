import type { Reads, Snapshot } from '../cache/snapshot.js';

/** Returned by an updater to rebuild without reading the filter cache. */
export const SKIP_CACHE: unique symbol = Symbol.for('assetwright.SKIP_CACHE');

/** Whether to rebuild. A string means yes, and is the reason. */
export type Verdict = boolean | string | typeof SKIP_CACHE;

/** One output file, as an updater sees it. */
export interface UpdateTarget {
  bundle: string;
  output: string;
  /** Paths from the config's folder, and URLs. Those of `depends` come last. */
  sources: readonly string[];
  /** @internal */
  definition: string;
}

export interface UpdateContext {
  /** The config's folder. */
  root: string;
  /** @internal What the last build of the target rested on. */
  previous: { definition: string; sources: readonly string[]; reads: Reads; downloads: readonly string[] };
  /** @internal */
  snapshot: Snapshot;
  /** @internal Asks the servers of its URL sources what they hold now. */
  downloads(): Promise<readonly { name: string; hash: string }[]>;
}

/** Decides whether an output is stale. It is asked only when there is a whole earlier output to keep. */
export interface Updater {
  needsRebuild(target: UpdateTarget, context: UpdateContext): Verdict | Promise<Verdict>;
  buildDone?(target: UpdateTarget): void | Promise<void>;
}
