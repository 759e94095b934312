import { existsSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { isRecord } from '../config/checking/shapes.js';
import type { Definitions } from '../config/definitions.js';
import type { Manifest, ManifestBundle } from '../page/manifest.js';
import type { Problem } from '../support/errors.js';
import { AssetError } from '../support/errors.js';
import { nameFrom } from '../support/paths.js';
import { moveIntoPlace, sweep, writeWhole } from '../support/scratch.js';
import { keepAside } from './keep.js';
import { whileLocked } from './lock.js';
import { formatSorted, readJson, readManifest, type StoredManifest } from './manifest-file.js';
import { nextManifest } from './next-manifest.js';
import { markRetired } from './retire.js';
import { type Staged, unwritable } from './staging.js';

export interface Publication {
  /** What a file refers to comes before it. */
  files: readonly Staged[];
  bundles: ReadonlyMap<string, ManifestBundle>;
  /** For webassets' manifest: each output as it was written in the config, and its version. */
  versions: ReadonlyMap<string, string>;
  /** Whether an entry that the config does not define is to be dropped. */
  mayGo(name: string): boolean;
}

/** What publishing must know in order to lose nothing. */
export interface Custody {
  /** Tells the files that may be replaced. It is asked under the lock, so that it knows what a parallel build wrote. */
  loadProof(): Promise<(manifest: Manifest | undefined) => (path: string) => boolean>;
  warn(problems: readonly Problem[]): void;
}

/**
 * Moves the staged files into place, then the manifests. Every step is a rename, so a process that dies at any point
 * leaves a manifest that names only whole files. The manifest is read again under the lock, so no parallel entry is lost.
 */
export async function publish(
  definitions: Definitions,
  publication: Publication,
  known: StoredManifest,
  withManifests: boolean,
  custody: Custody,
): Promise<Manifest> {
  const { settings } = definitions;
  const pending = publication.files.filter(({ aside }) => aside);
  const planned = changesOf(definitions, publication, known);
  const lockFolder = settings.manifest ? dirname(settings.manifest) : settings.outputDirectory;
  if (pending.length === 0 && (planned.writes.length === 0 || !withManifests)) {
    tidy(lockFolder);
    return planned.manifest;
  }

  let current = settings.manifest ?? settings.outputDirectory;
  const proofFor = await custody.loadProof();
  try {
    return await whileLocked(lockFolder, () => {
      const stored = readManifest(settings);
      const { manifest, writes } =
        stored.text === known.text && !settings.webassetsManifest
          ? planned
          : changesOf(definitions, publication, stored);
      const published = new Set(publication.files.map(({ path }) => path));
      const isOurs = proofFor(stored.manifest);
      const occupied = pending.filter(({ path }) => existsSync(path));
      // A server would go on sending the compressed twin of the old content.
      const twins = occupied.flatMap(({ path }) => [`${path}.gz`, `${path}.br`]).filter((twin) => !published.has(twin));
      const unproven = [
        ...[...occupied.map(({ path }) => path), ...twins].filter((path) => !isOurs(path)),
        ...(withManifests ? writes : []).flatMap(([path]) =>
          (path === settings.manifest ? stored.manifest : isRecord(readJson(path).value)) ? [] : path,
        ),
      ];
      for (const path of unproven) {
        current = path;
        custody.warn(keepAside(path, settings.root));
      }
      for (const twin of twins) rmSync(twin, { force: true });
      for (const { aside = '', path } of pending) {
        current = path;
        moveIntoPlace(aside, path);
      }
      for (const [path, text] of withManifests ? writes : []) {
        current = path;
        writeWhole(path, text);
      }
      if (withManifests) markRetired(stored.manifest, manifest, publication.files, settings.outputDirectory, isOurs);
      for (const folder of new Set(pending.map(({ path }) => dirname(path)))) sweep(folder);
      return manifest;
    });
  } catch (error) {
    throw error instanceof AssetError ? error : unwritable(error, nameFrom(settings.root, current));
  }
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

/** A process that was killed after its last rename has left only its lock behind. */
function tidy(folder: string): void {
  try {
    sweep(folder);
  } catch {
    // With nothing to publish, a folder that is missing or read-only is no failure.
  }
}
