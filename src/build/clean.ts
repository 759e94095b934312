import { existsSync, lstatSync, readdirSync, rmdirSync, rmSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { showOutput } from '../bundles/plan.js';
import { CACHE_FILES } from '../cache/folder.js';
import { isRecord } from '../config/shapes.js';
import { inventoryOf } from '../output/inventory.js';
import { whileLocked } from '../output/lock.js';
import { filesIn, readJson, readManifest } from '../output/manifest-file.js';
import { prunable, type Retention } from '../output/prune.js';
import { isInside, nameFrom } from '../support/paths.js';
import { sweep } from '../support/scratch.js';
import type { Project } from './project.js';
import { Session } from './session.js';

export interface CleanOptions extends Retention {
  dryRun?: boolean;
}

/** Removes what this tool wrote: all of it, or with a retention, only old versions. Returns the names removed. */
export function clean(project: Project, options: CleanOptions): Promise<string[]> {
  return project.inTurn(async () => {
    const session = new Session(project, await project.definitions(), { mode: 'check' });
    const { outputDirectory, manifest, root } = session.definitions.settings;
    const lockFolder = manifest ? dirname(manifest) : outputDirectory;
    const task = (): string[] => cleanNow(session, options).map((path) => nameFrom(root, path));
    return options.dryRun || !existsSync(lockFolder) ? task() : whileLocked(lockFolder, task);
  });
}

function cleanNow({ definitions: { settings }, ledger, ownFiles, snapshot }: Session, options: CleanOptions): string[] {
  const { manifest } = readManifest(settings);
  const lines = ledger.read();
  const written = inventoryOf({ settings, ledger: lines, manifest, patterns: ownFiles.patterns, snapshot });
  const pruning = options.keep !== undefined || options.olderThanMs !== undefined;
  const current =
    manifest &&
    new Set(filesIn(manifest).flatMap(({ path }) => (path ? [resolve(settings.outputDirectory, path)] : [])));
  const files = (pruning ? prunable(written, current, options) : written).map(({ path }) => path);
  // The manifests go first, so that at no moment does one name a file that is gone.
  const manifests = pruning
    ? []
    : [manifest && settings.manifest, isAllOurs(settings.webassetsManifest, written) && settings.webassetsManifest];
  const doomed = [...manifests.filter((path) => typeof path === 'string'), ...files];
  if (options.dryRun) return doomed;

  for (const path of doomed) rmSync(path, { force: true });
  for (const folder of new Set(files.map(dirname))) removeIfEmpty(folder, settings.outputDirectory);
  const cache = settings.cache?.folder;
  if (!cache || !existsSync(cache)) return doomed;
  if (pruning) ledger.replace(lines.filter(([name]) => existsSync(resolve(settings.root, name))));
  else emptyCache(cache);
  return doomed;
}

/** Python may keep entries of its own in webassets' manifest. */
function isAllOurs(path: string | undefined, written: readonly { series?: string }[]): boolean {
  const { value } = readJson(path);
  const outputs = new Set(written.map(({ series }) => series && showOutput(series)));
  return isRecord(value) && Object.keys(value).every((output) => outputs.has(output.replace(/^\.\//, '')));
}

function removeIfEmpty(start: string, top: string): void {
  for (let folder = start; folder !== top && isInside(top, folder) && existsSync(folder); folder = dirname(folder)) {
    sweep(folder);
    if (readdirSync(folder).length > 0 || lstatSync(folder).isSymbolicLink()) return;
    rmdirSync(folder);
  }
}

/** The folder may be one that the user also keeps other things in. */
function emptyCache(folder: string): void {
  sweep(folder);
  for (const name of Object.values(CACHE_FILES)) rmSync(join(folder, name), { recursive: true, force: true });
  if (readdirSync(folder).every((name) => name === '.gitignore') && !lstatSync(folder).isSymbolicLink())
    rmSync(folder, { recursive: true });
}
