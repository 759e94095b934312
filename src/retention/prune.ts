// Pruning chooses the versions to keep, marks their files, and removes the other files that are proven ours.

import { existsSync, lstatSync, readdirSync, rmdirSync, rmSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { isInside } from '../support/paths.js';
import { sweep } from '../support/scratch.js';
import type { Inventory, Version } from './inventory.js';
import type { LedgerEntry } from './ledger.js';

export interface KeepRules {
  /** How many versions of each output to keep, the current one included. */
  keep?: number;
  /** Keep what was replaced less long ago than this. */
  olderThanMs?: number;
}

/** The files that no version which stays, and no file in use, needs. */
export function filesToRemove(inventory: Inventory, inUse: ReadonlySet<string>, rules: KeepRules): string[] {
  const kept = versionsToKeep(inventory.versions, inUse, rules);
  const needed = inventory.neededBy([...inUse, ...kept.map(({ path }) => path)]);
  return [...inventory.files].filter((path) => !needed.has(path));
}

function versionsToKeep(versions: readonly Version[], inUse: ReadonlySet<string>, rules: KeepRules): Version[] {
  const { keep = 0, olderThanMs = Number.NEGATIVE_INFINITY } = rules;
  const old = versions.filter(({ path }) => !inUse.has(path));
  const current = new Set(versions.filter(({ path }) => inUse.has(path)).map(({ series }) => series));
  // One build gives all that it replaces one time, so the distinct times count the builds.
  const builds = new Map([...new Set(old.map(({ time }) => time))].map((time, index) => [time, index + 1]));
  const counts = new Map<string, number>();
  const kept: Version[] = [];
  for (const version of old) {
    const { series, time } = version;
    counts.set(series, (counts.get(series) ?? 0) + 1);
    // An output that was deleted or renamed gets no newer version, and would be kept for ever. It ages by builds instead.
    const age = (current.has(series) ? counts.get(series) : builds.get(time)) ?? 0;
    if (age < keep || Date.now() - time < olderThanMs) kept.push(version);
  }
  return kept;
}

/** Removes files, then the scratch files of dead builds and the folders that this leaves empty. */
export function removeFiles(files: readonly string[], outputFolders: readonly string[], top: string): void {
  for (const path of files) rmSync(path, { force: true });
  const emptied = [...files.map(dirname), ...outputFolders.flatMap(sweepBelow)];
  for (const start of new Set(emptied)) {
    for (let folder = start; folder !== top && isInside(top, folder) && existsSync(folder); folder = dirname(folder)) {
      if (readdirSync(folder).length > 0 || lstatSync(folder).isSymbolicLink()) break;
      rmdirSync(folder);
    }
  }
}

/** Returns the folders that it took something from. */
function sweepBelow(folder: string): string[] {
  if (!existsSync(folder)) return [];
  const entries = readdirSync(folder, { withFileTypes: true });
  const inner = entries.flatMap((entry) => (entry.isDirectory() ? sweepBelow(join(folder, entry.name)) : []));
  sweep(folder);
  return readdirSync(folder).length < entries.length ? [...inner, folder] : inner;
}

/** The entries of the ledger that are still the last word on some file. */
export function compactLedger(entries: readonly LedgerEntry[], root: string): LedgerEntry[] {
  const seen = new Set<string>();
  const needed: LedgerEntry[] = [];
  for (const entry of entries.toReversed()) {
    const { owner, files } = entry;
    const unseen = files.filter(([name]) => !seen.has(`${owner} ${name}`));
    for (const [name] of unseen) seen.add(`${owner} ${name}`);
    if (unseen.some(([name]) => existsSync(resolve(root, name)))) needed.push(entry);
  }
  return needed.reverse();
}
