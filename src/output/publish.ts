import { existsSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { isRecord } from '../config/checking/shapes.js';
import type { Definitions } from '../config/definitions.js';
import type { Manifest, ManifestBundle } from '../page/manifest.js';
import type { Problem } from '../support/errors.js';
import { AssetError } from '../support/errors.js';
import { nameFrom } from '../support/paths.js';
import { moveIntoPlace, sweep, sweepIfPossible, writeWhole } from '../support/scratch.js';
import { backUp } from './backup.js';
import { lockFolderOf, whileLocked } from './lock.js';
import { formatSorted, readJson, readManifest, type StoredManifest } from './manifest-file.js';
import { nextManifest } from './next-manifest.js';
import { type Staged, unwritable } from './staging.js';

export interface Publication {
  /** What a file refers to comes before it. */
  files: readonly Staged[];
  /** Every file that the bundles need, staged or in place already. */
  needed(): string[];
  bundles: ReadonlyMap<string, ManifestBundle>;
  /** For webassets' manifest: each output as it was written in the config, and its version. */
  versions: ReadonlyMap<string, string>;
  /** Whether an entry that the config does not define is to be dropped. */
  mayGo(name: string): boolean;
}

/** The part that retention has in publishing. Each method is called under the lock. */
export interface PublishHooks {
  /** Before any file is moved, with the manifest as a parallel build may have left it. */
  begin(before: Manifest | undefined): void;
  mayReplace(path: string): boolean;
  end(before: Manifest | undefined, after: Manifest): void;
  warn(problems: readonly Problem[]): void;
}

/** A file that was in place when the build looked has been removed since, as by `assets clean`. */
export class OutputVanishedError extends AssetError {}

/**
 * Moves the staged files into place, then the manifests. Every step is a rename, so a process that dies at any point
 * leaves a manifest that names only whole files. The manifest is read again under the lock, so no parallel entry is lost.
 */
export async function publish(
  definitions: Definitions,
  publication: Publication,
  known: StoredManifest,
  withManifests: boolean,
  loadHooks: () => Promise<PublishHooks>,
): Promise<Manifest> {
  const { settings } = definitions;
  const pending = publication.files.filter(({ aside }) => aside);
  const planned = changesOf(definitions, publication, known);
  if (pending.length === 0 && (planned.writes.length === 0 || !withManifests)) {
    // A process that was killed after its last rename has left only its lock behind.
    sweepIfPossible(lockFolderOf(settings));
    return planned.manifest;
  }

  const hooks = await loadHooks();
  const publishNow = (): Manifest => {
    const stored = readManifest(settings);
    const isAsPlanned = stored.text === known.text && !settings.webassetsManifest;
    const changes = isAsPlanned ? planned : changesOf(definitions, publication, stored);
    const writes = withManifests ? changes.writes : [];
    refuseVanished(publication, settings.root);
    hooks.begin(stored.manifest);

    const occupied = pending.map(({ path }) => path).filter((path) => existsSync(path));
    const outdated = outdatedCopiesOf(occupied, publication);
    const isManifest = (path: string): boolean =>
      path === settings.manifest ? stored.manifest !== undefined : isRecord(readJson(path).value);
    const unproven = [
      ...[...occupied, ...outdated].filter((path) => !hooks.mayReplace(path)),
      ...writes.map(([path]) => path).filter((path) => !isManifest(path)),
    ];
    const { root } = settings;
    for (const path of unproven) writing(path, root, () => hooks.warn(backUp(path, root)));
    for (const path of outdated) writing(path, root, () => rmSync(path, { force: true }));
    for (const { aside = '', path } of pending) writing(path, root, () => moveIntoPlace(aside, path));
    for (const [path, text] of writes) writing(path, root, () => writeWhole(path, text));

    if (withManifests) hooks.end(stored.manifest, changes.manifest);
    for (const folder of new Set(pending.map(({ path }) => dirname(path)))) sweep(folder);
    return changes.manifest;
  };
  try {
    return await whileLocked(lockFolderOf(settings), publishNow);
  } catch (error) {
    if (error instanceof AssetError) throw error;
    throw unwritable(error, nameFrom(settings.root, settings.manifest ?? settings.outputDirectory));
  }
}

/** Names the file if the change fails. */
function writing(path: string, root: string, change: () => void): void {
  try {
    change();
  } catch (error) {
    throw error instanceof AssetError ? error : unwritable(error, nameFrom(root, path));
  }
}

/** The compressed copies that get no new content. A server would go on sending them in place of the new files. */
function outdatedCopiesOf(replaced: readonly string[], { files }: Publication): string[] {
  const published = new Set(files.map(({ path }) => path));
  return replaced.flatMap((path) => [`${path}.gz`, `${path}.br`]).filter((path) => !published.has(path));
}

function refuseVanished({ files, needed }: Publication, root: string): void {
  const pending = new Set(files.filter(({ aside }) => aside).map(({ path }) => path));
  const gone = needed().find((path) => !pending.has(path) && !existsSync(path));
  if (gone === undefined) return;
  const location = { file: nameFrom(root, gone) };
  throw new OutputVanishedError({ message: 'it was removed during the build', location, cure: 'Build again.' });
}

/** The manifest that a publication leads to, and the manifest files that differ from what it would write. */
export function changesOf(
  definitions: Definitions,
  { bundles, versions, mayGo }: Publication,
  stored: StoredManifest,
): { manifest: Manifest; writes: [path: string, text: string][] } {
  const { manifest: path, webassetsManifest } = definitions.settings;
  const manifest = nextManifest(stored.manifest, bundles, definitions, mayGo);
  const writes: [string, string][] = [];
  if (webassetsManifest) {
    // Python may keep entries of its own there, for the bundles that it defines in code.
    const { value } = readJson(webassetsManifest);
    const theirs = isRecord(value) ? value : undefined;
    if (!theirs || [...versions].some(([output, version]) => theirs[output] !== version)) {
      writes.push([webassetsManifest, formatSorted({ ...theirs, ...Object.fromEntries(versions) })]);
    }
  }
  const text = formatSorted(manifest);
  // A checkout on Windows may have changed the line endings of a committed manifest, and nothing else.
  if (path && text !== stored.text?.replaceAll('\r\n', '\n')) writes.push([path, text]);
  return { manifest, writes };
}
