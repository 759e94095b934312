import { existsSync, lstatSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { LINKED_FOLDER, VERSION } from '../bundles/plan.js';
import { glob } from '../cache/glob.js';
import { Recorder } from '../cache/recorder.js';
import { Snapshot, statOf } from '../cache/snapshot.js';
import type { Settings } from '../config/definitions.js';
import type { ManifestFile } from '../page/manifest.js';
import { digest, integrityOf } from '../support/digest.js';
import { isInside, nameFrom, pathFrom } from '../support/paths.js';
import type { LedgerLine } from './ledger.js';
import type { OwnFiles } from './own-files.js';

/** A file that is proven to hold what this config wrote. */
export interface Written {
  path: string;
  /** The name that all of its versions share. A file that only follows another has none. */
  series?: string;
  modifiedMs: number;
}

export interface Evidence {
  settings: Settings;
  ledger: readonly LedgerLine[];
  /** The files of this config's entries in the manifest. */
  listed: readonly ManifestFile[];
  ownFiles: OwnFiles;
  isOther(owner: string): boolean;
}

/**
 * Which files this config wrote, and so may replace or remove. A name alone proves nothing: the content must match
 * the ledger, the manifest or the hash in the name, or follow from a file that does.
 */
export class Ownership {
  readonly #lines = new Map<string, LedgerLine[]>();
  readonly #listed = new Map<string, ManifestFile>();

  constructor(private readonly evidence: Evidence) {
    const { root, outputDirectory } = evidence.settings;
    for (const line of evidence.ledger) {
      const path = pathFrom(root, line[0]);
      if (!this.#lines.get(path)?.push(line)) this.#lines.set(path, [line]);
    }
    for (const file of evidence.listed) if (file.path) this.#listed.set(resolve(outputDirectory, file.path), file);
  }

  proves(path: string): boolean {
    if (!statOf(path, lstatSync)?.isFile()) return false;
    const bytes = readFileSync(path);
    const hash = digest(bytes);
    const owners = this.#lines.get(path)?.flatMap((line) => (line[1] === hash ? [line[3]] : [])) ?? [];
    if (owners.some((owner) => !this.evidence.isOther(owner))) return true;
    if (this.#listed.has(path) && this.#listed.get(path)?.integrity === integrityOf(bytes)) return true;
    if (owners.length > 0) return false;
    const [, main = '', ending] = /^(.*)\.(map|gz|br)$/s.exec(path) ?? [];
    if (ending && this.proves(main))
      return ending === 'map' ? coversMap(main, this.#versionOf(main)) : isPacked(bytes, ending, readFileSync(main));
    const version = this.evidence.ownFiles.match(path)?.version;
    return version !== undefined && (hash.startsWith(version) || coversMap(path, version));
  }

  /** Every such file, oldest first. */
  inventory(): Written[] {
    const { settings, ownFiles } = this.evidence;
    const recorder = new Recorder(new Snapshot(settings.root));
    const named = ownFiles.folders
      .flatMap((folder) =>
        recorder.isFolder(folder) ? glob(recorder, folder, '**').map((name) => join(folder, name)) : [],
      )
      .filter((path) => ownFiles.match(path));
    const mains = [...named, ...this.#listed.keys(), ...this.#lines.keys()];
    const paths = new Set(
      mains.flatMap((path) => ['', '.gz', '.br', '.map', '.map.gz', '.map.br'].map((ending) => path + ending)),
    );
    return [...paths]
      .filter((path) => isInside(settings.outputDirectory, path) && this.proves(path))
      .map((path) => ({ path, series: this.#seriesOf(path), modifiedMs: lstatSync(path).mtimeMs }))
      .sort((a, b) => a.modifiedMs - b.modifiedMs);
  }

  #versionOf(path: string): string | undefined {
    return this.evidence.ownFiles.match(path)?.version ?? this.#listed.get(path)?.url.split('?')[1];
  }

  #seriesOf(path: string): string | undefined {
    const line = this.#lines.get(path)?.at(-1);
    if (line) return line[2];
    const name = nameFrom(this.evidence.settings.outputDirectory, path);
    const version = this.evidence.ownFiles.match(path)?.version;
    const follows = name.split('/').includes(LINKED_FOLDER) || /\.(map|gz|br)$/.test(name);
    return version && !follows ? name.replaceAll(version, VERSION) : undefined;
  }
}

/** A version is made before the comment that names the map is added, and covers the map. */
function coversMap(path: string, version: string | undefined): boolean {
  const bytes = readFileSync(path);
  const comment = /\n\/[/*]# sourceMappingURL=(?:data:[^,]*,([\w+/=]*))?.*\n$/.exec(bytes.toString('latin1'));
  const map = comment?.[1]
    ? Buffer.from(comment[1], 'base64')
    : existsSync(`${path}.map`) && readFileSync(`${path}.map`);
  return !!map && !!version && digest(bytes.subarray(0, comment?.index), map).startsWith(version);
}

function isPacked(packed: Buffer, ending: string, bytes: Buffer): boolean {
  try {
    return (ending === 'gz' ? gunzipSync : brotliDecompressSync)(packed).equals(bytes);
  } catch {
    return false;
  }
}
