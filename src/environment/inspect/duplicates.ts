// Finds the files that two bundles on one page both carry.

import { packageKey } from '../../config/definitions.js';
import type { Names } from '../../registry/deps-registry.js';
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
