// Runs one piece of work on one hunk, through the cache.

import type { Reads } from '../cache/snapshot.js';
import { type Hunk, MemoryHunk, type SourceMap } from '../hunks/hunk.js';
import { ownTurn } from '../support/concurrency.js';
import { digest } from '../support/digest.js';
import { nameFrom } from '../support/paths.js';
import { SOURCE_HASH } from '../support/release.js';
import type { Effects, Job } from './job.js';
import type { Product } from './product.js';
import { StepContext } from './step-context.js';

/** One cached piece of work on one hunk: a filter's run, or one of the pipeline's own. */
export interface Step<Facts = undefined> {
  /** For the log. */
  label: string;
  /** All that can change the result, besides the input, the settings and what `run` reads through its context. */
  key: string;
  options?: Readonly<Record<string, unknown>>;
  encoding?: string;
  /** Of the result, if not the input's. */
  type?: string;
  /** For a filter's run, what to add to the result's history. */
  marks?: readonly string[];
  /** Whether the result is a stylesheet that leaves nothing open. */
  isWellFormed?: boolean;
  /** Whether its work is done by steps of its own, so that its result need not be stored again. */
  uncached?: boolean;
  run(context: StepContext): Promise<Product<Facts>>;
}

interface Meta<Facts> {
  reads: Reads;
  effects: Effects;
  /** Absent if the input stayed as it was. */
  id?: string;
  map?: SourceMap;
  facts?: Facts;
}

type Result<Facts> = { meta: Meta<Facts>; bytes: Uint8Array; hunk?: Hunk };

/** In a script's history: its references hold from the output's folder already. */
export const LINKED = 'linked';
/** In a script's history: it was bundled from ES modules. */
export const BUNDLED = 'bundled';
/** In a script's history: it was found to be an ES module. */
export const MODULE = 'module';

const settingsKeys = new WeakMap<Job, string>();

function settingsKeyOf(job: Job): string {
  const known = settingsKeys.get(job);
  if (known) return known;
  const { root, directory, loadPath, sourceMaps, targets } = job.settings;
  const folders = [directory, ...loadPath].map((folder) => nameFrom(root, folder));
  // A stylesheet's compiler finds imports, and the files of `static()`, by how folders are served.
  const serving = job.type === 'css' && job.servingKey;
  const key = digest(
    JSON.stringify([SOURCE_HASH, folders, serving, sourceMaps !== false, targets, job.type, job.module, job.debug]),
  );
  settingsKeys.set(job, key);
  return key;
}

/** Runs a step, unless the cache has its result and all that it read then is unchanged. The key holds no absolute path and no time. */
export async function runStep<Facts>(job: Job, input: Hunk, step: Step<Facts>): Promise<{ hunk: Hunk; facts: Facts }> {
  const { recorder } = job;
  const { store, log } = step.uncached ? {} : job;
  const { name, url } = input.origin;
  // Made again after a run, since the id of a file is only final once the file has been read.
  const key = (): string => {
    const work = `${settingsKeyOf(job)} ${step.key} ${step.encoding}`;
    const content = `${input.id} ${input.isOriginal}`;
    return digest(`${work} ${content} ${url} ${name}`);
  };
  const isFresh = ({ reads }: Meta<Facts>): boolean => recorder.snapshot.firstChange(reads) === undefined;
  const history = step.marks ? [...input.history, ...step.marks] : input.history;
  const hunkOf = (content: string | Uint8Array, map?: SourceMap, id?: string): Hunk =>
    new MemoryHunk(content, {
      origin: input.origin,
      type: step.type ?? input.type,
      history,
      map,
      id,
      isWellFormed: step.isWellFormed,
    });
  const execute = async (context: StepContext): Promise<Result<Facts>> => {
    // The pipeline's own steps, which leave no mark, hold this thread and would starve a compiler in another process.
    if (!step.marks) await ownTurn();
    const { content, map, facts } = await step.run(context).finally(() => context.takeInnerWarnings());
    const hunk = content === undefined ? undefined : hunkOf(content, map);
    const result = {
      meta: { reads: context.recorder.reads, effects: context.effects, id: hunk?.id, map, facts },
      bytes: hunk?.bytes ?? new Uint8Array(),
    };
    store?.set(key(), result.meta, result.bytes);
    return { ...result, hunk };
  };

  const first = key();
  const shared = job.running.get(first) as Promise<Result<Facts>> | undefined;
  const fromOtherTarget = shared && (await shared.catch(() => undefined));
  const hit = fromOtherTarget ?? (job.readCache ? store?.get(first, isFresh) : undefined);
  log?.(hit ? `cache hit: ${step.label} ${name}` : `cache miss: running ${step.label} on ${name}`);
  if (hit) {
    const { reads, effects, id, map, facts } = hit.meta;
    recorder.absorb(reads);
    job.effects.push([name, effects]);
    return { hunk: id ? hunkOf(hit.bytes, map, id) : input, facts: facts as Facts };
  }
  const context = new StepContext(job, input, step.options ?? {}, step.encoding, step.key);
  const running = execute(context);
  job.running.set(first, running);
  try {
    const { hunk = input, meta } = await running;
    return { hunk, facts: meta.facts as Facts };
  } finally {
    job.running.delete(first);
    // Also after a failure: watch mode must know which files could mend it.
    recorder.absorb(context.recorder.reads);
    job.effects.push([name, context.effects]);
  }
}
