import { resolve } from 'node:path';
import { Recorder } from '../cache/recorder.js';
import { Snapshot } from '../cache/snapshot.js';
import { Store } from '../cache/store.js';
import type { Hunk } from '../hunks/hunk.js';
import { digestOf } from '../support/digest.js';
import type { Filter } from './filter.js';
import type { FilterRunner } from './filter-runner.js';
import type { Job } from './job.js';
import { Services } from './services.js';
import { type Tool, toolOfCustom } from './tool.js';

export interface FilterToolOptions {
  /** The folder that filters' relative paths start from. By default the current one. */
  root?: string;
  /** A folder to keep results in. They are always kept in memory. */
  cache?: string;
  /** Run every filter, and still store the results. */
  noCacheRead?: boolean;
}

/** Nothing says what a filter's methods close over, so one with no `version` is only ever the same as itself. */
const identities = new WeakMap<Filter, string>();

function toolOf(filter: Filter): Tool {
  const identity = identities.get(filter) ?? String(Math.random());
  identities.set(filter, identity);
  const { name, version = identity, options, open, input, concat, output } = filter;
  return toolOfCustom(filter, identity, digestOf([name, version, options, open, input, concat, output]));
}

/** Applies filters to hunks through the cache, outside any bundle. */
export class FilterTool {
  readonly #options: FilterToolOptions;
  readonly #store: Store;

  constructor(options: FilterToolOptions = {}) {
    this.#options = options;
    this.#store = new Store(options.cache);
  }

  /** Runs one stage of each filter in turn. A piecewise output filter runs on the parts of a merged hunk. */
  apply(hunk: Hunk, filters: readonly Filter[], stage: 'input' | 'output'): Promise<Hunk> {
    return this.#work(hunk, async (runner, job) => {
      const tools = filters.map(toolOf);
      if (stage === 'input') return runner.input(hunk, tools);
      const able = tools.filter(({ hooks }) => hooks.output);
      let pieces = able[0]?.piecewise && hunk.parts.length > 0 ? hunk.parts : [hunk];
      for (const tool of able) pieces = await runner.output(pieces, tool);
      return pieces.length === 1 && pieces[0] ? pieces[0] : (await import('./join.js')).join(job, pieces);
    });
  }

  /** Reads a source with the one filter that has `open`. Gives nothing if none has. */
  open(hunk: Hunk, filters: readonly Filter[]): Promise<Hunk | undefined> {
    return this.#work(hunk, (runner) => runner.open(hunk, filters.map(toolOf)));
  }

  /** Joins hunks with the one filter that has `concat`. Gives nothing if none has. */
  concat(hunks: readonly Hunk[], filters: readonly Filter[]): Promise<Hunk | undefined> {
    return this.#work(hunks[0], async (runner) => {
      const joined = await runner.concat(hunks, filters.map(toolOf));
      return joined === hunks ? undefined : joined[0];
    });
  }

  async #work<T>(first: Hunk | undefined, task: (runner: FilterRunner, job: Job) => Promise<T>): Promise<T> {
    const root = resolve(this.#options.root ?? '.');
    const job: Job = {
      settings: {
        root,
        directory: root,
        url: '',
        urlMapping: [],
        loadPath: [],
        libraryFolders: [],
        sourceMaps: false,
        copyLinked: false,
      },
      output: '',
      folder: '',
      type: first?.type ?? '',
      debug: false,
      module: false,
      merged: false,
      dependsKey: '',
      store: this.#store,
      readCache: !this.#options.noCacheRead,
      services: new Services(),
      recorder: new Recorder(new Snapshot(root)),
      effects: [],
      ownGlobs: () => [],
    };
    const { FilterRunner } = await import('./filter-runner.js');
    const result = await task(new FilterRunner(job), job);
    this.#store.save();
    return result;
  }
}
