import { readdirSync, readFileSync, utimesSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { VERSION } from '../bundles/plan.js';
import { statOf } from '../cache/snapshot.js';
import type { Manifest } from '../page/manifest.js';
import { filesIn } from '../page/manifest.js';
import { codeOf } from '../support/errors.js';
import { isInside, nameFrom } from '../support/paths.js';
import { writeWhole } from '../support/scratch.js';
import type { Staged } from './staging.js';

/**
 * Pages that name an old version stay open for a while after it is replaced, so its time is set to that moment.
 * The manifest of another release folder may have named it, so it is also found without one: the current version is
 * always left the newest file of its series.
 */
export function markRetired(
  before: Manifest | undefined,
  after: Manifest,
  published: readonly Staged[],
  folder: string,
  isOurs: (path: string) => boolean,
): void {
  const pathsOf = (manifest?: Manifest): Set<string> =>
    new Set(
      filesIn(manifest).flatMap(({ path }) =>
        path && isInside(folder, resolve(folder, path)) ? resolve(folder, path) : [],
      ),
    );
  const [retired, current] = [pathsOf(before), pathsOf(after)];
  const listings = new Map<string, string[]>();
  // A file in a versioned folder stands for that folder.
  const units = published.flatMap(({ path, series, aside }) => {
    const name =
      series?.includes(VERSION) && nameFrom(folder, path).split('/').slice(0, series.split('/').length).join('/');
    return name ? [[name, { path: resolve(folder, name), series, aside }] as const] : [];
  });
  const arrived = [...new Map(units).values()].filter(({ path }) => !retired.has(path));
  const successors = arrived.filter(({ path, series = '', aside }) => {
    const [head = '', tail = ''] = basename(series).split(VERSION);
    const names = listings.get(dirname(path)) ?? readdirSync(dirname(path));
    listings.set(dirname(path), names);
    const timeOf = (each: string): number => statOf(each)?.mtimeMs ?? 0;
    const last = names
      .filter((name) => name.startsWith(head) && name.endsWith(tail) && name.length === basename(path).length)
      .map((name) => ({ path: join(dirname(path), name), time: timeOf(join(dirname(path), name)) }))
      .sort((a, b) => b.time - a.time)
      .find((each) => !current.has(each.path) && isOurs(each.path));
    return last && (aside || last.time >= timeOf(path)) && retired.add(last.path);
  });
  const now = Date.now();
  for (const path of retired) if (!current.has(path)) touch(path, now - 1);
  for (const { path } of successors) touch(path, now);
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
