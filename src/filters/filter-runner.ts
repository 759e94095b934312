import type { Hunk } from '../hunks/hunk.js';
import { merge } from '../hunks/merge.js';
import { everyOf } from '../support/concurrency.js';
import { AssetError, messageOf } from '../support/errors.js';
import type { FilterResult, Stage } from './filter.js';
import type { Job } from './job.js';
import { join } from './join.js';
import { MoreThanOneFilterError } from './more-than-one-filter-error.js';
import { productOf } from './product.js';
import { runStep } from './step.js';
import type { StepContext } from './step-context.js';
import type { Tool } from './tool.js';

function soleTool(tools: readonly Tool[], stage: 'open' | 'concat'): Tool | undefined {
  const able = tools.filter(({ hooks }) => hooks[stage]);
  if (able.length > 1)
    throw new MoreThanOneFilterError(
      stage,
      able.map(({ name }) => name),
    );
  return able[0];
}

const markOf = ({ identity }: Tool, stage: Stage): string => `${stage} ${identity}`;

/** Runs the stages of filters, through the cache, on the pieces of one output. */
export class FilterRunner {
  constructor(
    private readonly job: Job,
    private readonly encoding?: string,
  ) {}

  async open(hunk: Hunk, tools: readonly Tool[]): Promise<Hunk | undefined> {
    const tool = soleTool(tools, 'open');
    return tool && this.#run(tool, 'open', hunk);
  }

  async input(hunk: Hunk, tools: readonly Tool[]): Promise<Hunk> {
    let current = hunk;
    for (const tool of tools)
      if (tool.hooks.input && this.#accepts(tool, current)) current = await this.#run(tool, 'input', current);
    return current;
  }

  async concat(pieces: readonly Hunk[], tools: readonly Tool[]): Promise<readonly Hunk[]> {
    const tool = soleTool(tools, 'concat');
    if (!tool) return pieces;
    return this.#overRuns(pieces, markOf(tool, 'concat'), async (run) => this.#run(tool, 'concat', merge(run), run));
  }

  /** Pieces stay apart for as long as the filters allow, so that an edit to one file costs only that file. */
  async output(pieces: readonly Hunk[], tool: Tool): Promise<readonly Hunk[]> {
    if (!tool.hooks.output) return pieces;
    const mark = markOf(tool, 'output');
    const apply = async (hunk: Hunk): Promise<Hunk> =>
      this.#accepts(tool, hunk) ? this.#run(tool, 'output', hunk) : hunk;
    if (tool.piecewise)
      return everyOf(pieces.map(async (piece) => (piece.history.includes(mark) ? piece : apply(piece))));
    return this.#overRuns(pieces, mark, async (run) => apply(await join(this.job, run)));
  }

  /** A duplicate filter runs once, at the leaf: the pieces that have been through it are left out here. */
  #overRuns(pieces: readonly Hunk[], mark: string, apply: (run: readonly Hunk[]) => Promise<Hunk>): Promise<Hunk[]> {
    const runs: (Hunk | Hunk[])[] = [];
    for (const piece of pieces) {
      const last = runs.at(-1);
      if (piece.history.includes(mark)) runs.push(piece);
      else if (Array.isArray(last)) last.push(piece);
      else runs.push([piece]);
    }
    return everyOf(runs.map(async (run) => (Array.isArray(run) ? apply(run) : run)));
  }

  #accepts(tool: Tool, hunk: Hunk): boolean {
    return (
      (tool.binary || this.job.merged || hunk.isText) && (tool.accepts?.(hunk, this.job.type, tool.options) ?? true)
    );
  }

  async #run(tool: Tool, stage: Stage, input: Hunk, parts: readonly Hunk[] = []): Promise<Hunk> {
    const { job } = this;
    const { hunk } = await runStep(job, input, {
      label: `${tool.name} (${stage})`,
      key: `${tool.key} ${stage} ${tool.selfContained || job.dependsKey} ${parts.map(({ origin, id }) => JSON.stringify([origin.name, id]))}`,
      options: tool.options,
      encoding: this.encoding,
      type: tool.keepsType ? input.type : (tool.produces ?? job.type),
      filter: markOf(tool, stage),
      sealed: input.sealed && tool.keepsSealed,
      run: async (context) => {
        try {
          return await productOf(await callHook(tool, stage, parts, context), context);
        } catch (error) {
          if (error instanceof AssetError) throw error;
          throw new AssetError({
            message: `the ${tool.name} filter failed: ${messageOf(error)}`,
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

async function callHook(
  { hooks, binary }: Tool,
  stage: Stage,
  parts: readonly Hunk[],
  context: StepContext,
): Promise<FilterResult | undefined> {
  const { hunk, path, source } = context;
  if (stage === 'open') return hooks.open?.(path ?? source, context);
  if (stage === 'concat') return hooks.concat?.(parts, context);
  return hooks[stage]?.(binary && !hunk.isText ? '' : hunk.text, context);
}
