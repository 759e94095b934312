import { posix } from 'node:path';
import { mergeFilters } from '../bundles/filter-chain.js';
import type { Group, RemoteSource, Source } from '../bundles/plan.js';
import { VERSION } from '../bundles/plan.js';
import { COMPILED_TYPES, filtersOf, sourcesOf } from '../bundles/target.js';
import type { FilterUse } from '../config/filter.js';
import { trailingMapComment } from '../hunks/edits.js';
import { FileHunk, type Hunk, MemoryHunk } from '../hunks/hunk.js';
import { everyOf } from '../support/concurrency.js';
import { digestOf } from '../support/digest.js';
import { AssetError } from '../support/errors.js';
import { typeOf } from '../support/paths.js';
import { FilterTool } from './filter-tool.js';
import type { Emitted, Job } from './job.js';
import { join } from './join.js';
import { LINKED, MODULE, runStep } from './step.js';

export type Fetch = (source: RemoteSource, options: { encoding?: string; type: string }) => Promise<Hunk>;

/** A file of a target, ready to be versioned and published. */
export interface Finishable extends Omit<Emitted, 'made'> {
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
    const pieces = await this.#group(group, false);
    const uncompiled = pieces.find(({ type }) => type !== job.type && /^(js|css)$/.test(job.type));
    if (uncompiled) throw wrongType(uncompiled, job.type);
    const hunk = await join(job, pieces);
    return [
      ...(await this.#emitted(group)),
      { role: 'tag', output: job.output, hunk, module: job.module || hunk.history.includes(MODULE) },
    ];
  }

  /** Code that was emitted under one name is merged, in the order of its sources. It may emit copies in turn. */
  async #emitted(group: Group): Promise<Finishable[]> {
    const all = (): [string, Emitted][] =>
      this.job.effects.flatMap(([name, { emitted }]) => emitted.map((file): [string, Emitted] => [name, file]));
    const own = mergeFilters(filtersOf(group), []).filter(({ reachesEmitted }) => reachesEmitted);
    const made = all().filter(([, file]) => file.made);
    const keyOf = ({ output, token }: Emitted): string => output + token;
    const merged = [...new Map(made.map(([, file]) => [keyOf(file), file])).values()].map(
      async ({ made: code, ...file }) => {
        const output = file.role === 'tag' ? this.job.output + file.output : file.output;
        const job = this.job.with({ type: typeOf(output), module: file.module ?? false, merged: true, output });
        // A chunk is the same for each entry that needs it, so it goes by its own name and by their common filters.
        const filters = (file.token && job.split?.filters) || own;
        const parts = file.token
          ? [{ origin: { name: output.replace(VERSION, file.token) }, code }]
          : sourcesOf(group).map((origin) => ({
              origin,
              code: made.find(([name, each]) => name === origin.name && keyOf(each) === keyOf(file))?.[1].made,
            }));
        const hunks = parts.flatMap(({ origin, code }) =>
          code ? new MemoryHunk(code.text, { origin, map: code.map, type: job.type, history: [LINKED] }) : [],
        );
        let pieces: readonly Hunk[] =
          job.type === 'css' ? await everyOf(hunks.map((hunk) => link(job, hunk, filters))) : hunks;
        for (const filter of filters) pieces = await new FilterTool({ job }).applyToPieces(job, pieces, filter);
        return { ...file, output, hunk: await join(job, pieces) };
      },
    );
    const code = await everyOf(merged);
    return [...new Map(all().flatMap(([, file]) => (file.copy ? [[file.output, file]] : []))).values(), ...code];
  }

  /** `compiledLater` says that a compiler will see the merged text, which until then is not CSS. */
  async #group(group: Group, compiledLater: boolean): Promise<readonly Hunk[]> {
    const { job } = this;
    const { sourceFilters, groupFilters, encoding } = group;
    const later = compiledLater || groupFilters.some(({ output, produces }) => output && produces);
    const tool = new FilterTool({ job, encoding });
    if (!group.warnSelfLocating) for (const { name } of sourcesOf(group)) job.selfLocating.add(name);
    const members = await everyOf(
      group.members.map(async (member) =>
        member.kind === 'group' ? this.#group(member, later) : [await this.#source(member, group, tool, later)],
      ),
    );
    let pieces: readonly Hunk[] = members.flat();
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
    // A file with an unknown extension, or a URL with none, is taken for what the output is.
    const type = own in COMPILED_TYPES || /^(js|css)$/.test(own) || !/^(js|css)$/.test(job.type) ? own : job.type;
    const raw =
      source.kind === 'url'
        ? await this.fetch(source, { encoding, type })
        : new FileHunk(source.path, {
            name: source.name,
            encoding,
            type,
            ...job.recorder.open(source.path, source.name),
          });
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

async function withVendorMap(job: Job, hunk: Hunk, encoding: string | undefined): Promise<Hunk> {
  if (!job.settings.sourceMaps || !/^(js|css)$/.test(hunk.type) || !trailingMapComment(hunk.text)) return hunk;
  const step = await runStep(job, hunk, {
    label: 'own map',
    key: `own map ${job.servingKey}`,
    encoding,
    async run(context) {
      const map = (await import('./vendor-map.js')).vendorMapOf(hunk, context);
      return map ? { content: hunk.text, map } : {};
    },
  });
  return step.hunk;
}

async function link(job: Job, hunk: Hunk, filters: readonly FilterUse[], encoding?: string): Promise<Hunk> {
  const linkers = filters.filter(({ relink, reachesImports }) => relink || reachesImports);

  const step = await runStep(job, hunk, {
    label: 'link',
    sealed: true,
    key: digestOf(['link', posix.dirname(job.output), job.folder, job.servingKey, linkers.map(({ key }) => key)]),
    encoding,
    run: async (context) => (await import('./link.js')).linkStylesheet(context, linkers),
  });
  return step.hunk;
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
