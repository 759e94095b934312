import type { Duplicate } from '../../environment/inspect/duplicates.js';
import type { InspectedSource } from '../../environment/inspect/sources.js';

/** A package may bring hundreds of modules. In one file they make one row, named `npm:` and the package. */
export function byPackage(sources: readonly InspectedSource[]): InspectedSource[] {
  const rows = new Map<unknown, InspectedSource>();
  for (const source of sources) {
    const key = source.file && source.package ? `${source.within} ${source.package}` : source;
    const row = rows.get(key);
    const sum = (field: 'size' | 'outputSize'): number => (row?.[field] ?? 0) + (source[field] ?? 0);
    rows.set(
      key,
      key === source
        ? source
        : { ...source, name: `npm:${source.package}`, size: sum('size'), outputSize: sum('outputSize') },
    );
  }
  return [...rows.values()];
}

export function describeDuplicate({ source, bundles, page }: Duplicate): string {
  return `${source} is in ${bundles.join(' and ')} (${page ? `page: ${page}` : 'on different pages'})`;
}
