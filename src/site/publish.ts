// Moves a staged site into place, in an order that leaves every published page its files wherever the process dies.

import { existsSync, mkdirSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { MISSING } from '../cache/snapshot.js';
import type { Settings } from '../config/definitions.js';
import { backUp } from '../output/backup.js';
import { readText } from '../output/manifest-file.js';
import { OutputVanishedError } from '../output/publish.js';
import { type SiteRecord, type StoredSite, writeSiteRecord } from '../output/site-record.js';
import { unwritable } from '../output/staging.js';
import { isIntact, isPageOrItsCopy, removeSiteFiles } from '../retention/site-files.js';
import { AssetError, type Problem, withPlaces } from '../support/errors.js';
import { isPlainFile, nameFrom, pathFrom, statOf } from '../support/paths.js';
import { moveIntoPlace } from '../support/scratch.js';
import { findObstacles } from './obstacles.js';
import type { Outdated } from './stage.js';

export interface SitePublication {
  /** The record as it was when the outputs were compared, and as it will be. */
  before: StoredSite;
  after: SiteRecord;
  outdated: readonly Outdated[];
}

/** Call it under the lock. `text` is that of the new record. */
export function publishSite(
  { before, after, outdated }: SitePublication,
  settings: Settings,
): { text: string; warnings: Problem[] } {
  const { root } = settings;
  const old = before.record ?? { files: new Map(), needs: new Set() };
  refuseIfOvertaken(before, after, settings);
  const gone = [...old.files.keys()].filter((name) => !after.files.has(name));
  const obstacles = findObstacles(outdated, gone, old, settings);
  const isForeignRecord = before.text !== undefined && !/"needs"/.test(before.text);
  const warnings = isForeignRecord ? backUp(settings.siteRecord, root) : [];

  // From here until the last step, the folder holds some of each site, so the record covers both.
  if (outdated.length + gone.length > 0) writeSiteRecord(unionOf(old, after, outdated), settings);
  // What pages name comes first, so that no new page is there before its files.
  const pages = outdated.filter(({ name }) => isPageOrItsCopy(name));
  const others = outdated.filter(({ name }) => !isPageOrItsCopy(name));
  const isBlocked = ({ name }: Outdated): boolean => obstacles.blocked.has(name);
  for (const file of others) if (!isBlocked(file)) warnings.push(...move(file, old, after, settings));
  for (const path of obstacles.foreign) warnings.push(...backUp(path, root));
  for (const path of obstacles.paths) rmSync(path, { recursive: true, force: true });
  for (const file of [...others.filter(isBlocked), ...pages]) warnings.push(...move(file, old, after, settings));
  warnings.push(...removeGone(gone, old, after, settings));
  return { text: writeSiteRecord(after, settings), warnings };
}

/** A file that was changed after the build wrote it stays, with a warning. */
function removeGone(gone: readonly string[], old: SiteRecord, after: SiteRecord, settings: Settings): Problem[] {
  const { outputDirectory } = settings;
  const intact: string[] = [];
  const edited: string[] = [];
  for (const name of gone) {
    if (isOtherNameOf(name, after, outputDirectory)) continue;
    if (isIntact(name, old, outputDirectory)) intact.push(name);
    else if (isPlainFile(pathFrom(outputDirectory, name))) edited.push(name);
  }
  removeSiteFiles(intact, outputDirectory);
  return warnOfEdited(edited, settings);
}

/** Another build or a `clean` came between, so what this one found in place may not be there. It is tried again. */
function refuseIfOvertaken({ text, record }: StoredSite, { needs }: SiteRecord, settings: Settings): void {
  const { root, outputDirectory, siteRecord } = settings;
  const newlyNeeded = [...needs]
    .filter((name) => !record?.needs.has(name))
    .map((name) => pathFrom(outputDirectory, name));
  const changed = readText(siteRecord) === text ? newlyNeeded.find((path) => !existsSync(path)) : siteRecord;
  if (changed === undefined) return;
  const location = { file: nameFrom(root, changed) };
  throw new OutputVanishedError({ message: 'it changed during the build', location, cure: 'Build again.' });
}

function unionOf(old: SiteRecord, after: SiteRecord, outdated: readonly Outdated[]): SiteRecord {
  const files = new Map(old.files);
  for (const { name, found } of outdated) {
    const hash = after.files.get(name) ?? '';
    files.set(name, old.files.get(name)?.includes(found) ? `${found} ${hash}` : hash);
  }
  return { files, needs: new Set([...old.needs, ...after.needs]) };
}

function move(
  { name, found, aside = '' }: Outdated,
  old: SiteRecord,
  after: SiteRecord,
  settings: Settings,
): Problem[] {
  const { root, outputDirectory } = settings;
  const path = pathFrom(outputDirectory, name);
  const warnings: Problem[] = [];
  try {
    if (found === MISSING) {
      mkdirSync(dirname(path), { recursive: true });
    } else {
      const isOurs = old.files.get(name)?.includes(found) || isOursInOtherCase(name, found, old);
      if (!isOurs) warnings.push(...backUp(path, root));
      warnings.push(...removeCompressedCopies(name, old, after, settings));
    }
    moveIntoPlace(aside, path);
    return warnings;
  } catch (error) {
    throw error instanceof AssetError ? error : unwritable(error, nameFrom(root, path));
  }
}

/** Those that the site no longer has. A server would go on sending the old content from them. */
function removeCompressedCopies(name: string, old: SiteRecord, after: SiteRecord, settings: Settings): Problem[] {
  const { root, outputDirectory } = settings;
  const warnings: Problem[] = [];
  for (const copy of [`${name}.gz`, `${name}.br`]) {
    const path = pathFrom(outputDirectory, copy);
    if (after.files.has(copy) || !isPlainFile(path)) continue;
    if (!isIntact(copy, old, outputDirectory)) warnings.push(...backUp(path, root));
    rmSync(path);
  }
  return warnings;
}

/** On a disk that ignores case, a page that was renamed from `About` to `about` is still the one file. */
function isOursInOtherCase(name: string, hash: string, { files }: SiteRecord): boolean {
  const lower = name.toLowerCase();
  for (const [other, hashes] of files) if (hashes.includes(hash) && other.toLowerCase() === lower) return true;
  return false;
}

const byLowerCase = new WeakMap<SiteRecord, Map<string, string>>();

/** Whether removing a name would remove a file that the site still has, under that name in another case. */
function isOtherNameOf(name: string, record: SiteRecord, folder: string): boolean {
  const names =
    byLowerCase.get(record) ?? new Map(Array.from(record.files.keys(), (each) => [each.toLowerCase(), each]));
  byLowerCase.set(record, names);
  const other = names.get(name.toLowerCase());
  return other !== undefined && statOf(pathFrom(folder, other))?.ino === statOf(pathFrom(folder, name))?.ino;
}

function warnOfEdited(names: readonly string[], { root, outputDirectory }: Settings): Problem[] {
  if (names.length === 0) return [];
  const places = names.map((name) => ({ file: nameFrom(root, pathFrom(outputDirectory, name)) }));
  const message = 'this file is no longer part of the site, but it was changed after the build wrote it, so it stays';
  return [withPlaces({ message, cure: 'Delete it, if it should not be public.' }, places)];
}
