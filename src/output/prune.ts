import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { encodePath, typeOf } from '../support/paths.js';
import type { Written } from './inventory.js';

export interface Retention {
  /** How many versions of each output to keep, the current one included. */
  keep?: number;
  /** Keep what was replaced less long ago than this. */
  olderThanMs?: number;
}

/** The files that no kept version needs. `current` holds the paths in use; without a manifest, the newest ones are. */
export function prunable(
  files: readonly Written[],
  current: ReadonlySet<string> | undefined,
  { keep = 0, olderThanMs }: Retention,
): Written[] {
  const kept = new Set(current);
  const counts = new Map<string, number>();
  const newestFirst = [...files].reverse().sort((a, b) => Number(kept.has(b.path)) - Number(kept.has(a.path)));
  for (const { path, series, modifiedMs } of newestFirst) {
    if (series === undefined) continue;
    const rank = counts.get(series) ?? 0;
    counts.set(series, rank + 1);
    if (rank < Math.max(keep, current ? 0 : 1) || (olderThanMs !== undefined && Date.now() - modifiedMs < olderThanMs))
      kept.add(path);
  }
  const stylesheets = files
    .filter(({ path }) => kept.has(path) && typeOf(path) === 'css')
    .map(({ path }) => readFileSync(path, 'utf8'));
  for (const { path, series } of files) {
    if (series === undefined && stylesheets.some((css) => css.includes(encodePath(basename(path))))) kept.add(path);
  }
  return files.filter(({ path }) => !kept.has(path) && !kept.has(path.replace(/\.(map|gz|br)$/, '')));
}
