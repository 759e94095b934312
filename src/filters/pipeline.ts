import { posix } from 'node:path';
import { mergeFilters } from '../bundles/filter-chain.js';
import type { Group, RemoteSource, Source } from '../bundles/plan.js';
import { COMPILED_TYPES, filtersOf, sourcesOf } from '../bundles/target.js';
import { trailingMapComment } from '../hunks/edits.js';
import { FileHunk, type Hunk, MemoryHunk } from '../hunks/hunk.js';
import { everyOf } from '../support/concurrency.js';
import { digestOf } from '../support/digest.js';
import { AssetError } from '../support/errors.js';
import { nameFrom, typeOf } from '../support/paths.js';
import { FilterRunner } from './filter-runner.js';
import type { Job } from './job.js';
import { join } from './join.js';
import { loadTool } from './load-tool.js';
import { runStep } from './step.js';
import type { Tool } from './tool.js';

export type Fetch = (source: RemoteSource, options: { encoding?: string; type: string }) => Promise<Hunk>;

const COMPILERS: Readonly<Record<string, string>> = { scss: 'scss', sass: 'sass', less: 'less' };

/** Takes one target's sources through open, input, link, concat and output. */
export class Pipeline {
  constructor(
    private readonly job: Job,
    private readonly fetch: Fetch,
  ) {}

  async run(group: Group): Promise<Hunk> {
    const pieces = await this.#group(group, false);
    const uncompiled = pieces.find(({ type }) => type !== this.job.type && /^(js|css)$/.test(this.job.type));
    if (uncompiled) throw wrongType(uncompiled, this.job.type);
    return join(this.job, pieces);
  }

  /** The CSS that the target's ES modules imported, as one stylesheet. `job` is that stylesheet's own. */
  async stylesheet(group: Group, job: Job): Promise<Hunk | undefined> {
    const sheets = sourcesOf(group).flatMap((source) => {
      const chunk = this.job.effects.find(([name, { stylesheet }]) => stylesheet && name === source.name)?.[1]
        .stylesheet;
      return chunk && source.kind === 'file'
        ? [new MemoryHunk(chunk.text, { origin: source, map: chunk.map, type: 'css' })]
        : [];
    });
    if (sheets.length === 0) return undefined;
    const tools = await Promise.all(
      mergeFilters(filtersOf(group), [])
        .filter(({ name, custom }) => !custom && /^(minify|autoprefixer|datauri|cssrewrite)$/.test(name))
        .map(loadTool),
    );
    let pieces: readonly Hunk[] = await everyOf(sheets.map((sheet) => link(job, sheet, tools)));
    for (const tool of tools) pieces = await new FilterRunner(job).output(pieces, tool);
    return join(job, pieces);
  }

  /** `compiledLater` says that a compiler will see the merged text, which until then is not CSS. */
  async #group(group: Group, compiledLater: boolean): Promise<readonly Hunk[]> {
    const [sourceTools, groupTools] = [
      await Promise.all(group.sourceFilters.map(loadTool)),
      await Promise.all(group.groupFilters.map(loadTool)),
    ];
    const later = compiledLater || groupTools.some(({ hooks, produces }) => hooks.output && produces);
    const runner = new FilterRunner(this.job, group.encoding);
    const members = await everyOf(
      group.members.map(async (member) =>
        member.kind === 'group'
          ? this.#group(member, later)
          : [await this.#source(member, group, runner, sourceTools, later)],
      ),
    );
    let pieces: readonly Hunk[] = members.flat();
    for (const tool of [undefined, ...groupTools]) {
      const before = pieces;
      pieces = tool ? await runner.output(pieces, tool) : await runner.concat(pieces, groupTools);
      if (this.job.type !== 'css' || before.every(({ type }) => type === 'css')) continue;
      // A filter has only now made CSS of these, so they have not been linked yet.
      pieces = await everyOf(
        pieces.map(async (piece) =>
          piece.type === 'css' && !before.includes(piece) ? link(this.job, piece, sourceTools, group.encoding) : piece,
        ),
      );
    }
    return pieces;
  }

  async #source(
    source: Source,
    { encoding }: Group,
    runner: FilterRunner,
    tools: readonly Tool[],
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
    const opened = (await runner.open(raw, tools)) ?? (await withVendorMap(job, raw, encoding));
    const hunk = await runner.input(opened, tools);
    if (compiledLater && own in COMPILERS && !tools.some(({ produces }) => produces)) {
      return hunk.type === own
        ? hunk
        : new MemoryHunk(hunk.bytes, { origin: hunk.origin, map: hunk.map, history: hunk.history, type: own });
    }
    return hunk.type === 'css' && job.type === 'css' ? link(job, hunk, tools, encoding) : hunk;
  }
}

async function withVendorMap(job: Job, hunk: Hunk, encoding: string | undefined): Promise<Hunk> {
  if (!job.settings.sourceMaps || !/^(js|css)$/.test(hunk.type) || !trailingMapComment(hunk.text)) return hunk;
  const step = await runStep(job, hunk, {
    label: 'own map',
    key: `own map ${boundaryKeyOf(job)}`,
    encoding,
    async run(context) {
      const map = (await import('./vendor-map.js')).vendorMapOf(hunk, context);
      return map ? { content: hunk.text, map } : {};
    },
  });
  return step.hunk;
}

async function link(job: Job, hunk: Hunk, tools: readonly Tool[], encoding?: string): Promise<Hunk> {
  const linkers = tools.filter(({ relink, reachesImports }) => relink || reachesImports);
  const { url, copyLinked } = job.settings;
  const step = await runStep(job, hunk, {
    label: 'link',
    sealed: true,
    key: digestOf([
      'link',
      posix.dirname(job.output),
      job.folder,
      url,
      copyLinked,
      boundaryKeyOf(job),
      linkers.map(({ key }) => key),
    ]),
    encoding,
    run: async (context) => (await import('./link.js')).linkStylesheet(context, linkers),
  });
  return step.hunk;
}

function boundaryKeyOf({ settings: { root, libraryFolders, urlMapping } }: Job): string {
  return JSON.stringify(
    [...libraryFolders.map((folder) => [folder]), ...urlMapping].map(([folder = '', url]) => [
      nameFrom(root, folder),
      url,
    ]),
  );
}

function wrongType({ type, origin }: Hunk, wanted: string): AssetError {
  const filter = COMPILERS[type] ?? 'typescript';
  return new AssetError({
    message: `a .${type} file cannot go into a .${wanted} output as it is`,
    location: { file: origin.name },
    cure:
      COMPILED_TYPES[type] === wanted
        ? `Add a compiler to the bundle: filters: ['${filter}'].`
        : 'Keep scripts and stylesheets in separate bundles.',
  });
}
