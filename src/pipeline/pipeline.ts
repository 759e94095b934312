import { mergeFilters } from '../bundles/filter-chain.js';
import type { Group, RemoteSource, Source } from '../bundles/plan.js';
import { COMPILED_TYPES, filtersOf, sourcesOf } from '../bundles/target.js';
import { type Hunk, MemoryHunk } from '../hunks/hunk.js';
import { append } from '../support/collections.js';
import { everyOf } from '../support/concurrency.js';
import { AssetError } from '../support/errors.js';
import { isCode, typeOf } from '../support/paths.js';
import { FilterTool } from './filter-tool.js';
import type { Emitted, Job } from './job.js';
import { join } from './join.js';
import { warnOfRepeatedModules, warnOfTailwindRules } from './mistakes.js';
import { link, openFile, withVendorMap } from './source.js';
import { MODULE } from './step.js';

export type Fetch = (source: RemoteSource, options: { encoding?: string; type: string }) => Promise<Hunk>;

/** A file of a target, ready to be versioned and published. */
export interface Finishable extends Omit<Emitted, 'pieces' | 'bytes'> {
  /** Absent for a copy. */
  hunk?: Hunk;
}

/** Takes one target's sources through open, input, link, concat and output. */
export class Pipeline {
  constructor(
    private readonly job: Job,
    private readonly fetch: Fetch,
  ) {}

  /** Gives what the steps emitted, and then the output itself. */
  async run(group: Group): Promise<Finishable[]> {
    const { job } = this;
    job.emittedFilters = mergeFilters(filtersOf(group), []).filter(({ reachesEmitted }) => reachesEmitted);
    const sources = await this.#members(group, false);
    // Chunks are minified at the same time as their entry.
    const [code = [], own = []] = await everyOf([this.#emittedCode(group), this.#output(group, sources)]);
    const copies = job.effects.flatMap(([, { emitted }]) => emitted.filter(({ copy }) => copy));
    return [...new Map(copies.map((file) => [file.output, file])).values(), ...code, ...own];
  }

  async #output(group: Group, sources: readonly Hunk[]): Promise<Finishable[]> {
    const { job } = this;
    const pieces = await this.#filterTogether(group, sources);
    const uncompiled = pieces.find(({ type }) => type !== job.type && isCode(job.type));
    if (uncompiled) throw wrongType(uncompiled, job.type);
    if (job.type === 'css') await warnOfTailwindRules(job, pieces);
    else if (!job.split) warnOfRepeatedModules(job);
    const hunk = await join(job, pieces);
    return [{ role: 'tag', output: job.output, hunk, module: job.module || hunk.history.includes(MODULE) }];
  }

  /** The stylesheets of a bundle's sources have one name, and are merged in the order of those sources. */
  async #emittedCode(group: Group): Promise<Finishable[]> {
    const order = new Map(sourcesOf(group).map(({ name }, index) => [name, index]));
    const effects = this.job.effects.toSorted(([a], [b]) => (order.get(a) ?? 0) - (order.get(b) ?? 0));
    const byName = new Map<string, Emitted[]>();
    for (const file of effects.flatMap(([, { emitted }]) => emitted))
      if (!file.copy) append(byName, file.output + file.token, file);
    return everyOf(
      Array.from(byName.values(), async (namesakes) => {
        const { pieces: own, bytes, ...file } = namesakes[0] as Emitted;
        if (!own) return { ...file, hunk: bytes && new MemoryHunk(bytes) };
        const job = this.job.with({
          type: typeOf(file.output),
          module: file.module ?? false,
          merged: true,
          output: file.output,
        });
        const all = file.token ? own : namesakes.flatMap((each) => each.pieces ?? []);
        let pieces: readonly Hunk[] = [...new Map(all.map((piece) => [piece.origin.name + piece.id, piece])).values()];
        for (const filter of job.filtersOfEmitted(file.token))
          pieces = await new FilterTool({ job }).applyToPieces(job, pieces, filter);
        if (job.type === 'css') await warnOfTailwindRules(job, pieces);
        return { ...file, hunk: await join(job, pieces) };
      }),
    );
  }

  /** `compiledLater` says that a compiler will see the merged text, which until then is not CSS. */
  async #members(group: Group, compiledLater: boolean): Promise<readonly Hunk[]> {
    const { job } = this;
    const { groupFilters, encoding } = group;
    const later = compiledLater || groupFilters.some(({ output, produces }) => output && produces);
    const tool = new FilterTool({ job, encoding });
    if (!group.warnSelfLocating) for (const { name } of sourcesOf(group)) job.selfLocating.add(name);
    const members = await everyOf(
      group.members.map(async (member) =>
        member.kind === 'group'
          ? this.#filterTogether(member, await this.#members(member, later))
          : [await this.#source(member, group, tool, later)],
      ),
    );
    return members.flat();
  }

  /** The concat and output stages of one bundle. */
  async #filterTogether(
    { sourceFilters, groupFilters, encoding }: Group,
    members: readonly Hunk[],
  ): Promise<readonly Hunk[]> {
    const { job } = this;
    const tool = new FilterTool({ job, encoding });
    let pieces = members;
    for (const filter of [undefined, ...groupFilters]) {
      const before = pieces;
      pieces = await (filter ? tool.applyToPieces(job, pieces, filter) : tool.concatPieces(job, pieces, groupFilters));
      if (this.job.type !== 'css' || before.every(({ type }) => type === 'css')) continue;
      // A filter has only now made CSS of these, so they have not been linked yet.
      pieces = await everyOf(
        pieces.map(async (piece) =>
          piece.type === 'css' && !before.includes(piece) ? link(job, piece, sourceFilters, encoding) : piece,
        ),
      );
    }
    return pieces;
  }

  async #source(
    source: Source,
    { encoding, sourceFilters: filters }: Group,
    tool: FilterTool,
    compiledLater: boolean,
  ): Promise<Hunk> {
    const { job } = this;
    const own = typeOf(source.name);
    const isKnown = own in COMPILED_TYPES || isCode(own);
    // A file with an unknown extension, or a URL with none, is taken for what the output is.
    const type = !isKnown && isCode(job.type) ? job.type : own;
    const raw =
      source.kind === 'url' ? await this.fetch(source, { encoding, type }) : openFile(job, source, encoding, type);
    const opened = (await tool.open(raw, filters)) ?? (await withVendorMap(job, raw, encoding));
    const hunk = await tool.apply(opened, filters, 'input');
    if (compiledLater && COMPILED_TYPES[own]?.gives === 'css' && !filters.some(({ produces }) => produces)) {
      return hunk.type === own
        ? hunk
        : new MemoryHunk(hunk.bytes, { origin: hunk.origin, map: hunk.map, history: hunk.history, type: own });
    }
    return hunk.type === 'css' && job.type === 'css' ? link(job, hunk, filters, encoding) : hunk;
  }
}

function wrongType({ type, origin }: Hunk, wanted: string): AssetError {
  const { gives, filter } = COMPILED_TYPES[type] ?? {};
  return new AssetError({
    message: `a .${type} file cannot go into a .${wanted} output as it is`,
    location: { file: origin.name },
    cure:
      gives === wanted
        ? `Add a compiler to the bundle: filters: ['${filter}'].`
        : 'Keep scripts and stylesheets in separate bundles.',
  });
}
