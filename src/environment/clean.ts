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
import { readSiteRecord, type SiteRecord } from '../output/site-record.js';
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

type SessionParts = Pick<
  Session,
  'definitions' | 'entryOwners' | 'evidence' | 'ledger' | 'ownFiles' | 'plan' | 'project' | 'state' | 'stored'
>;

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

function cleanNow(session: SessionParts, options: CleanOptions): string[] {
  const { manifest } = session.stored;
  const evidence = session.evidence(manifest);
  const site = readSiteRecord(session.definitions.settings).record ?? earlierSiteIn(manifest, evidence);
  const inventory = new Inventory(new Ownership(evidence), options.only);
  const isPruning = options.keep !== undefined || options.olderThanMs !== undefined;
  return isPruning ? prune(session, site, inventory, options) : removeAll(session, site, inventory, options);
}

/** Removes old versions. The manifest and the site stay, with all that they name. */
function prune(
  session: SessionParts,
  site: SiteRecord | undefined,
  inventory: Inventory,
  options: CleanOptions,
): string[] {
  const inUse = filesInUse(session, { manifest: session.stored.manifest, site }, inventory, true);
  const files = [...new Set(filesToRemove(inventory, inUse, options))];
  if (options.dryRun) return files;
  removeOutputs(files, session, options);
  cleanCache(session, true);
  return files;
}

function removeAll(
  session: SessionParts,
  site: SiteRecord | undefined,
  inventory: Inventory,
  options: CleanOptions,
): string[] {
  const { settings } = session.definitions;
  const { outputDirectory } = settings;
  const remaining = entriesOfOthers(session);
  const inUse = filesInUse(session, { manifest: remaining }, inventory, false);
  const siteFiles = site ? [...site.files.keys()].filter((name) => isIntact(name, site, outputDirectory)) : [];
  const records = site && existsSync(settings.siteRecord) ? [settings.siteRecord] : [];
  const files = [
    ...records,
    ...manifestsToRemove(remaining, inventory, settings),
    ...filesToRemove(inventory, inUse, options),
  ];
  const all = [...new Set([...siteFiles.map((name) => join(outputDirectory, name)), ...files])];
  if (options.dryRun) return all;
  // Pages and manifests go first, so that at no moment does one name a file that is gone.
  removeSiteFiles(siteFiles, outputDirectory);
  if (remaining && settings.manifest) writeWhole(settings.manifest, formatSorted(remaining));
  removeOutputs(files, session, options);
  cleanCache(session, false);
  return all;
}

/** The manifest without this config's entries. Other configs may share it. */
function entriesOfOthers({
  definitions: { settings, registry },
  entryOwners,
  stored,
}: SessionParts): Manifest | undefined {
  const isDefined = (name: string): boolean => registry.has(name) || (!!settings.html && name.startsWith('html:'));
  const isOurs = (name: string): boolean =>
    entryOwners.isOurs(name) || (isDefined(name) && !entryOwners.isTheirs(name));
  return stored.manifest && narrowManifest(stored.manifest, (name) => !isOurs(name));
}

function removeOutputs(files: string[], { definitions, ownFiles }: SessionParts, { only }: CleanOptions): void {
  const { outputDirectory } = definitions.settings;
  const outputFolders = [...ownFiles.names.patterns.keys()].filter((folder) => isInside(outputDirectory, folder));
  removeFiles(files, only ? [] : outputFolders, outputDirectory);
}

function manifestsToRemove(remaining: Manifest | undefined, { versions }: Inventory, settings: Settings): string[] {
  // Python may keep entries of its own in webassets' manifest.
  const outputs = new Set(versions.map(({ series }) => showOutput(series)));
  const { value } = readJson(settings.webassetsManifest);
  const isAllOurs = isRecord(value) && Object.keys(value).every((output) => outputs.has(output.replace(/^\.\//, '')));
  const paths: string[] = [];
  if (settings.manifest && remaining && namesInManifest(remaining).length === 0) paths.push(settings.manifest);
  if (settings.webassetsManifest && isAllOurs) paths.push(settings.webassetsManifest);
  if (readDevFiles(settings)) paths.push(devListOf(settings));
  if (readLiveFile(liveFileOf(settings))?.script) paths.push(liveFileOf(settings));
  return paths;
}

function cleanCache({ definitions: { settings }, ledger, entryOwners }: SessionParts, pruning: boolean): void {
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
