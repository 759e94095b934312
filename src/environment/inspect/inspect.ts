import { resolve } from 'node:path';
import type { Group, Source } from '../../bundles/plan.js';
import type { ManifestFile } from '../../page/manifest.js';
import type { Names } from '../../registry/deps-registry.js';
import { packageNameOf } from '../../support/packages.js';
import { nameFrom } from '../../support/paths.js';
import { gzipSizeOf } from '../building/budget.js';
import type { BundleOutcome } from '../building/report.js';
import { type Run, run } from '../building/run.js';
import { type ImageSavings, imageSavingsOf } from '../image-savings.js';
import type { Project } from '../project.js';
import type { BuildResult, BundleResult } from '../results.js';
import { select } from '../selection.js';
import type { SessionOptions } from '../session.js';
import { type Duplicate, duplicatesOf } from './duplicates.js';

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
  /** With the `images` setting. */
  images?: ImageSavings;
  sources: InspectedSource[];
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
  const done = await run(project, { ...options, mode: 'dry-run', names });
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
      ...(done.session.definitions.settings.images && { images: imageSavingsOf([outcome.entry]) }),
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
