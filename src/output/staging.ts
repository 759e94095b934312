// Writes files under temporary names, for publishing to rename into place.

import { rmSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Snapshot } from '../cache/snapshot.js';
import { AssetError, codeOf, messageOf } from '../support/errors.js';
import { nameFrom } from '../support/paths.js';
import { writeAside } from '../support/scratch.js';
import type { Artifact } from './artifacts.js';

/** A file that is ready to be published. */
export interface Staged {
  path: string;
  /** From the project's folder. */
  name: string;
  hash: string;
  series?: string;
  /** Where its content waits. Absent if the right content is in place already, or nothing may be written. */
  aside?: string;
  /** Whether a file had its name before. */
  replaces?: boolean;
  /** Only if nothing may be written. */
  bytes?: Buffer;
}

export function unwritable(error: unknown, file: string): AssetError {
  const cure =
    codeOf(error) === 'ENOSPC' ? 'Free some disk space.' : 'Check that its folder is a folder, and may be written to.';
  return new AssetError({
    message: `it cannot be written (${codeOf(error) ?? messageOf(error)})`,
    location: { file },
    cure,
  });
}

/** Writes an artifact beside its place. A file that is already right is left alone, times and all. */
export function stage(
  { path: output, bytes, hash, series }: Artifact,
  folder: string,
  snapshot: Snapshot,
  write: boolean,
): Staged {
  const path = resolve(folder, output);
  const name = nameFrom(snapshot.root, path);
  if (!write) return { path, name, hash, series, bytes };
  if (snapshot.look(`file:${name}`) === hash) return { path, name, hash, series };
  try {
    if (snapshot.stat(path)?.isDirectory()) throw new Error('a folder has its name');
    return { path, name, hash, series, replaces: snapshot.stat(path) !== undefined, aside: writeAside(path, bytes) };
  } catch (error) {
    throw unwritable(error, name);
  }
}

export function discard(files: readonly Staged[]): void {
  for (const { aside } of files) if (aside) rmSync(aside, { force: true });
}

/** What carries a file's version: the file itself, or the folder that it is published in. */
export function versionedPathOf(file: string, series: string, folder: string): string {
  const segments = nameFrom(folder, file).split('/');
  return resolve(folder, ...segments.slice(0, series.split('/').length));
}
