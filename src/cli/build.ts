import { basename, dirname, resolve } from 'node:path';
import type { Overrides } from '../config/checking/settings.js';
import { run } from '../environment/building/run.js';
import type { BuildResult } from '../environment/results.js';
import { DefinitionError } from '../support/errors.js';
import { type CommandContext, openProject } from './context.js';
import { blocksOf, imagesOf, leftOutOf, summaryOf } from './summary.js';
import type { Terminal } from './terminal.js';

export interface BuildFlags {
  force?: boolean;
  cache: boolean;
  debug?: boolean;
  production?: boolean;
  offline?: boolean;
  json?: boolean;
  output?: string[];
  directory?: string;
  manifest?: string;
  watch?: boolean;
}

export async function build(context: CommandContext, names: string[], flags: BuildFlags): Promise<number> {
  const { terminal } = context;
  if (flags.watch) {
    throw new DefinitionError({
      message: 'build has no --watch',
      cure: 'Use "assets dev" while you work, or "assets watch" to keep the production outputs up to date.',
    });
  }
  const results: BuildResult[] = [];
  for (const overrides of overridesOf(names, flags)) {
    const project = openProject(context, overrides);
    const only = overrides.output?.bundle;
    const progress = terminal.startProgress();
    const { result } = await run(project, {
      mode: 'build',
      names: only ? [only] : names,
      affected: only ? (plan) => plan.declared.name === only : undefined,
      force: flags.force,
      cache: flags.cache,
      debug: flags.production || only ? false : undefined,
      offline: flags.offline,
      thorough: true,
      onProgress: progress.update,
    }).finally(progress.stop);
    results.push(result);
  }
  const result: BuildResult = {
    ok: results.every(({ ok }) => ok),
    bundles: results.flatMap(({ bundles }) => bundles),
    site: results[0]?.site,
    images: results[0]?.images,
    blocks: results[0]?.blocks,
    errors: results.flatMap(({ errors }) => errors),
    warnings: results.flatMap(({ warnings }) => warnings),
  };
  if (flags.json) terminal.json(result);
  else terminal.inform(reportOf(result, terminal));
  terminal.problemsOf(result);
  return result.ok ? 0 : 1;
}

/** One build for each `--output` pair, or else one. */
function overridesOf(names: readonly string[], { output, directory, manifest, debug }: BuildFlags): Overrides[] {
  if (!output) return [{ outputDirectory: directory && resolve(directory), manifest, debug }];
  if (output.length % 2 === 1 || names.length > 0 || directory) {
    throw new DefinitionError({
      message: '--output takes a bundle and a file, and goes with neither --directory nor other bundle names',
      cure: 'Repeat it for each bundle: assets build --output app dist/app.js --output theme dist/theme.css',
    });
  }
  const builds: Overrides[] = [];
  for (let index = 0; index < output.length; index += 2) {
    const [bundle, given] = output.slice(index, index + 2) as [string, string];
    const file = resolve(given);
    builds.push({ outputDirectory: dirname(file), manifest: false, output: { bundle, fileName: basename(file) } });
  }
  return builds;
}

function reportOf(result: BuildResult, terminal: Terminal): string {
  const sections = [
    summaryOf(result, terminal),
    imagesOf(result),
    leftOutOf(result.site),
    blocksOf(result.blocks, terminal.verbose),
  ];
  return sections.filter(Boolean).join('\n') || 'No bundles are defined.';
}
