// Pages that name an old version stay open for a while, so its modification time is set to the moment it is replaced.

import { readdirSync, readFileSync, utimesSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { VERSION } from '../bundles/plan.js';
import { writtenPathsIn } from '../output/manifest-file.js';
import { type Staged, versionedPathOf } from '../output/staging.js';
import type { Manifest } from '../page/manifest.js';
import { codeOf } from '../support/errors.js';
import { isInside, statOf } from '../support/paths.js';
import { writeWhole } from '../support/scratch.js';
import type { Ownership } from './ownership.js';

const timeOf = (path: string): number => statOf(path)?.mtimeMs ?? 0;

/**
 * The version that is replaced may be named only by another release folder's manifest. So the current version is always
 * left the newest file of its series, and the newest other one is taken for its predecessor.
 */
export function markReplaced(
  before: Manifest | undefined,
  after: Manifest,
  published: readonly Staged[],
  ownership: () => Ownership,
  folder: string,
): void {
  const pathsIn = (manifest?: Manifest): string[] =>
    writtenPathsIn(manifest, folder).filter((path) => isInside(folder, path));
  const [previous, current] = [new Set(pathsIn(before)), new Set(pathsIn(after))];
  const replaced = [...previous].filter((path) => !current.has(path));
  const successors: string[] = [];
  const seen = new Set(previous);
  const listings = new Map<string, string[]>();
  for (const { path: file, series = '', aside } of published) {
    const path = series.includes(VERSION) && versionedPathOf(file, series, folder);
    if (!path || seen.has(path)) continue;
    seen.add(path);
    const parent = dirname(path);
    const others = listings.get(parent) ?? readdirSync(parent).filter((name) => !current.has(join(parent, name)));
    listings.set(parent, others);
    const [head = '', tail = ''] = basename(series).split(VERSION);
    const predecessor = others
      .filter((name) => name.startsWith(head) && name.endsWith(tail) && name.length === basename(path).length)
      .map((name) => join(parent, name))
      .sort((a, b) => timeOf(b) - timeOf(a))
      .find((each) => ownership().proves(each));
    if (!predecessor) continue;
    // A version that was in place already, as after a rollback, needs a new time only if it is not the newest.
    if (!aside && timeOf(predecessor) < timeOf(path)) continue;
    replaced.push(predecessor);
    successors.push(path);
  }
  const now = Date.now();
  for (const path of replaced) touch(path, now - 1);
  for (const path of successors) touch(path, now);
}

function touch(path: string, time: number): void {
  try {
    utimesSync(path, time / 1000, time / 1000);
  } catch (error) {
    // Another user's file cannot be touched, but it can be replaced by a copy.
    if (codeOf(error) === 'ENOENT') return;
    try {
      writeWhole(path, readFileSync(path));
      utimesSync(path, time / 1000, time / 1000);
    } catch {
      // Whoever cannot replace it cannot prune it either.
    }
  }
}
