import type { Duplicate } from '../../environment/inspect/duplicates.js';
import type { InspectedSource } from '../../environment/inspect/sources.js';

/** A package may bring hundreds of modules. In one file they make one row, named `npm:` and the package. */
export function byPackage(sources: readonly InspectedSource[]): InspectedSource[] {
  const rows = new Map<unknown, InspectedSource>();
  for (const source of sources) {
    if (!source.file || !source.package) {
      rows.set(source, source);
      continue;
    }
    const key = `${source.within} ${source.package}`;
    const row = rows.get(key);
    const size = (row?.size ?? 0) + (source.size ?? 0);
    const outputSize = (row?.outputSize ?? 0) + (source.outputSize ?? 0);
    rows.set(key, { ...source, name: `npm:${source.package}`, size, outputSize });
  }
  return [...rows.values()];
}

export function describeDuplicate({ source, bundles, page }: Duplicate): string {
  return `${source} is in ${bundles.join(' and ')} (${page ? `page: ${page}` : 'on different pages'})`;
}
