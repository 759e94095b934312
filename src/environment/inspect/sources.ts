// What a bundle is made of, and how much of its output each part accounts for.

import { resolve } from 'node:path';
import type { Group, Listed, Source, Target } from '../../bundles/plan.js';
import type { Snapshot } from '../../cache/snapshot.js';
import { packageNameOf } from '../../support/packages.js';
import { nameFrom } from '../../support/paths.js';
import type { BundleOutcome } from '../building/report.js';
import type { TargetRecord } from '../building/target-record.js';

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

export function sourcesOf({ plan, targets }: BundleOutcome, snapshot: Snapshot): InspectedSource[] {
  return plan.entries.flatMap((entry) => {
    if (entry.kind === 'listed') return [listedSourceOf(entry, snapshot)];
    const { record } = targets.find(({ target }) => target === entry) ?? {};
    return sourcesOfTarget(entry, record, plan.declared.name, snapshot);
  });
}

function listedSourceOf({ path, url }: Listed, snapshot: Snapshot): InspectedSource {
  const name = path ? nameFrom(snapshot.root, path) : url;
  const size = sizeOf(path, snapshot);
  return { name, size, outputSize: size, within: [], filters: [], package: packageNameOf(name), file: null };
}

function sourcesOfTarget(
  target: Target,
  record: TargetRecord | undefined,
  bundle: string,
  snapshot: Snapshot,
): InspectedSource[] {
  const { shares = [], modules = [] } = record ?? {};
  const sources: InspectedSource[] = [];
  const addModules = (
    { path: file, inside }: TargetRecord['modules'][number],
    within: string[],
    filters: string[],
  ): void => {
    for (const [name, outputSize] of inside) {
      const size = sizeOf(resolve(snapshot.root, name), snapshot);
      sources.push({ name, size, outputSize, within, filters, package: packageNameOf(name), file });
    }
  };
  for (const [index, { source, within: outer, filters }] of leavesOf(target.group, [], []).entries()) {
    const { name } = source;
    const within = outer.filter((label) => label !== bundle);
    const bundled = modules.find((each) => each.source === name);
    if (bundled) {
      addModules(bundled, [...within, name], filters);
      continue;
    }
    const size = source.kind === 'file' ? sizeOf(source.path, snapshot) : null;
    sources.push({
      name,
      size,
      outputSize: shares[index] ?? null,
      within,
      filters,
      package: packageNameOf(name),
      file: null,
    });
  }
  for (const chunk of modules.filter(({ source }) => !source)) addModules(chunk, [chunk.path], []);
  return sources;
}

function sizeOf(path: string | undefined, snapshot: Snapshot): number | null {
  return path === undefined ? null : (snapshot.stat(path)?.size ?? null);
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
