// Turns what a build read and wrote into the paths whose changes matter.

import { lstatSync, readlinkSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { MISSING, type Reads, splitRead } from '../../cache/snapshot.js';
import { isInside, pathFrom, statOf } from '../../support/paths.js';

export interface WatchedPaths {
  /** Every path that was read or missed, and the folders above them, which may be renamed or removed whole. */
  read: Set<string>;
  /** The folders in which any new name matters. */
  listed: Set<string>;
  /** What the build wrote. Only its loss matters, so that no write wakes this watcher or another. */
  written: Set<string>;
  /** The folders whose events tell of all these. They need not exist. */
  folders: Set<string>;
}

const PATH_KINDS = /^(file|probe|folder|listing|link)$/;

export function watchedPathsOf(root: string, allReads: readonly Reads[], written: readonly string[]): WatchedPaths {
  const watched: WatchedPaths = { read: new Set(), listed: new Set(), written: new Set(), folders: new Set([root]) };
  const add = (path: string, paths = watched.read): void => {
    for (let current = path; !paths.has(current) && !isAtOrAbove(current, root); current = dirname(current)) {
      paths.add(current);
      // A folder above the project is watched only for a file that lies right in it.
      if (current === path || !isAtOrAbove(dirname(current), root)) watched.folders.add(dirname(current));
    }
  };
  for (const path of written) add(path, watched.written);
  const links = new Map<string, string>();
  for (const [read, found] of allReads.flatMap(Object.entries)) {
    const [kind, name] = splitRead(read);
    // It is not worth watching the home folder for a package that might be installed there.
    const isMissingPackageAbove = found === MISSING && name.startsWith('..') && name.includes('node_modules');
    if (!PATH_KINDS.test(kind) || isMissingPackageAbove) continue;
    const path = pathFrom(root, name);
    // A change behind a link is reported where it happens: at any link on the way, or at the end.
    for (const each of [path, followLinks(path, links, add)]) {
      if (kind === 'folder' || kind === 'listing') watched.listed.add(each);
      add(each);
    }
  }
  for (const folder of watched.listed) watched.folders.add(folder);
  return watched;
}

/** The real path, which need not exist. `visit` hears of each link on the way. */
function followLinks(path: string, known: Map<string, string>, visit: (link: string) => void): string {
  const found = dirname(path) === path ? path : known.get(path);
  if (found !== undefined) return found;
  // Set at once, so that a circle of links ends.
  known.set(path, path);
  let real = join(followLinks(dirname(path), known, visit), basename(path));
  if (statOf(real, lstatSync)?.isSymbolicLink()) {
    visit(real);
    real = followLinks(resolve(dirname(real), readlinkSync(real)), known, visit);
  }
  known.set(path, real);
  return real;
}

function isAtOrAbove(path: string, root: string): boolean {
  return dirname(path) === path || (path.length <= root.length && isInside(path, root));
}
