import { existsSync, lstatSync, readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { LINKED_FOLDER, VERSION } from '../bundles/plan.js';
import { glob } from '../cache/glob.js';
import { Recorder } from '../cache/recorder.js';
import { Snapshot, statOf } from '../cache/snapshot.js';
import type { Settings } from '../config/definitions.js';
import type { ManifestFile } from '../page/manifest.js';
import { digest, digestOfFolder, integrityOf } from '../support/digest.js';
import { isInside, nameFrom, pathFrom } from '../support/paths.js';
import type { LedgerLine } from './ledger.js';
import type { OwnFiles } from './own-files.js';

/** A file that is proven to hold what this config wrote. */
export interface Written {
  path: string;
  /** The name that all of its versions share. A file that only follows another has none. */
  series?: string;
  /** What is kept or pruned as one: the file, or the versioned folder that it lies in. */
  unit: string;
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

  readonly #folders = new Map<string, boolean>();

  constructor(private readonly evidence: Evidence) {
    const { root, outputDirectory } = evidence.settings;
    for (const line of evidence.ledger) {
      const path = pathFrom(root, line[0]);
      if (!this.#lines.get(path)?.push(line)) this.#lines.set(path, [line]);
    }
    for (const file of evidence.listed) if (file.path) this.#listed.set(resolve(outputDirectory, file.path), file);
  }

  proves(path: string): boolean {
    const { version, folder } = this.evidence.ownFiles.match(path) ?? {};
    if (folder === path) return this.#provesFolder(folder, version ?? '');
    if (!statOf(path, lstatSync)?.isFile()) return false;
    const bytes = readFileSync(path);
    const hash = digest(bytes);
    const owners = this.#lines.get(path)?.flatMap((line) => (line[1] === hash ? [line[3]] : [])) ?? [];
    if (owners.some((owner) => !this.evidence.isOther(owner))) return true;
    if (this.#listed.has(path) && this.#listed.get(path)?.integrity === integrityOf(bytes)) return true;
    if (owners.length > 0) return false;
    if (folder && this.#provesFolder(folder, version ?? '')) return true;
    const [, main = '', ending] = /^(.*)\.(map|gz|br)$/s.exec(path) ?? [];
    if (ending && this.proves(main))
      return ending === 'map' ? coversMap(main, this.#versionOf(main)) : isPacked(bytes, ending, readFileSync(main));
    return version !== undefined && (hash.startsWith(version) || coversMap(path, version));
  }

  /** Every such file, or those among `only`, oldest first. */
  inventory(only?: readonly string[]): Written[] {
    const { settings, ownFiles } = this.evidence;
    const recorder = new Recorder(new Snapshot(settings.root));
    const named = (only ? [] : ownFiles.folders)
      .flatMap((folder) =>
        recorder.isFolder(folder) ? glob(recorder, folder, '**').map((name) => join(folder, name)) : [],
      )
      .filter((path) => ownFiles.match(path));
    const mains = [...named, ...this.#listed.keys(), ...this.#lines.keys()];
    const paths = new Set(
      mains.flatMap((path) => ['', '.gz', '.br', '.map', '.map.gz', '.map.br'].map((ending) => path + ending)),
    );
    return [...(only ?? paths)]
      .filter((path) => isInside(settings.outputDirectory, path) && this.proves(path))
      .filter((path) => lstatSync(path).isFile())
      .map((path) => {
        const unit = ownFiles.match(path)?.folder ?? path;
        return { path, unit, series: this.#seriesOf(unit), modifiedMs: lstatSync(unit).mtimeMs };
      })
      .sort((a, b) => a.modifiedMs - b.modifiedMs);
  }

  /** Compressed twins may be the folder's own, or have been added. */
  #provesFolder(folder: string, version: string): boolean {
    let proven = this.#folders.get(folder);
    if (proven === undefined) {
      const entries = statOf(folder, lstatSync)?.isDirectory()
        ? readdirSync(folder, { recursive: true, withFileTypes: true })
        : [];
      const paths = entries.flatMap((entry) => (entry.isFile() ? join(entry.parentPath, entry.name) : []));
      const files = paths.map((path) => [nameFrom(folder, path), digest(readFileSync(path))] as const);
      const isTwin = (path = ''): boolean =>
        /\.(gz|br)$/.test(path) &&
        existsSync(path.slice(0, -3)) &&
        isPacked(readFileSync(path), path.slice(-2), readFileSync(path.slice(0, -3)));
      proven =
        digestOfFolder(files).startsWith(version) ||
        digestOfFolder(files.filter((_, index) => !isTwin(paths[index]))).startsWith(version);
      this.#folders.set(folder, proven);
    }
    return proven;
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
  const code = bytes.subarray(0, comment?.index);
  return (
    !!map &&
    !!version &&
    ['', 'external', 'hidden', 'inline'].some((kind) => digest(code, map, kind).startsWith(version))
  );
}

function isPacked(packed: Buffer, ending: string, bytes: Buffer): boolean {
  try {
    return (ending === 'gz' ? gunzipSync : brotliDecompressSync)(packed).equals(bytes);
  } catch {
    return false;
  }
}
