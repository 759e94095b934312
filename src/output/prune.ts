import { readFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { LINKED_FOLDER } from '../bundles/plan.js';
import { typeOf } from '../support/paths.js';
import type { Written } from './ownership.js';

export interface Retention {
  /** How many versions of each output to keep, the current one included. */
  keep?: number;
  /** Keep what was replaced less long ago than this. */
  olderThanMs?: number;
}

/** The versions that a retention keeps. `current` holds the paths in use; of a series with none, that is the newest. */
export function retained(
  files: readonly Written[],
  current: ReadonlySet<string>,
  known: boolean,
  { keep = 0, olderThanMs }: Retention,
): string[] {
  const ranks = new Map<string, string[]>();
  const newestFirst = [...files].reverse().sort((a, b) => Number(current.has(b.path)) - Number(current.has(a.path)));
  return newestFirst.flatMap(({ path, unit, series, modifiedMs }) => {
    if (series === undefined) return [];
    const units = ranks.get(series) ?? [];
    ranks.set(series, units);
    const rank = units.includes(unit) ? units.indexOf(unit) : units.push(unit) - 1;
    return rank < Math.max(keep, known ? 0 : 1) || Date.now() - modifiedMs < (olderThanMs ?? -Infinity) ? path : [];
  });
}

/**
 * The files that nothing alive needs. A script or stylesheet needs each file that it names, and a file needs its map
 * and its compressed twins. `others` are the scripts and stylesheets that stay whatever happens, such as another config's.
 */
export function unneeded(files: readonly Written[], alive: Iterable<string>, others: readonly string[]): Written[] {
  const needed = new Set(alive);
  const readers = new Set([...files.flatMap(({ path }) => (needed.has(path) ? path : [])), ...others]);
  const followers = new Map(
    files.flatMap(({ path, unit, series }) => (series === undefined ? [[path, mentionOf(unit)]] : [])),
  );
  for (const reader of readers) {
    const text = followers.size > 0 && /^(js|css)$/.test(typeOf(reader)) ? readFileSync(reader, 'utf8') : '';
    for (const [path, mention] of followers) {
      if (!mention || !text.includes(mention)) continue;
      followers.delete(path);
      needed.add(path);
      readers.add(path);
    }
  }
  const isNeeded = (path: string): boolean =>
    needed.has(path) || (/\.(map|gz|br)$/.test(path) && isNeeded(path.slice(0, path.lastIndexOf('.'))));
  return files.filter(({ path }) => !isNeeded(path));
}

/** What any reference to a linked file or folder holds, however it is escaped: its version. */
function mentionOf(path: string): string | undefined {
  return basename(dirname(path)) === LINKED_FOLDER ? /[\da-f]{8}(?=(\.[^.]+)?$)/.exec(basename(path))?.[0] : undefined;
}
