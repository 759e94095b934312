import type { DebugLevel } from '../config/filter.js';

const rank = (level: DebugLevel): number => (level === 'merge' ? 1 : level ? 2 : 0);

export function lowerLevel(a: DebugLevel, b: DebugLevel): DebugLevel {
  return rank(b) < rank(a) ? b : a;
}

/** The first list, then those of the second that it does not hold. No filter comes twice. */
export function mergeFilters<T extends object>(first: readonly T[], second: readonly T[]): T[] {
  const seen = new Set<unknown>();
  return [...first, ...second].filter((filter) => {
    const identity = 'identity' in filter ? filter.identity : filter;
    return !seen.has(identity) && seen.add(identity);
  });
}

/** The filters that run at a debug level. */
export function selectFilters<T extends { name: string; maxDebugLevel?: DebugLevel }>(
  filters: readonly T[],
  level: DebugLevel,
): T[] {
  return filters.filter(({ maxDebugLevel = false }) => rank(level) <= rank(maxDebugLevel));
}
