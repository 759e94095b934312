import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join, sep } from 'node:path';
import { CACHE_FOLDER } from '../cache/folder.js';
import type { Snapshot } from '../cache/snapshot.js';
import type { Definitions, Settings } from '../config/definitions.js';
import { liveFileOf } from '../output/live-file.js';
import type { SiteRecord } from '../output/site-record.js';
import { filesIn, type Manifest } from '../page/manifest.js';
import { append } from '../support/collections.js';
import { ancestorsOf, isInside, nameFrom, pathFrom, realPathOf } from '../support/paths.js';
import { isScratch } from '../support/scratch.js';
import { devListOf } from './dev-files.js';
import type { Ledger } from './ledger.js';
import { type NameMatch, OutputNames } from './output-names.js';

/** A folder's name as the outputs know it, if a link leads here, and the patterns that reach it. */
interface Place {
  folder: string;
  patterns: ReturnType<OutputNames['patternsAbove']>;
}

interface Listed {
  paths: Set<string>;
  /** The file names of those, and of all in the ledger. */
  fileNames: Set<string>;
}

const COMPANION = /\.(map|gz|br)$/;
const BACKUP = /\.kept-[\da-f]{8}$/;

/**
 * Tells the files that globs and plugins must not see: what this tool wrote, now or ever, and the cache.
 * It must not need the cache, which may be gone. It only ever hides a file; `Ownership` says what may be replaced.
 */
export class OwnFiles {
  readonly names: OutputNames;
  #listed: Listed | undefined;
  readonly #places = new Map<string, Place>();
  readonly #settings: Settings;
  readonly #cachePrefix: string | undefined;
  #ledgerHashes: Map<string, string[]> | undefined;
  #outputFolders: Map<string, string> | undefined;

  constructor(
    definitions: Definitions,
    private readonly manifest: Manifest | undefined,
    private readonly site: SiteRecord | undefined,
    private readonly ledger: Ledger,
    private readonly snapshot: Snapshot,
  ) {
    const { settings } = definitions;
    const { cache, directory } = settings;
    this.#settings = settings;
    this.names = new OutputNames(definitions);
    this.#cachePrefix = cache && !isInside(cache.folder, directory) ? cache.folder + sep : undefined;
  }

  add(path: string): void {
    this.#list().paths.add(path);
    this.#list().fileNames.add(basename(path));
  }

  has(given: string): boolean {
    if (this.#isHousekeeping(given)) return true;
    if (!this.#mayHave(given)) return false;
    const path = pathFrom(this.#placeOf(dirname(given)).folder, basename(given));
    const main = path.replace(COMPANION, '');
    if (this.#list().paths.has(path) || this.#list().paths.has(main)) return true;
    // The map of an output with no version in its name has one in its own.
    if (path.endsWith('.map') && this.#list().paths.has(main.replace(/\.[\da-f]{4,}$/, ''))) return true;
    const { version, isAmbiguous } = this.#match(main) ?? this.#match(main.replace(COMPANION, '')) ?? {};
    if (version && !isAmbiguous) return true;
    // A user's own file may have such a name, so the content must fit it. A version that covers a map is not the file's hash.
    if (version && (this.#hashOf(main).startsWith(version) || existsSync(`${main}.map`))) return true;
    // An output may have been renamed since. Its old place is the user's again once something else is written there.
    return this.#written().get(path)?.includes(this.#hashOf(path)) ?? false;
  }

  /** Whether a folder is one that a build makes, and holds nothing else. */
  hasFolder(folder: string): boolean {
    if (this.#isHousekeeping(folder + sep)) return true;
    if (!this.#foldersOfOutputs().has(realPathOf(folder)) && this.#placeOf(folder).patterns.length === 0) return false;
    try {
      return readdirSync(folder, { withFileTypes: true }).every((entry) =>
        entry.isDirectory() ? this.hasFolder(join(folder, entry.name)) : this.has(join(folder, entry.name)),
      );
    } catch {
      return false;
    }
  }

  /** Worked out on first use, since a site may have many files, and no glob. */
  #list(): Listed {
    if (this.#listed) return this.#listed;
    this.#listed = { paths: new Set(), fileNames: new Set() };
    const settings = this.#settings;
    const manifests = [settings.manifest, settings.webassetsManifest, settings.siteRecord, liveFileOf(settings)];
    for (const path of [...manifests, devListOf(settings), ...this.names.fixed]) if (path) this.add(path);
    for (const { path } of filesIn(this.manifest)) if (path) this.add(pathFrom(settings.outputDirectory, path));
    for (const name of this.site?.files.keys() ?? []) this.add(pathFrom(settings.outputDirectory, name));
    return this.#listed;
  }

  #match(path: string): NameMatch | undefined {
    return this.names.match(path, this.#placeOf(dirname(path)).patterns);
  }

  /** The same files as absolute globs. */
  globs(): string[] {
    const named = [...this.#list().paths, ...this.#written().keys()].filter(
      (path) => !this.#match(path) && existsSync(path) && this.has(path),
    );
    const patterns = [...this.names.patterns].flatMap(([folder, all]) =>
      existsSync(folder) ? all.map((pattern) => this.names.globOf(pattern)) : [],
    );
    const kept = this.#list().paths.size > 0 ? [join(this.#settings.outputDirectory, '**/*.kept-????????')] : [];
    const cache = [this.#cachePrefix ?? [], join(this.#settings.root, CACHE_FOLDER, sep)].flat().filter(existsSync);
    const withCompanions = [...new Set([...named, ...patterns])].flatMap((glob) => [glob, `${glob}.*`]);
    return [...withCompanions, ...kept, ...cache.map((folder) => `${folder}**`)];
  }

  /** The cache, files on their way into place, and users' files that were moved out of an output's way. */
  #isHousekeeping(path: string): boolean {
    if ((this.#cachePrefix !== undefined && path.startsWith(this.#cachePrefix)) || BACKUP.test(path)) return true;
    return path.includes('.assets-') && (isScratch(basename(path)) || path.split(sep).includes(CACHE_FOLDER));
  }

  /** Most sources have no version in their path and no output's name, and need not have their folder resolved. */
  #mayHave(path: string): boolean {
    const { root } = this.#settings;
    if (/[\da-f]{4}/.test(path.startsWith(root + sep) ? path.slice(root.length) : path)) return true;
    // Reading the ledger adds its file names to the list.
    this.#written();
    const name = path.slice(path.lastIndexOf(sep) + 1);
    return this.#list().fileNames.has(name) || this.#list().fileNames.has(name.replace(COMPANION, ''));
  }

  /** A source folder may be reached through a link that the outputs' own paths do not take, or the other way round. */
  #placeOf(given: string): Place {
    let place = this.#places.get(given);
    if (place) return place;
    const real = realPathOf(given);
    const [top = real] = ancestorsOf(real).filter((each) => this.#foldersOfOutputs().has(each));
    const isKnown = this.#foldersOfOutputs().get(real) === given || this.names.patterns.has(given);
    const folder = isKnown ? given : (this.#foldersOfOutputs().get(top) ?? top) + real.slice(top.length);
    place = { folder, patterns: this.names.patternsAbove(folder) };
    this.#places.set(given, place);
    return place;
  }

  /** Each folder on the way to an output, by its real path. */
  #foldersOfOutputs(): Map<string, string> {
    if (this.#outputFolders) return this.#outputFolders;
    const inner = new Set([
      ...this.names.patterns.keys(),
      ...[...this.#list().paths, ...this.#written().keys()].map(dirname),
    ]);
    const all = [...new Set([...inner].flatMap(ancestorsOf))].filter((folder) => dirname(folder) !== folder);
    this.#outputFolders = new Map(all.map((folder) => [realPathOf(folder), folder]));
    return this.#outputFolders;
  }

  #hashOf(path: string): string {
    return this.snapshot.look(`file:${nameFrom(this.#settings.root, path)}`);
  }

  #written(): Map<string, string[]> {
    if (this.#ledgerHashes) return this.#ledgerHashes;
    const hashes = new Map<string, string[]>();
    for (const [name, hash] of this.ledger.read().flatMap(({ files }) => files)) {
      const path = pathFrom(this.#settings.root, name);
      this.#list().fileNames.add(basename(path));
      append(hashes, path, hash);
    }
    this.#ledgerHashes = hashes;
    return hashes;
  }
}
