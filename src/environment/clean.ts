import { existsSync, lstatSync, readdirSync, readFileSync, rmdirSync, rmSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { showOutput } from '../bundles/plan.js';
import { CACHE_FILES, CACHE_FOLDER } from '../cache/folder.js';
import { isRecord } from '../config/checking/shapes.js';
import { whileLocked } from '../output/lock.js';
import { formatSorted, liveFileOf, liveScriptIn, readJson, readManifest } from '../output/manifest-file.js';
import { namesInManifest, narrowManifest } from '../output/next-manifest.js';
import type { Ownership } from '../output/ownership.js';
import type { Retention } from '../output/prune.js';
import { retained, unneeded } from '../output/prune.js';
import type { Manifest } from '../page/manifest.js';
import { AssetError, codeOf } from '../support/errors.js';
import { isInside, nameFrom } from '../support/paths.js';
import { sweep, writeWhole } from '../support/scratch.js';
import { aliveFiles } from './alive.js';
import type { Project } from './project.js';
import { Session } from './session.js';

export interface CleanOptions extends Retention {
  dryRun?: boolean;
  /** Leaves every file but these alone. */
  only?: readonly string[];
}

/** Removes what this config wrote and nothing alive needs: all of it, or with a retention, old versions. Returns the names. */
export function clean(project: Project, options: CleanOptions): Promise<string[]> {
  return project.inTurn(async () => {
    const session = new Session(project, await project.definitions(), { mode: 'check' });
    const { outputDirectory, manifest, root } = session.definitions.settings;
    const lockFolder = manifest ? dirname(manifest) : outputDirectory;
    const ownershipBy = await session.ownership();
    const task = (): string[] => cleanNow(session, ownershipBy, options).map((path) => nameFrom(root, path));
    try {
      return options.dryRun || !existsSync(lockFolder) ? task() : await whileLocked(lockFolder, task);
    } catch (error) {
      const { path } = error as NodeJS.ErrnoException;
      if (!path || !/^(EACCES|EPERM|EROFS)$/.test(codeOf(error) ?? '')) throw error;
      throw new AssetError({
        message: `the folder ${nameFrom(root, dirname(path)) || '.'} cannot be cleaned (${codeOf(error)})`,
        cure: 'Run clean as the user who builds, or give this user permission to write there.',
      });
    }
  });
}

function cleanNow(session: Session, ownershipBy: (manifest?: Manifest) => Ownership, options: CleanOptions): string[] {
  const { definitions, ledger, claims } = session;
  const { settings, registry } = definitions;
  const { manifest } = readManifest(settings);
  const pruning = options.keep !== undefined || options.olderThanMs !== undefined;
  const isOurs = (name: string): boolean => claims.isOurs(name) || (registry.has(name) && !claims.isTheirs(name));
  const left = manifest && narrowManifest(manifest, (name) => pruning || !isOurs(name));
  const written = ownershipBy(manifest).inventory(options.only);
  const { paths, readers } = aliveFiles(session, left, written, pruning);
  const versions = pruning && !options.only ? retained(written, paths, manifest !== undefined, options) : [];
  const files = unneeded(written, [...paths, ...versions], readers).map(({ path }) => path);
  // The manifests go first, so that at no moment does one name a file that is gone.
  const emptied = left && namesInManifest(left).length === 0;
  const manifests = pruning
    ? []
    : [
        emptied && settings.manifest,
        isAllOurs(settings.webassetsManifest, written) && settings.webassetsManifest,
        liveScriptIn(liveFileOf(settings)) && liveFileOf(settings),
      ];
  const doomed = [...manifests.filter((path) => typeof path === 'string'), ...files];
  if (options.dryRun) return doomed;

  if (!pruning && left && !emptied && settings.manifest) writeWhole(settings.manifest, formatSorted(left));
  for (const path of doomed) rmSync(path, { force: true });
  for (const folder of new Set(files.map(dirname))) removeIfEmpty(folder, settings.outputDirectory);
  const cache = settings.cache?.folder;
  if (!cache || !existsSync(cache)) return doomed;
  const lines = ledger.read().filter(([name]) => existsSync(resolve(settings.root, name)));
  if (pruning || lines.some((line) => claims.isOther(line[3]))) ledger.replace(lines);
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

/** The folder may be one that the user also keeps other things in, a `.gitignore` among them. */
function emptyCache(folder: string): void {
  sweep(folder);
  for (const name of Object.values(CACHE_FILES)) rmSync(join(folder, name), { recursive: true, force: true });
  const isOurs = (name: string): boolean =>
    name === '.gitignore' && basename(folder) === CACHE_FOLDER && readFileSync(join(folder, name), 'utf8') === '*\n';
  if (readdirSync(folder).every(isOurs) && !lstatSync(folder).isSymbolicLink()) rmSync(folder, { recursive: true });
}
