import { resolve } from 'node:path';
import type { Group, Source } from '../bundles/plan.js';
import { packageKey } from '../config/definitions.js';
import type { ManifestFile } from '../page/manifest.js';
import type { Names } from '../registry/deps-registry.js';
import { nameFrom } from '../support/paths.js';
import { gzipSizeOf } from './budget.js';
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
  /** The npm package that it belongs to. */
  package: string | null;
  /** For a bundled module, the published file that holds it. */
  file: string | null;
}

interface InspectedFile {
  url: string;
  type: string;
  size: number | null;
  gzipSize: number | null;
}

export interface InspectedBundle {
  name: string;
  status: BundleResult['status'];
  reason: string | null;
  requires: string[];
  size: number;
  gzipSize: number;
  files: InspectedFile[];
  /** Chunks and workers. Those that are preloaded count in the sizes above. */
  chunks: (InspectedFile & { preload: boolean })[];
  sources: InspectedSource[];
}

/** A source or a package that two outputs on one page both carry. */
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
  const inspected = done.outcomes.map(async (outcome, index): Promise<InspectedBundle> => {
    const { name, status, reason = null, files: own } = done.result.bundles[index] as BundleResult;
    const staged = outcome.targets.flatMap((target) => target.staged);
    const measured = async ({ url, type, path, size }: ManifestFile): Promise<InspectedFile> => ({
      url,
      type,
      size: size ?? null,
      gzipSize: path ? await gzipSizeOf(path, done.session, staged) : null,
    });
    const files = await Promise.all(own.map(measured));
    const linked = outcome.entry?.linked?.filter(({ type }) => type === 'js') ?? [];
    const chunks = await Promise.all(
      linked.map(async (file) => ({ ...(await measured(file)), preload: file.preload === true })),
    );
    const total = (key: 'size' | 'gzipSize'): number =>
      [...files, ...chunks.filter(({ preload }) => preload)].reduce((sum, file) => sum + (file[key] ?? 0), 0);
    return {
      name,
      status,
      reason,
      requires: [...outcome.plan.declared.deps],
      size: total('size'),
      gzipSize: total('gzipSize'),
      files,
      chunks,
      sources: sourcesOf(outcome, done),
    };
  });
  const bundles = await Promise.all(inspected);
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
      return [
        {
          name,
          size: sizeOf(entry.path),
          outputSize: sizeOf(entry.path),
          within: [],
          filters: [],
          package: packageNameOf(name),
          file: null,
        },
      ];
    }
    const { shares, modules = [] } = targets.find(({ target }) => target === entry)?.record ?? {};
    const insideOf = (
      { path, inside }: (typeof modules)[number],
      within: string[],
      filters: string[],
    ): InspectedSource[] =>
      inside.map(([name, outputSize]) => ({
        name,
        size: sizeOf(resolve(snapshot.root, name)),
        outputSize,
        within,
        filters,
        package: packageNameOf(name),
        file: path,
      }));
    const leaves = leavesOf(entry.group, [], []).flatMap(({ source, within: outer, filters }, index) => {
      const { name } = source;
      const within = outer.filter((label) => label !== plan.declared.name);
      const bundled = modules.find((each) => each.source === name);
      if (bundled) return insideOf(bundled, [...within, name], filters);
      const size = sizeOf(source.kind === 'file' ? source.path : undefined);
      return [
        { name, size, outputSize: shares?.[index] ?? null, within, filters, package: packageNameOf(name), file: null },
      ];
    });
    return [...leaves, ...modules.flatMap((each) => (each.source ? [] : insideOf(each, [each.path], [])))];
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
function duplicatesOf({ session: { definitions }, outcomes }: Run, names: Names): Duplicate[] {
  const asked = namesIn(names, definitions);
  const required = new Set(definitions.declared.flatMap(({ deps }) => deps));
  const tops = select(definitions).filter(({ name }) => !required.has(name));
  const pages = asked.length > 0 ? [asked] : tops.map(({ name }) => [name]);
  const found = new Map<string, Duplicate>();
  for (const page of pages) {
    const onPage = new Set(select(definitions, page).map(({ name }) => name));
    for (const [source, bundles] of carriersOf(outcomes.filter(({ plan }) => onPage.has(plan.declared.name)))) {
      const key = JSON.stringify([source, bundles]);
      if (bundles.length > 1 && !found.has(key))
        found.set(key, { source, bundles, page: page.join(', ').replace(packageKey(''), '') });
    }
  }
  // Bundles that share no page still make a visitor download a package twice.
  for (const [source, bundles] of carriersOf(outcomes)) {
    const key = JSON.stringify([source, bundles]);
    if (source.startsWith('npm:') && bundles.length > 1 && !found.has(key))
      found.set(key, { source, bundles, page: '' });
  }
  return [...found.values()];
}

/** The bundles that carry each source. A bundled module of a package counts as the package, named `npm:` and its name. */
function carriersOf(outcomes: readonly BundleOutcome[]): Map<string, string[]> {
  const carriers = new Map<string, string[]>();
  const seen = new Set<unknown>();
  // An output that a container shares with its child is loaded once, and so is a chunk.
  for (const { target, record } of outcomes.flatMap(({ targets }) => targets)) {
    if (seen.has(target)) continue;
    seen.add(target);
    const modules = (record?.modules ?? []).filter(({ source, path }) => source || (!seen.has(path) && seen.add(path)));
    // A worker has its own copy of a module, by its nature.
    const inside = new Set(modules.flatMap((each) => each.inside.map(([name]) => name)));
    const whole = target.sources
      .map(({ name }) => name)
      .filter((name) => !record?.modules.some(({ source }) => source === name));
    for (const name of [...whole, ...inside])
      if (!carriers.get(name)?.push(target.bundle.label)) carriers.set(name, [target.bundle.label]);
    for (const name of inside) if (packageNameOf(name)) seen.add(`inside ${name}`);
  }
  const named = [...carriers].filter(([, bundles]) => bundles.length > 1);
  return new Map(
    named.map(([name, bundles]) => [seen.has(`inside ${name}`) ? `npm:${packageNameOf(name)}` : name, bundles]),
  );
}

function packageNameOf(name: string): string | null {
  return /.*(?:^|\/)node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(name)?.[1] ?? null;
}
