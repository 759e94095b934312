import { existsSync, readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import type { Settings } from '../config/definitions.js';
import type { ManifestFile } from '../page/manifest.js';
import { append } from '../support/collections.js';
import { digest, digestOfFolder, integrityOf } from '../support/digest.js';
import { filesBelow, isPlainFile, nameFrom, pathFrom } from '../support/paths.js';
import type { LedgerEntry } from './ledger.js';
import type { NameMatch, OutputNames } from './output-names.js';

export interface Evidence {
  settings: Settings;
  ledger: readonly LedgerEntry[];
  /** The files of this config's entries in the manifest. */
  listed: readonly ManifestFile[];
  names: OutputNames;
  isOtherConfig(owner: string): boolean;
}

/** What follows a map in its file's hash. Earlier releases had nothing there. */
const MAP_KINDS = ['external', 'hidden', 'inline', ''];

/**
 * Which files this config wrote, and so may replace or remove. A name alone proves nothing: the content must match
 * the ledger, the manifest or the hash in the name, or follow from a file that does.
 */
export class Ownership {
  readonly #written = new Map<string, { hash: string; owner: string }[]>();
  readonly #listed = new Map<string, ManifestFile>();
  readonly #folders = new Map<string, boolean>();

  constructor(readonly evidence: Evidence) {
    const { root, outputDirectory } = evidence.settings;
    for (const { owner, files } of evidence.ledger)
      for (const [name, hash] of files) append(this.#written, pathFrom(root, name), { hash, owner });
    for (const file of evidence.listed) if (file.path) this.#listed.set(resolve(outputDirectory, file.path), file);
  }

  /** The paths that the ledger or the manifest names. */
  get recorded(): string[] {
    return [...this.#written.keys(), ...this.#listed.keys()];
  }

  match(path: string): NameMatch | undefined {
    const { names } = this.evidence;
    return names.match(path, names.patternsAbove(dirname(path)), true);
  }

  proves(path: string): boolean {
    const { version, folder } = this.match(path) ?? {};
    if (folder === path) return this.#provesFolder(folder, version ?? '');
    if (!isPlainFile(path)) return false;
    const bytes = readFileSync(path);
    const hash = digest(bytes);
    const writers = this.#written.get(path)?.filter((each) => each.hash === hash) ?? [];
    if (writers.some(({ owner }) => !this.evidence.isOtherConfig(owner))) return true;
    if (this.#listed.has(path) && this.#listed.get(path)?.integrity === integrityOf(bytes)) return true;
    if (writers.length > 0) return false;
    if (folder && this.#provesFolder(folder, version ?? '')) return true;
    const [, main = '', ending] = /^(.*)\.(map|gz|br)$/s.exec(path) ?? [];
    if (ending && this.proves(main)) {
      const mainVersion = this.match(main)?.version ?? this.#listed.get(main)?.url.split('?')[1];
      return ending === 'map' ? hashCoversMap(main, mainVersion) : isCompressedCopy(path);
    }
    return version !== undefined && (hash.startsWith(version) || hashCoversMap(path, version));
  }

  /** Compressed copies may be the folder's own, or have been added. */
  #provesFolder(folder: string, version: string): boolean {
    const fits = (paths: readonly string[]): boolean =>
      digestOfFolder(paths.map((path) => [nameFrom(folder, path), digest(readFileSync(path))])).startsWith(version);
    let proven = this.#folders.get(folder);
    if (proven === undefined) {
      const paths = filesBelow(folder).filter((path) => !/[/\\]\.assets-[^/\\]*$/.test(path));
      proven = fits(paths) || fits(paths.filter((path) => !isCompressedCopy(path)));
      this.#folders.set(folder, proven);
    }
    return proven;
  }
}

/** A version is made before the comment that names the map is added, and covers the map. */
function hashCoversMap(path: string, version: string | undefined): boolean {
  const bytes = readFileSync(path);
  const comment = /\n\/[/*]# sourceMappingURL=(?:data:[^,]*,([\w+/=]*))?.*\n$/.exec(bytes.toString('latin1'));
  const map = comment?.[1]
    ? Buffer.from(comment[1], 'base64')
    : existsSync(`${path}.map`) && readFileSync(`${path}.map`);
  const code = bytes.subarray(0, comment?.index);
  return !!map && !!version && MAP_KINDS.some((kind) => digest(code, map, kind).startsWith(version));
}

function isCompressedCopy(path: string): boolean {
  const unpack = path.endsWith('.gz') ? gunzipSync : brotliDecompressSync;
  try {
    return /\.(gz|br)$/.test(path) && unpack(readFileSync(path)).equals(readFileSync(path.slice(0, -3)));
  } catch {
    return false;
  }
}
