import { resolve } from 'node:path';
import { Recorder } from '../cache/recorder.js';
import { Snapshot } from '../cache/snapshot.js';
import { Store } from '../cache/store.js';
import type { Filter, FilterResult, FilterUse, Stage } from '../config/filter.js';
import { STAGES, useOfCustom } from '../config/filter.js';
import type { Hunk } from '../hunks/hunk.js';
import { merge } from '../hunks/merge.js';
import { everyOf } from '../support/concurrency.js';
import { digestOf } from '../support/digest.js';
import { AssetError, messageOf } from '../support/errors.js';
import { Job } from './job.js';
import { join } from './join.js';
import { MoreThanOneFilterError } from './more-than-one-filter-error.js';
import { productOf } from './product.js';
import { BUNDLED, LINKED, runStep } from './step.js';

export interface FilterToolOptions {
  /** The folder that filters' relative paths start from. By default the current one. */
  root?: string;
  /** A folder to keep results in. They are always kept in memory. */
  cache?: string;
  /** Run every filter, and still store the results. */
  noCacheRead?: boolean;
  /** @internal In a build: the output that is being made, and its sources' encoding. */
  job?: Job;
  /** @internal */
  encoding?: string;
}

/** Nothing says what a filter's methods close over, so one with no `version` is only ever the same as itself. */
const identities = new WeakMap<Filter, string>();

function useOf(filter: Filter): FilterUse {
  const identity = identities.get(filter) ?? String(Math.random());
  identities.set(filter, identity);
  const { name, version = identity, options } = filter;
  return useOfCustom(filter, identity, digestOf([name, version, options, STAGES.map((stage) => filter[stage])]));
}

const markOf = ({ identity }: FilterUse, stage: Stage): string => `${stage} ${identity}`;

/** Applies the stages of filters to hunks, through the cache. Every build does so; a program can too, outside any bundle. */
export class FilterTool {
  readonly #options: FilterToolOptions;
  readonly #store: Store | undefined;

  constructor(options: FilterToolOptions = {}) {
    this.#options = options;
    this.#store = options.job ? undefined : new Store(options.cache);
  }

  /** Reads a source with the one filter that has `open`. Gives nothing if none has. */
  open(hunk: Hunk, filters: readonly Filter[]): Promise<Hunk | undefined> {
    return this.#work(hunk, filters, async (job, uses) => {
      const filter = soleFilter(uses, 'open');
      return filter && this.#run(job, filter, 'open', hunk);
    });
  }

  /** Runs one stage of each filter in turn. A piecewise output filter runs on the parts of a merged hunk. */
  apply(hunk: Hunk, filters: readonly Filter[], stage: 'input' | 'output'): Promise<Hunk> {
    return this.#work(hunk, filters, async (job, uses) => {
      const able = uses.filter((filter) => filter[stage]);
      let pieces = stage === 'output' && able[0]?.piecewise && hunk.parts.length > 0 ? hunk.parts : [hunk];
      for (const filter of able) {
        if (stage === 'output') pieces = await this.applyToPieces(job, pieces, filter);
        else pieces = await everyOf(pieces.map((piece) => this.#run(job, filter, stage, piece)));
      }
      return pieces.length === 1 && pieces[0] ? pieces[0] : join(job, pieces);
    });
  }

  /** Joins hunks with the one filter that has `concat`. Gives nothing if none has. */
  concat(hunks: readonly Hunk[], filters: readonly Filter[]): Promise<Hunk | undefined> {
    return this.#work(hunks[0], filters, async (job, uses) =>
      soleFilter(uses, 'concat') ? (await this.concatPieces(job, hunks, uses))[0] : undefined,
    );
  }

  /** @internal */
  async concatPieces(job: Job, pieces: readonly Hunk[], filters: readonly FilterUse[]): Promise<readonly Hunk[]> {
    const filter = soleFilter(filters, 'concat');
    return filter
      ? overRuns(pieces, markOf(filter, 'concat'), (run) => this.#run(job, filter, 'concat', merge(run), run))
      : pieces;
  }

  /** @internal The output stage. Pieces stay apart for as long as the filters allow, so that an edit costs only one file. */
  async applyToPieces(job: Job, pieces: readonly Hunk[], filter: FilterUse): Promise<readonly Hunk[]> {
    if (!filter.output) return pieces;
    const mark = markOf(filter, 'output');
    if (!filter.piecewise)
      return overRuns(pieces, mark, async (run) => this.#run(job, filter, 'output', await join(job, run)));
    return everyOf(
      pieces.map(async (piece) => (piece.history.includes(mark) ? piece : this.#run(job, filter, 'output', piece))),
    );
  }

  /** Outside a build, each call is a job of its own, which sees the files as they are now. */
  async #work<T>(
    first: Hunk | undefined,
    filters: readonly Filter[],
    task: (job: Job, uses: readonly FilterUse[]) => Promise<T>,
  ): Promise<T> {
    const { job, root = '.', noCacheRead } = this.#options;
    if (job) return task(job, filters as readonly FilterUse[]);
    const own = new Job(new Recorder(new Snapshot(resolve(root))));
    const result = await task(
      own.with({ type: first?.type ?? '', store: this.#store, readCache: !noCacheRead }),
      filters.map(useOf),
    );
    this.#store?.save();
    return result;
  }

  async #run(job: Job, filter: FilterUse, stage: Stage, input: Hunk, parts: readonly Hunk[] = []): Promise<Hunk> {
    const concerns = (): boolean =>
      (filter.binary || job.merged || input.isText) && (filter.accepts?.(input, job.type) ?? true);
    if ((stage === 'input' || stage === 'output') && !concerns()) return input;
    const { hunk } = await runStep(job, input, {
      label: `${filter.name} (${stage})`,
      key: keyOfRun(job, filter, stage, input, parts),
      uncached: filter.cachesItself,
      options: filter.options,
      encoding: this.#options.encoding,
      type: filter.keepsType ? input.type : (filter.produces ?? job.type),
      marks: [markOf(filter, stage), ...(filter.emits ? [LINKED, BUNDLED] : [])],
      isWellFormed: input.isWellFormed && filter.keepsWellFormed,
      async run(context) {
        const call = (): FilterResult | Promise<FilterResult> | undefined => {
          if (stage === 'open') return filter.open?.(context.path ?? context.source, context);
          if (stage === 'concat') return filter.concat?.(parts, context);
          return filter[stage]?.(filter.binary && !input.isText ? '' : input.text, context);
        };
        try {
          return await productOf(await (filter.custom ? context.observe(call, filter.timeout) : call()), context);
        } catch (error) {
          if (error instanceof AssetError) throw error;
          throw new AssetError({
            message: `the ${filter.name} filter failed: ${messageOf(error)}`,
            location: { file: input.origin.name },
            cure: 'Run with --verbose to see where it threw.',
            stack: (error as Error | undefined)?.stack,
          });
        }
      },
    });
    return hunk;
  }
}

/** All that can change the result of a filter's run, besides its input, the settings and its recorded reads. */
function keyOfRun(job: Job, filter: FilterUse, stage: Stage, input: Hunk, parts: readonly Hunk[]): string {
  // A filter that may read files unseen is run again when the bundle's `depends` change.
  const depends = filter.selfContained ? '' : job.dependsKey;
  const isBundled = input.history.includes(BUNDLED);
  const joined = parts.map(({ origin, id }) => JSON.stringify([origin.name, id]));
  return `${filter.key} ${stage} ${depends} ${isBundled} ${joined}`;
}

function soleFilter(filters: readonly FilterUse[], stage: 'open' | 'concat'): FilterUse | undefined {
  const able = filters.filter((filter) => filter[stage]);
  const names = able.map(({ name }) => name);
  if (able.length > 1) throw new MoreThanOneFilterError(stage, names);
  return able[0];
}

/** A duplicate filter runs once, at the leaf: the pieces that have been through it are left out here. */
function overRuns(
  pieces: readonly Hunk[],
  mark: string,
  apply: (run: readonly Hunk[]) => Promise<Hunk>,
): Promise<Hunk[]> {
  const runs: (Hunk | Hunk[])[] = [];
  for (const piece of pieces) {
    const last = runs.at(-1);
    if (piece.history.includes(mark)) runs.push(piece);
    else if (Array.isArray(last)) last.push(piece);
    else runs.push([piece]);
  }
  return everyOf(runs.map(async (run) => (Array.isArray(run) ? apply(run) : run)));
}
