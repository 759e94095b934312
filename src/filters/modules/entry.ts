import { resolve } from 'node:path';
import { type Split, stylesheetOutputOf } from '../../bundles/plan.js';
import { Recorder } from '../../cache/recorder.js';
import type { Reads } from '../../cache/snapshot.js';
import { type Fragment, type Hunk, MemoryHunk } from '../../hunks/hunk.js';
import { loadEsbuild } from '../../languages/js/esbuild.js';
import type { Emitted, Job } from '../../pipeline/job.js';
import { link } from '../../pipeline/source.js';
import { BUNDLED, LINKED, runStep } from '../../pipeline/step.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { everyOf } from '../../support/concurrency.js';
import { AssetError, type Problem } from '../../support/errors.js';
import { realPathOf } from '../../support/paths.js';
import type { ModuleOptions } from './options.js';
import {
  type Compiled,
  type CompiledFile,
  decodeCompiled,
  type Entry,
  encodeCompiled,
  type Links,
  type Sheet,
} from './result.js';

/** Bundles one source, and emits all that its result needs. */
export async function bundleEntry(options: ModuleOptions, context: StepContext): Promise<Fragment> {
  const { job, path, source, effects } = context;
  if (!path)
    throw new AssetError({
      message: 'the modules filter needs a local file',
      location: { file: source },
      cure: 'Install the package from npm.',
    });
  const own = { name: source, output: job.output };
  const compiled = await (job.split
    ? compileTogether(job.split, options, context)
    : compileAlone(own, options, context));
  const { entries, files } = compiled;
  const entry = entries.find(({ name, output }) => name === own.name && output === own.output);
  if (!entry)
    throw new AssetError({
      message: 'an ES module cannot be merged with other files',
      cure: 'Give it one entry that imports the others.',
    });

  const reach = (links: (file: Links) => readonly string[]): Set<string> => {
    const reached = new Set(links(entry));
    for (const name of reached) for (const each of files[name] ? links(files[name]) : []) reached.add(each);
    return reached;
  };
  const emit = async ({ emitted, code, sheets, data }: CompiledFile, role: Emitted['role']): Promise<Emitted> => {
    const origin = { name: emitted.output.replace('\0', emitted.token ?? '') };
    if (data !== undefined) return { ...emitted, role, bytes: Buffer.from(data, 'base64') };
    if (sheets) return { ...emitted, role, pieces: await linkSheets(sheets, emitted, compiled, options, context) };
    const pieces = code && [
      new MemoryHunk(code.text, { origin, map: code.map, type: 'js', history: [LINKED, BUNDLED] }),
    ];
    return { ...emitted, role, pieces };
  };
  const ownStylesheet = (sheets: Sheet[]): CompiledFile => ({
    imports: [],
    mentions: [],
    sheets,
    emitted: { role: 'tag', output: stylesheetOutputOf(job.output) },
  });
  const preloaded = reach(({ imports }) => imports);
  const named = [...reach(({ imports, mentions }) => [...imports, ...mentions])].filter(
    (key) => !entry.styles.includes(key),
  );
  const tagged = entry.styles.flatMap((each) => (typeof each === 'string' ? (files[each] ?? []) : ownStylesheet(each)));
  effects.emitted = await everyOf([
    ...tagged.map((file) => emit(file, 'tag')),
    ...named.flatMap((key) => (files[key] ? emit(files[key], preloaded.has(key) ? 'preload' : 'linked') : [])),
  ]);
  effects.inside = entry.inside;
  return entry.code;
}

async function linkSheets(
  sheets: readonly Sheet[],
  { output, token }: Emitted,
  { aliases }: Compiled,
  options: ModuleOptions,
  { job, root, encoding }: StepContext,
): Promise<Hunk[]> {
  const { openSheet } = await import('./styles.js');
  const inner = job.with({
    type: 'css',
    module: false,
    output,
    folder: job.split?.folder ?? job.folder,
    emittedFilters: job.filtersOfEmitted(token),
    aliases: aliases.map(([name, target]) => [name, target.startsWith('.') ? resolve(root, target) : target]),
  });
  return everyOf(
    sheets.map(async (sheet) =>
      link(inner, await openSheet(sheet, inner, options, encoding), inner.emittedFilters, encoding),
    ),
  );
}

async function compile(
  job: Job,
  input: Hunk,
  key: string,
  entries: readonly Entry[],
  options: ModuleOptions,
  encoding?: string,
): Promise<Compiled> {
  const { path } = input.origin;
  let compiled: Compiled | undefined;
  const { hunk } = await runStep(job, input, {
    label: 'modules',
    key: `modules ${key} ${job.servingKey} ${job.emittedFilters.map((filter) => filter.key)}`,
    options,
    encoding,
    async run(context) {
      // Its process starts on another core while Rolldown is loaded.
      loadEsbuild();
      const { Compilation } = await import('./compile.js');
      const texts = new Map(path ? [[realPathOf(path), input.text]] : []);
      compiled = await new Compilation(options, context, texts).run(entries);
      // As content, it is not parsed each time that the cache checks the entry's reads.
      return { content: encodeCompiled(compiled) };
    },
  });
  return compiled ?? decodeCompiled(hunk.bytes);
}

function compileAlone(
  entry: Entry,
  options: ModuleOptions,
  { job, hunk, encoding, stepKey }: StepContext,
): Promise<Compiled> {
  return compile(job, hunk, `${stepKey} ${job.output} ${job.folder}`, [entry], options, encoding);
}

interface Together {
  compiled?: Compiled;
  error?: unknown;
  reads: Reads;
  warnings: Problem[];
}

/** One step for all the entries. Its reads are stored once, or their record would grow with the square of the entries. */
async function compileTogether(split: Split, options: ModuleOptions, context: StepContext): Promise<Compiled> {
  if (context.hunk.history.length > 0)
    throw new AssetError({
      message: 'with split: true, no input filter can come before modules',
      location: { file: context.source },
      cure: 'Put modules first. To replace names in the code, use its "define" option.',
    });
  const start = async (): Promise<Together> => {
    const { snapshot } = context.recorder;
    const job = context.job.with({ recorder: new Recorder(snapshot), effects: [], emittedFilters: split.filters });
    const input = new MemoryHunk('', { origin: { name: `${split.entries.length} entries` } });
    const outcome = await compile(job, input, split.key, split.entries, options, context.encoding).then(
      (compiled) => ({
        compiled,
        reads: snapshot.share(`${split.entries[0]?.output} ${job.debug}`, job.recorder.reads),
      }),
      (error) => ({ error, reads: job.recorder.reads }),
    );
    return { ...outcome, warnings: job.effects.flatMap(([, { warnings }]) => warnings) };
  };
  const { running } = context.job;
  const together = (running.get(split.key) as Promise<Together> | undefined) ?? start();
  running.set(split.key, together);
  const { compiled, error, reads, warnings } = await together;
  context.recorder.absorb(reads);
  // Told with the first entry alone, or each would repeat them.
  if (split.entries[0]?.output === context.job.output) context.effects.warnings.push(...warnings);
  if (!compiled) throw error;
  return compiled;
}
