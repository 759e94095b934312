// What stands in the way of a site's files in the output folder. It is all found before anything is moved.

import { lstatSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { MISSING } from '../cache/snapshot.js';
import type { Settings } from '../config/definitions.js';
import type { SiteRecord } from '../output/site-record.js';
import { isIntact } from '../retention/site-files.js';
import { AssetError } from '../support/errors.js';
import { ancestorsOf, isInside, nameFrom, pathFrom, realPathOf, statOf } from '../support/paths.js';
import { isScratch } from '../support/scratch.js';
import type { Outdated } from './stage.js';

export interface Obstacles {
  /** Files where a folder must be, and folders of old outputs where a file must be. */
  paths: Set<string>;
  /** Of those, the files that the build did not write. */
  foreign: Set<string>;
  /** The names of the site's files that must wait for them to go. */
  blocked: Set<string>;
}

export function findObstacles(
  outdated: readonly Outdated[],
  gone: readonly string[],
  old: SiteRecord,
  settings: Settings,
): Obstacles {
  const { root, outputDirectory } = settings;
  const obstacles: Obstacles = { paths: new Set(), foreign: new Set(), blocked: new Set() };
  const isOurs = (path: string): boolean => isIntact(nameFrom(outputDirectory, path), old, outputDirectory);
  const nearest = nearestExistingOf([...outdated.map(({ name }) => name), ...gone], outputDirectory);
  const existing = new Set(nearest.values());
  const files = new Set([...existing].filter((path) => !statOf(path)?.isDirectory()));
  refuseWritingToSources(existing, settings);

  for (const { name, found } of outdated) {
    if (found !== MISSING) continue;
    const path = pathFrom(outputDirectory, name);
    const above = nearest.get(dirname(path)) ?? outputDirectory;
    if (files.has(above)) {
      obstacles.paths.add(above);
      obstacles.blocked.add(name);
      if (!isOurs(above)) obstacles.foreign.add(above);
      continue;
    }
    if (!statOf(path, lstatSync)?.isDirectory()) continue;
    const stranger = everythingBelow(path).find((each) => !isOurs(each));
    if (stranger) {
      throw new AssetError({
        message: `it cannot be written, because a folder has its name, and the build did not write ${nameFrom(root, stranger)}`,
        location: { file: nameFrom(root, path) },
        cure: 'Move that file away.',
      });
    }
    obstacles.paths.add(path);
    obstacles.blocked.add(name);
  }
  return obstacles;
}

/** For the folder of each of these files, the nearest path on the way to it that exists. That may be a file. */
function nearestExistingOf(names: readonly string[], outputDirectory: string): Map<string, string> {
  const nearest = new Map<string, string>();
  for (const name of names) {
    const folder = dirname(pathFrom(outputDirectory, name));
    if (!nearest.has(folder)) nearest.set(folder, ancestorsOf(folder).find((each) => statOf(each)) ?? folder);
  }
  return nearest;
}

function everythingBelow(folder: string): string[] {
  const entries = readdirSync(folder, { withFileTypes: true, recursive: true });
  const others = entries.filter((entry) => !entry.isDirectory() && !isScratch(entry.name));
  return others.map((entry) => join(entry.parentPath, entry.name));
}

/** A link in the output folder, or `--directory`, may lead back into the pages' own folder. */
function refuseWritingToSources(folders: ReadonlySet<string>, { root, html, outputDirectory }: Settings): void {
  const sources = realPathOf(html?.folder ?? root);
  const outputs = realPathOf(outputDirectory);
  for (const folder of folders) {
    const real = realPathOf(folder);
    const isOutputsOwn = isInside(outputs, real) && !isInside(outputs, sources);
    if (isOutputsOwn || !isInside(sources, real)) continue;
    throw new AssetError({
      message: `it leads to ${nameFrom(root, real) || '.'}, where the build would overwrite the site's own files`,
      location: { file: nameFrom(root, folder) || '.' },
      cure: 'Give the build a folder of its own, with no links into the site.',
    });
  }
}

/** Names that differ only in case are fine, unless the output folder's disk takes them for one. `probe` is a file on it. */
export function refuseCaseClashes(names: Iterable<string>, probe: string, { root, outputDirectory }: Settings): void {
  const ignoresCase = statOf(join(dirname(probe), nameFrom(dirname(probe), probe).toUpperCase())) !== undefined;
  if (!ignoresCase) return;
  const seen = new Map<string, string>();
  for (const name of names) {
    const other = seen.get(name.toLowerCase());
    seen.set(name.toLowerCase(), name);
    if (other === undefined) continue;
    throw new AssetError({
      message: `${other} and ${name} differ only in case, and would be one file on this disk`,
      location: { file: nameFrom(root, outputDirectory) },
      cure: 'Rename one, or build on a disk that tells them apart.',
    });
  }
}
