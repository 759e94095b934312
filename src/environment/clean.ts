import { existsSync, lstatSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { showOutput } from '../bundles/plan.js';
import { CACHE_FILES, CACHE_FOLDER } from '../cache/folder.js';
import { isRecord } from '../config/checking/shapes.js';
import type { Definitions, Settings } from '../config/definitions.js';
import { liveFileOf, readLiveFile } from '../output/live-file.js';
import { lockFolderOf, whileLocked } from '../output/lock.js';
import { formatSorted, readJson } from '../output/manifest-file.js';
import { namesInManifest, narrowManifest } from '../output/next-manifest.js';
import { readSiteRecord } from '../output/site-record.js';
import type { Manifest } from '../page/manifest.js';
import { devListOf, readDevFiles } from '../retention/dev-files.js';
import { earlierSiteIn } from '../retention/earlier-site.js';
import { Inventory } from '../retention/inventory.js';
import { Ownership } from '../retention/ownership.js';
import { compactLedger, filesToRemove, type KeepRules, removeFiles } from '../retention/prune.js';
import { isIntact, removeSiteFiles } from '../retention/site-files.js';
import { AssetError, codeOf } from '../support/errors.js';
import { isInside, nameFrom } from '../support/paths.js';
import { sweep, writeWhole } from '../support/scratch.js';
import { filesInUse } from './files-in-use.js';
import type { Project } from './project.js';
import { Session } from './session.js';

export interface CleanOptions extends KeepRules {
  dryRun?: boolean;
  /** Leaves every file but these alone. */
  only?: readonly string[];
}

/** Removes what this config wrote and nothing needs: all of it, or with keep rules, old versions. Returns the names. */
export function clean(project: Project, options: CleanOptions): Promise<string[]> {
  return project.inTurn(async () => cleanInTurn(project, await project.definitions(), options));
}

/** As `clean`, for a caller that has the project's turn already. */
export async function cleanInTurn(
  project: Project,
  definitions: Definitions,
  options: CleanOptions,
): Promise<string[]> {
  const { root } = definitions.settings;
  const lockFolder = lockFolderOf(definitions.settings);
  // The session starts under the lock, so that it sees what a parallel build published.
  const task = (): string[] =>
    cleanNow(new Session(project, definitions, { mode: 'check' }), options).map((path) => nameFrom(root, path));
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
}

function cleanNow(session: Session, options: CleanOptions): string[] {
  const { definitions, entryOwners, ownFiles } = session;
  const { settings, registry } = definitions;
  const { outputDirectory } = settings;
  const { manifest } = session.stored;
  const pruning = options.keep !== undefined || options.olderThanMs !== undefined;
  const isDefined = (name: string): boolean => registry.has(name) || (!!settings.html && name.startsWith('html:'));
  const isOurs = (name: string): boolean =>
    entryOwners.isOurs(name) || (isDefined(name) && !entryOwners.isTheirs(name));
  const remaining = manifest && narrowManifest(manifest, (name) => pruning || !isOurs(name));
  const evidence = session.evidence(manifest);
  const site = readSiteRecord(settings).record ?? earlierSiteIn(manifest, evidence);
  const inventory = new Inventory(new Ownership(evidence), options.only);
  const inUse = filesInUse(session, { manifest: remaining, site: pruning ? site : undefined }, inventory, pruning);
  const files = filesToRemove(inventory, inUse, options);
  const manifests = pruning ? [] : manifestsToRemove(remaining, inventory, settings);
  const siteFiles =
    pruning || !site ? [] : [...site.files.keys()].filter((name) => isIntact(name, site, outputDirectory));
  const records = site && !pruning && existsSync(settings.siteRecord) ? [settings.siteRecord] : [];
  const all = [
    ...new Set([...siteFiles.map((name) => join(outputDirectory, name)), ...records, ...manifests, ...files]),
  ];
  if (options.dryRun) return all;

  // Pages and manifests go first, so that at no moment does one name a file that is gone.
  removeSiteFiles(siteFiles, outputDirectory);
  if (!pruning && remaining && settings.manifest) writeWhole(settings.manifest, formatSorted(remaining));
  const outputFolders = [...ownFiles.names.patterns.keys()].filter((folder) => isInside(outputDirectory, folder));
  removeFiles([...records, ...manifests, ...files], options.only ? [] : outputFolders, outputDirectory);
  cleanCache(session, pruning);
  return all;
}

function manifestsToRemove(remaining: Manifest | undefined, { versions }: Inventory, settings: Settings): string[] {
  // Python may keep entries of its own in webassets' manifest.
  const outputs = new Set(versions.map(({ series }) => showOutput(series)));
  const { value } = readJson(settings.webassetsManifest);
  const isAllOurs = isRecord(value) && Object.keys(value).every((output) => outputs.has(output.replace(/^\.\//, '')));
  return [
    remaining && namesInManifest(remaining).length === 0 && settings.manifest,
    isAllOurs && settings.webassetsManifest,
    readDevFiles(settings) && devListOf(settings),
    readLiveFile(liveFileOf(settings))?.script && liveFileOf(settings),
  ].filter((path) => typeof path === 'string');
}

function cleanCache({ definitions: { settings }, ledger, entryOwners }: Session, pruning: boolean): void {
  if (!settings.cache || !existsSync(settings.cache.folder)) return;
  const entries = compactLedger(ledger.read(), settings.root);
  if (pruning || entries.some(({ owner }) => entryOwners.isOtherConfig(owner))) ledger.replace(entries);
  else emptyCache(settings.cache.folder);
}

/** The folder may be one that the user also keeps other things in, a `.gitignore` among them. */
function emptyCache(folder: string): void {
  sweep(folder);
  for (const name of Object.values(CACHE_FILES)) rmSync(join(folder, name), { recursive: true, force: true });
  const isOurs = (name: string): boolean =>
    name === '.gitignore' && basename(folder) === CACHE_FOLDER && readFileSync(join(folder, name), 'utf8') === '*\n';
  if (readdirSync(folder).every(isOurs) && !lstatSync(folder).isSymbolicLink()) rmSync(folder, { recursive: true });
}
