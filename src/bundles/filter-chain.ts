import type { DebugLevel } from '../config/filter.js';
import { uniqueBy } from '../support/collections.js';

function rank(level: DebugLevel): number {
  if (level === 'merge') return 1;
  return level ? 2 : 0;
}

export function lowerLevel(a: DebugLevel, b: DebugLevel): DebugLevel {
  return rank(b) < rank(a) ? b : a;
}

/** The first list, then those of the second that it does not hold. No filter comes twice. */
export function mergeFilters<T extends object>(first: readonly T[], second: readonly T[]): T[] {
  return uniqueBy([...first, ...second], (filter) => ('identity' in filter ? filter.identity : filter));
}

/** The filters that run at a debug level. */
export function selectFilters<T extends { name: string; maxDebugLevel?: DebugLevel }>(
  filters: readonly T[],
  level: DebugLevel,
): T[] {
  return filters.filter(({ maxDebugLevel = false }) => rank(level) <= rank(maxDebugLevel));
}
