// The list of the files that only `assets dev` wrote. It lies beside the manifest, so that it outlasts the cache.

import { existsSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { MANIFEST_NAME } from '../config/checking/settings.js';
import { isRecord } from '../config/checking/shapes.js';
import type { Settings } from '../config/definitions.js';
import { readJson } from '../output/manifest-file.js';
import { pathFrom } from '../support/paths.js';
import { writeWhole } from '../support/scratch.js';
import type { LedgerFile } from './ledger.js';

const FORMAT = 1;

/** Two configs that share a folder have a manifest each, and so a list each. */
export function devListOf({ manifest, outputDirectory }: Settings): string {
  const path = manifest ?? join(outputDirectory, MANIFEST_NAME);
  const name = basename(path);
  return join(dirname(path), name === MANIFEST_NAME ? 'assets-dev.json' : `${name.replace(/\.json$/, '')}.dev.json`);
}

/** Nothing, if `dev` has not run since the last whole build. */
export function readDevFiles(settings: Settings): LedgerFile[] | undefined {
  const { value } = readJson(devListOf(settings));
  if (!isRecord(value) || value.format !== FORMAT || !Array.isArray(value.files)) return undefined;
  return value.files.filter((file) => Array.isArray(file) && typeof file[0] === 'string');
}

/** Call it under the lock, before the files exist, so that a kill leaves none that nothing knows of. */
export function addDevFiles(added: readonly LedgerFile[], settings: Settings): void {
  const known = readDevFiles(settings);
  if (known && added.length === 0) return;
  const remaining = known?.filter(([name]) => existsSync(pathFrom(settings.root, name))) ?? [];
  write([...remaining, ...added], settings);
}

export function replaceDevFiles(files: readonly LedgerFile[], settings: Settings): void {
  if (files.length > 0) write(files, settings);
  else rmSync(devListOf(settings), { force: true });
}

function write(files: readonly LedgerFile[], settings: Settings): void {
  writeWhole(devListOf(settings), `${JSON.stringify({ format: FORMAT, files })}\n`);
}
