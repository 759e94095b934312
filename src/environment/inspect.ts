import type { BundlePlan, Group, Source } from '../bundles/plan.js';
import { packageKey } from '../config/definitions.js';
import type { Names } from '../registry/deps-registry.js';
import { nameFrom } from '../support/paths.js';
import type { Project } from './project.js';
import type { BundleOutcome } from './report.js';
import type { BuildResult, BundleResult } from './results.js';
import { type Run, run } from './run.js';
import { namesIn, select } from './selection.js';
import type { SessionOptions } from './session.js';

export interface InspectedSource {
  name: string;
  /** The file's own size, or null for a URL. */
  size: number | null;
  /** Its share of the output. */
  outputSize: number | null;
  /** The bundles that it is nested in, below the one that is inspected. */
  within: string[];
  /** In the order in which they run. */
  filters: string[];
}

export interface InspectedBundle {
  name: string;
  status: BundleResult['status'];
  reason: string | null;
  requires: string[];
  size: number;
  files: { url: string; type: string; size: number | null }[];
  sources: InspectedSource[];
}

/** A source that two outputs on one page both carry. */
export interface Duplicate {
  source: string;
  bundles: string[];
  page: string;
}

export interface Inspection {
  bundles: InspectedBundle[];
  /** The externals and packages among the requirements. */
  others: { name: string; kind: string; requires: string[] }[];
  duplicates: Duplicate[];
}

/** What a build would publish now. Stale bundles are made in memory for their sizes; nothing is written. */
export async function inspect(
  project: Project,
  names: Names,
  options: Pick<SessionOptions, 'debug' | 'offline'>,
): Promise<{ inspection: Inspection; result: BuildResult }> {
  const done = await run(project, { ...options, mode: 'rehearse', names });
  const bundles = done.outcomes.map((outcome, index): InspectedBundle => {
    const { name, status, reason = null, files } = done.result.bundles[index] as BundleResult;
    return {
      name,
      status,
      reason,
      requires: [...outcome.plan.declared.deps],
      size: files.reduce((sum, { size = 0 }) => sum + size, 0),
      files: files.map(({ url, type, size = null }) => ({ url, type, size })),
      sources: sourcesOf(outcome, done),
    };
  });
  const others = select(done.session.definitions, names).flatMap(({ name, kind, deps }) =>
    kind === 'bundle' ? [] : [{ name, kind, requires: [...deps] }],
  );
  return { inspection: { bundles, others, duplicates: duplicatesOf(done, names) }, result: done.result };
}

function sourcesOf({ plan, targets }: BundleOutcome, { session: { snapshot } }: Run): InspectedSource[] {
  const sizeOf = (path: string | undefined): number | null =>
    path === undefined ? null : (snapshot.stat(path)?.size ?? null);
  return plan.entries.flatMap((entry): InspectedSource[] => {
    if (entry.kind === 'listed') {
      const name = entry.path ? nameFrom(snapshot.root, entry.path) : entry.url;
      return [{ name, size: sizeOf(entry.path), outputSize: sizeOf(entry.path), within: [], filters: [] }];
    }
    const shares = targets.find(({ target }) => target === entry)?.record?.shares;
    return leavesOf(entry.group, [], []).map(({ source, within, filters }, index) => ({
      name: source.name,
      size: sizeOf(source.kind === 'file' ? source.path : undefined),
      outputSize: shares?.[index] ?? null,
      within: within.filter((label) => label !== plan.declared.name),
      filters,
    }));
  });
}

function leavesOf(
  group: Group,
  outer: readonly string[],
  later: readonly string[],
): { source: Source; within: string[]; filters: string[] }[] {
  const within = [...outer, group.label];
  const after = [...group.groupFilters.map(({ name }) => name), ...later];
  const filters = [...new Set([...group.sourceFilters.map(({ name }) => name), ...after])];
  return group.members.flatMap((member) =>
    member.kind === 'group' ? leavesOf(member, within, after) : [{ source: member, within, filters }],
  );
}

/** A page is the names that were given. With none, each bundle and package that nothing requires is one, with all that it requires. */
function duplicatesOf({ session: { definitions, plan } }: Run, names: Names): Duplicate[] {
  const asked = namesIn(names, definitions);
  const required = new Set(definitions.declared.flatMap(({ deps }) => deps));
  const tops = select(definitions).filter(({ name }) => !required.has(name));
  const pages = asked.length > 0 ? [asked] : tops.map(({ name }) => [name]);
  const found = new Map<string, Duplicate>();
  for (const page of pages) {
    const plans = select(definitions, page).flatMap(({ name }) => plan.get(name) ?? []);
    for (const [source, bundles] of carriersOf(plans)) {
      const key = JSON.stringify([source, bundles]);
      if (bundles.length > 1 && !found.has(key))
        found.set(key, { source, bundles, page: page.join(', ').replace(packageKey(''), '') });
    }
  }
  return [...found.values()];
}

function carriersOf(plans: readonly BundlePlan[]): Map<string, string[]> {
  const carriers = new Map<string, string[]>();
  // An output that a container shares with its child is loaded once.
  for (const target of new Set(plans.flatMap(({ entries }) => entries.filter((entry) => entry.kind === 'target')))) {
    for (const { name } of target.sources)
      if (!carriers.get(name)?.push(target.bundle.label)) carriers.set(name, [target.bundle.label]);
  }
  return carriers;
}
