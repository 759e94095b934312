// A real build takes back what `assets dev` left in the output folder, since that folder is deployed whole.

import { existsSync, rmSync } from 'node:fs';
import { liveFileOf, readLiveFile } from '../../output/live-file.js';
import { lockFolderOf, whileLocked } from '../../output/lock.js';
import { filesIn } from '../../page/manifest.js';
import { readDevFiles, replaceDevFiles } from '../../retention/dev-files.js';
import { Inventory } from '../../retention/inventory.js';
import { Ownership } from '../../retention/ownership.js';
import { filesToRemove, removeFiles } from '../../retention/prune.js';
import { isPresent } from '../../support/collections.js';
import { codeOf, messageOf, type Problem } from '../../support/errors.js';
import { isInside, pathFrom } from '../../support/paths.js';
import { filesInUse } from '../files-in-use.js';
import { Session } from '../session.js';
import type { BundleOutcome } from './report.js';
import { publishedTargetsOf } from './report.js';
import { outputNamesOf } from './target-record.js';

type SessionParts = Pick<
  Session,
  | 'configured'
  | 'definitions'
  | 'entryOwners'
  | 'evidence'
  | 'ownFiles'
  | 'plan'
  | 'project'
  | 'state'
  | 'stored'
  | 'storedSite'
>;

/** Call it once the bundles and the site are published. Gives the warnings. */
export async function removeWhatDevLeft(outcomes: readonly BundleOutcome[], session: SessionParts): Promise<Problem[]> {
  const { project, configured } = session;
  const liveFile = liveFileOf(configured.settings);
  const live = readLiveFile(liveFile);
  const built = new Set<string>();
  for (const { record } of publishedTargetsOf(outcomes)) for (const name of outputNamesOf(record)) built.add(name);
  try {
    // One that runs on another machine writes its file again.
    if (live && !live.isRunning) rmSync(liveFile, { force: true });
    if (!readDevFiles(configured.settings)) return [];
    // The session starts under the lock, so that it sees what a running `dev` has published since.
    const remove = (): void => removeDevFiles(built, new Session(project, configured, { mode: 'check' }));
    await whileLocked(lockFolderOf(configured.settings), remove);
  } catch (error) {
    const message = `the files that "assets dev" wrote cannot be removed (${codeOf(error) ?? messageOf(error)})`;
    return [{ message, cure: 'Run the build as the user who ran dev, or delete the outputs and build again.' }];
  }
  if (!live?.isRunning || live.command === 'watch') return [];
  const message = '"assets dev" is running, and will replace these outputs when you next save a source';
  return [{ message, cure: 'Stop it before you deploy.' }];
}

/** `built` are the names of the files that the real build needs. Those are no longer only dev's. */
function removeDevFiles(built: ReadonlySet<string>, session: SessionParts): void {
  const { definitions, stored, storedSite, ownFiles } = session;
  const { settings } = definitions;
  const { root, outputDirectory } = settings;
  const { manifest } = stored;
  const files = readDevFiles(settings)?.filter(([name]) => !built.has(name)) ?? [];
  const paths = files.map(([name]) => pathFrom(root, name));
  const inventory = new Inventory(new Ownership(session.evidence(manifest)), paths);
  const inUse = filesInUse(session, { manifest, site: storedSite.record }, inventory, false);
  // A dev that was killed may have left staged files in any of these.
  const outputFolders = [...ownFiles.names.patterns.keys()].filter((folder) => isInside(outputDirectory, folder));
  removeFiles(filesToRemove(inventory, inUse, {}), outputFolders, outputDirectory);

  // A bundle that failed or was not asked for, or a site that could not be written, still has dev's files.
  const devEntries = Object.entries(manifest?.bundles ?? {}).filter(([, entry]) => entry.development);
  const named = filesIn({ bundles: Object.fromEntries(devEntries) })
    .map(({ path }) => path)
    .filter(isPresent);
  const needed = inventory.neededBy(
    [...named, ...(storedSite.record?.needs ?? [])].map((name) => pathFrom(outputDirectory, name)),
  );
  const isLeft = (path: string): boolean => needed.has(path) && existsSync(path);
  replaceDevFiles(
    files.filter(([name]) => isLeft(pathFrom(root, name))),
    settings,
  );
}
