// Finds the files that two bundles on one page both carry.

import { packageKey } from '../../config/definitions.js';
import type { Names } from '../../registry/deps-registry.js';
import { append, uniqueBy } from '../../support/collections.js';
import { packageNameOf } from '../../support/packages.js';
import type { BundleOutcome } from '../building/report.js';
import type { Run } from '../building/run.js';
import { namesIn, select } from '../selection.js';

/** A source or a package that two outputs on one page both carry. */
export interface Duplicate {
  source: string;
  bundles: string[];
  page: string;
}

/** A page is the names that were given. With none, each bundle and package that nothing requires is one, with all that it requires. */
export function duplicatesOf({ session: { definitions }, outcomes }: Run, names: Names): Duplicate[] {
  const asked = namesIn(names, definitions);
  const required = new Set(definitions.declared.flatMap(({ deps }) => deps));
  const tops = select(definitions).filter(({ name }) => !required.has(name));
  const pages = asked.length > 0 ? [asked] : tops.map(({ name }) => [name]);
  const found = new Map<string, Duplicate>();
  for (const page of pages) {
    const onPage = new Set(select(definitions, page).map(({ name }) => name));
    for (const [source, bundles] of carriersOf(outcomes.filter(({ plan }) => onPage.has(plan.declared.name)))) {
      const key = JSON.stringify([source, bundles]);
      if (!found.has(key)) found.set(key, { source, bundles, page: page.join(', ').replace(packageKey(''), '') });
    }
  }
  // Bundles that share no page still make a visitor download a package twice.
  for (const [source, bundles] of carriersOf(outcomes)) {
    const key = JSON.stringify([source, bundles]);
    if (source.startsWith('npm:') && !found.has(key)) found.set(key, { source, bundles, page: '' });
  }
  return [...found.values()];
}

/** The sources that several bundles carry. A bundled module of a package counts as the package, named `npm:` and its name. */
function carriersOf(outcomes: readonly BundleOutcome[]): Map<string, string[]> {
  const carriers = new Map<string, string[]>();
  const bundledModules = new Set<string>();
  // An output that a container shares with its child is loaded once, and so is a chunk.
  const targets = uniqueBy(
    outcomes.flatMap((outcome) => outcome.targets),
    ({ target }) => target,
  );
  const seenChunks = new Set<string>();
  for (const { target, record } of targets) {
    const modules = record?.modules ?? [];
    // As a set, since a worker rightly has its own copy of a module.
    const inside = new Set<string>();
    for (const { source, path, inside: parts } of modules) {
      if (!source && seenChunks.has(path)) continue;
      if (!source) seenChunks.add(path);
      for (const [name] of parts) inside.add(name);
    }
    const entries = new Set(modules.map(({ source }) => source));
    const plain = target.sources.map(({ name }) => name).filter((name) => !entries.has(name));
    for (const name of [...plain, ...inside]) append(carriers, name, target.bundle.label);
    for (const name of inside) bundledModules.add(name);
  }
  const shared = new Map<string, string[]>();
  for (const [name, bundles] of carriers) {
    const packageName = bundledModules.has(name) ? packageNameOf(name) : null;
    if (bundles.length > 1) shared.set(packageName ? `npm:${packageName}` : name, bundles);
  }
  return shared;
}
