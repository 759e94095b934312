import type { Stats } from 'node:fs';
import type { Recorder } from '../cache/recorder.js';
import type { State } from '../cache/state.js';
import type { Definitions, Settings } from '../config/definitions.js';
import { append } from '../support/collections.js';
import { digestOf } from '../support/digest.js';
import { DefinitionError, type Problem } from '../support/errors.js';
import { byCodePoint, pathFrom } from '../support/paths.js';
import { mergeFilters } from './filter-chain.js';
import { type BundlePlan, type FileSource, type Plan, showOutput, type Target, targetsOf, VERSION } from './plan.js';
import { BundlePlanner } from './planner.js';
import { Resolver } from './resolver.js';
import { digestOfSettings, filtersOf } from './target.js';

/** The files that this tool has written or will write, which no glob may match. */
export interface KnownOutputs {
  has(path: string): boolean;
  add(path: string): void;
}

export interface PlanOptions {
  state: State;
  recorder: Recorder;
  outputs: KnownOutputs;
  preview: boolean;
}

/** Plans every bundle, also when few are asked for: only the whole plan shows which outputs collide. */
export function planBundles(
  { settings, declared }: Definitions,
  { state, recorder, outputs, preview }: PlanOptions,
): Plan {
  const settingsKey = digestOfSettings(settings);
  // A glob may have matched outputs that only the plan reveals. The plan is then made again without them.
  for (;;) {
    const resolver = new Resolver(settings, state, recorder, (paths) => paths.filter((path) => !outputs.has(path)));
    const bundles = declared
      .filter((each) => each.kind === 'bundle')
      .map((each) => new BundlePlanner({ settings, settingsKey, resolver, preview }).plan(each));
    const targets = bundles.flatMap(targetsOf);
    const earlier = matchedOutputs(targets, settings);
    for (const path of earlier) outputs.add(path);
    if (earlier.length > 0) continue;
    numberNamesakes(targets);
    joinSplits(bundles.filter(({ declared }) => !declared.part).flatMap(targetsOf));
    return withOneWriterEach(bundles, targets, settings, recorder);
  }
}

/**
 * Containers can shape one bundle in ways that its id does not show, such as a filter's options or an encoding.
 * Each shape needs a record of its own. A number gives it one and, unlike a hash, outlasts an edit of the definition.
 */
function numberNamesakes(targets: readonly Target[]): void {
  const shapes = new Map<string, Map<string, number>>();
  for (const target of targets) {
    const numbers = shapes.get(target.id) ?? new Map<string, number>();
    const number = numbers.get(target.definition) ?? numbers.size + 1;
    shapes.set(target.id, numbers.set(target.definition, number));
    if (number > 1) target.id += ` #${number}`;
  }
}

/** Each target learns of the others of its split, so that building one alone gives the bytes of a whole build. */
function joinSplits(targets: readonly Target[]): void {
  const groups = new Map<string, Target[]>();
  for (const target of targets) {
    if (!target.module || filesOf(target).length !== 1) continue;
    const filter = filtersOf(target.group).find(({ splits }) => splits);
    if (filter) append(groups, `${filter.key} ${target.debug}`, target);
  }
  for (const [filterKey, members] of groups) {
    members.sort((a, b) => byCodePoint(a.output, b.output));
    const entries = members.map((target) => ({ name: filesOf(target)[0]?.name ?? '', output: target.output }));
    const filters = mergeFilters(
      members.flatMap(({ group }) => filtersOf(group)),
      [],
    ).filter(({ reachesEmitted }) => reachesEmitted);
    const [folder = ''] = members
      .map((target) => target.folder)
      .sort((a, b) => a.length - b.length || byCodePoint(a, b));
    const split = {
      entries,
      folder,
      filters,
      key: digestOf([filterKey, entries, folder, filters.map(({ key }) => key)]),
    };
    for (const target of members) {
      target.split = split;
      target.definition = digestOf([target.definition, split.key]);
    }
  }
}

const filesOf = (target: Target): FileSource[] => target.sources.filter((source) => source.kind === 'file');

/** The outputs of `merge: false` are known only from its sources, so a glob may have taken some in. */
function matchedOutputs(targets: readonly Target[], { outputDirectory }: Settings): string[] {
  const written = new Set<string>();
  for (const target of targets) {
    const path = pathFrom(outputDirectory, target.output);
    if (!target.merged && filesOf(target)[0]?.path !== path) written.add(path);
  }
  if (written.size === 0) return [];
  const matched = targets.flatMap(filesOf).filter((file) => file.matched);
  return matched.map(({ path }) => path).filter((path) => written.has(path));
}

/** Gives each output file one writer, and refuses a plan that would overwrite a source. */
function withOneWriterEach(
  bundles: readonly BundlePlan[],
  targets: readonly Target[],
  settings: Settings,
  recorder: Recorder,
): Plan {
  const problems: Problem[] = [];
  const writers = new Map<string, Target>();
  // Files that are named by their content cannot collide.
  const keyOf = (target: Target): string =>
    target.standIn || (target.output.includes(VERSION) && settings.versions.kind === 'hash')
      ? `${VERSION}${target.id} ${target.definition}`
      : target.output.toLowerCase();
  const sourceNames = (target: Target): string => target.sources.map(({ name }) => name).join(', ');
  for (const target of targets) {
    const other = writers.get(keyOf(target));
    if (!other) {
      writers.set(keyOf(target), target);
      continue;
    }
    const sameSources = sourceNames(other) === sourceNames(target);
    if (sameSources && other.definition === target.definition) continue;
    // One file cannot be both a bundle alone and that bundle under a container's filters. As in webassets, it is the latter.
    if (sameSources && other.bundle === target.bundle && other.isAltered !== target.isAltered) {
      if (target.isAltered) writers.set(keyOf(target), target);
      continue;
    }
    const [first, second] = [other, target].map((each) => `"${each.id}"`);
    problems.push({
      message: `${first} and ${second} both write ${showOutput(target.output)}`,
      cure: target.merged
        ? 'Put %(version)s in the output, or give both the same filters and encoding.'
        : 'Put %(path)s and %(ext)s in the output.',
    });
  }
  problems.push(...overwrittenSources([...writers.values()], settings, recorder));
  if (problems.length > 0) throw new DefinitionError(problems);
  return new Map(
    bundles.map((bundle) => {
      const entries = bundle.entries.map((entry) =>
        entry.kind === 'target' ? (writers.get(keyOf(entry)) ?? entry) : entry,
      );
      return [bundle.declared.name, { ...bundle, entries }];
    }),
  );
}

/** Files are compared by identity, since a link or a case-blind disk gives one file two names. */
function overwrittenSources(targets: readonly Target[], settings: Settings, { snapshot }: Recorder): Problem[] {
  const identify = (path: string): string => {
    const stats: Stats | undefined = snapshot.stat(path);
    return stats?.ino ? `${stats.dev} ${stats.ino} ${stats.birthtimeMs} ${stats.size}` : path;
  };
  const fixed = targets.filter(({ output }) => !output.includes(VERSION));
  if (fixed.length === 0) return [];
  const writers = new Map(fixed.map((target) => [identify(pathFrom(settings.outputDirectory, target.output)), target]));
  const problems: Problem[] = [];
  for (const { path, name } of targets.flatMap(filesOf)) {
    const writer = writers.get(identify(path));
    if (!writer) continue;
    problems.push({
      bundle: writer.bundle.label,
      message: `the output ${writer.output} would overwrite the source ${name}`,
      cure: 'Send the output to a folder of its own, such as gen/.',
    });
  }
  return problems;
}
