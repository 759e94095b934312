import type { Split } from '../../bundles/plan.js';
import { stylesheetOutputOf } from '../../bundles/plan.js';
import type { Fragment } from '../../hunks/hunk.js';
import { MemoryHunk } from '../../hunks/hunk.js';
import { runStep } from '../../pipeline/step.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { AssetError } from '../../support/errors.js';
import { realPathOf } from '../../support/paths.js';
import type { Compiled, Links } from './compile.js';
import { Compilation } from './compile.js';
import type { ModuleOptions } from './options.js';

/** Bundles one source, and emits all that its result needs. */
export async function bundleEntry(text: string, options: ModuleOptions, context: StepContext): Promise<Fragment> {
  const { job, path, source, effects } = context;
  if (!path)
    throw new AssetError({
      message: 'the modules filter needs a local file',
      location: { file: source },
      cure: 'Install the package from npm.',
    });
  const own = { name: source, output: job.output };
  const { entries, files } = job.split
    ? await compileTogether(job.split, options, context)
    : await new Compilation(options, context, new Map([[realPathOf(path), text]])).run([own]);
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
  const preloaded = reach(({ imports }) => imports);
  for (const name of reach(({ imports, mentions }) => [...imports, ...mentions])) {
    const file = files[name]?.emitted;
    if (file) effects.emitted.push(preloaded.has(name) ? { ...file, role: 'preload' } : file);
  }
  if (entry.stylesheet) effects.emitted.push({ role: 'tag', output: stylesheetOutputOf(''), made: entry.stylesheet });
  effects.inside = entry.inside;
  return entry.code;
}

/** One step for all the entries, which each of them finds in the cache or under way. */
async function compileTogether(split: Split, options: ModuleOptions, context: StepContext): Promise<Compiled> {
  if (context.hunk.history.length > 0)
    throw new AssetError({
      message: 'with split: true, no input filter can come before modules',
      location: { file: context.source },
      cure: 'Put modules first. To replace names in the code, use its "define" option.',
    });
  const job = context.job.with({ recorder: context.recorder, effects: [] });
  const { facts } = await runStep<Compiled>(
    job,
    new MemoryHunk('', { origin: { name: `${split.entries.length} entries` } }),
    {
      label: 'modules (together)',
      key: `split ${split.key} ${job.servingKey}`,
      options,
      encoding: context.encoding,
      run: async (together) => ({ facts: await new Compilation(options, together).run(split.entries) }),
    },
  );
  // Told with the first entry alone, or each would repeat them.
  if (split.entries[0]?.output === job.output)
    for (const [, { warnings }] of job.effects) context.effects.warnings.push(...warnings);
  return facts;
}
