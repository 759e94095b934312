import { existsSync, readdirSync, type Stats } from 'node:fs';
import { dirname, join } from 'node:path';
import { digest, digestOf, digestOfChunks } from '../support/digest.js';
import { libraryVersion } from '../support/packages.js';
import { ancestorsOf, nameFrom, pathFrom, realPathOf, statOf } from '../support/paths.js';
import { isScratch } from '../support/scratch.js';
import { findProgram, lockfilesOf } from './installed.js';
import { chunksOf, readWithinLimit } from './read-file.js';
import { Stamps } from './stamps.js';

export type ReadKind =
  /** A file's content. */
  | 'file'
  /** Whether a path is a file, a folder or nothing. */
  | 'probe'
  /** A folder's entries. */
  | 'folder'
  /** Those of a folder's entries that this tool did not write. */
  | 'listing'
  /** Where a path really leads. */
  | 'link'
  /** Reads that many results rest on, which are stored once. */
  | 'shared'
  /** The version of one of this tool's packages. */
  | 'library'
  /** The version of one of the project's packages. */
  | 'peer'
  | 'lockfiles'
  /** The code of a program on the PATH. */
  | 'program'
  /** An environment variable, or with no name the names of all. */
  | 'env'
  | 'cwd'
  /** What the `html` setting does with a file: see `SiteRole`. */
  | 'site'
  /** This very process, for a result that may rest on what other people's code has kept in memory. */
  | 'process';

/** `kind:name` to what was found. Names are relative to the project, so a record holds in any folder. */
export type Reads = Record<string, string>;

export interface Content {
  bytes: Buffer;
  hash: string;
}

export interface SharedReads {
  get(name: string): Reads | undefined;
  set(name: string, reads: Reads): unknown;
}

/**
 * A `public` file gets a versioned copy, and so does an `ignored` one if something names it. A `kept` file and a
 * `module` are loaded under their own names, the latter also by bundles. A `private` one is not published at all.
 */
export type SiteRole = 'public' | 'ignored' | 'kept' | 'module' | 'private';

export const MISSING = '-';
export const UNREADABLE = 'unreadable';

const PROCESS = String(Math.random());

/** What a shell or a runner sets anew for each command. No build depends on it, though libraries look. */
export const PASSING_VARIABLE =
  /^(_|(OLD)?PWD|INIT_CWD|SHLVL|(COLOR)?TERM.*|(NO|FORCE)_COLOR|NODE_V8_COVERAGE|WATCH_REPORT_DEPENDENCIES|ASSETS_DEBUG)$/;

/** Whether a read of a file found content. */
export const isHash = (found: string): boolean => /^[\da-f]+$/.test(found);

export function splitRead(read: string): [kind: ReadKind, name: string] {
  const colon = read.indexOf(':');
  return [read.slice(0, colon) as ReadKind, read.slice(colon + 1)];
}

/** The file system as one build sees it. Each question is asked once; content is hashed only if its stamp moved. */
export class Snapshot {
  readonly #found = new Map<string, string>();
  readonly #stats = new Map<string, Stats | undefined>();
  readonly #names = new Map<string, string[]>();
  readonly #takenAt = Date.now();
  /** Whether a file is this tool's, or a folder holds only such files. */
  isOwn: (path: string, isFolder: boolean) => boolean = () => false;
  /** Nothing, for a file that the `html` setting has no say in. */
  siteRoleOf: (path: string) => SiteRole | undefined = () => undefined;
  /** What this build has just found through another snapshot, and need not look at again. */
  justRead: Reads | undefined;
  /** Told the size of each file whose content is read. */
  onRead: (size: number) => void = () => {};

  constructor(
    readonly root: string,
    private readonly stamps = new Stamps(),
    private readonly shared: SharedReads = new Map(),
  ) {}

  /** Stores reads under a name, and gives the one read that stands for them. */
  share(name: string, reads: Reads): Reads {
    this.shared.set(name, reads);
    return { [`shared:${name}`]: digestOfReads(reads) };
  }

  /** These reads, and the shared ones that they stand for. */
  expand(reads: Reads): Reads[] {
    const names = Object.keys(reads).filter((read) => read.startsWith('shared:'));
    return [reads, ...names.map((read) => this.shared.get(splitRead(read)[1]) ?? {})];
  }

  /** What a read would find now. */
  look(read: string): string {
    let found = this.#found.get(read);
    if (found === undefined) {
      found = this.#examine(read);
      this.#found.set(read, found);
    }
    return found;
  }

  /** How many questions it has answered. */
  get size(): number {
    return this.#found.size;
  }

  /** The first read that would now find something else. */
  firstChange(reads: Reads): string | undefined {
    for (const read in reads) if (this.look(read) !== reads[read]) return read;
    return undefined;
  }

  stat(path: string): Stats | undefined {
    if (this.#stats.has(path)) return this.#stats.get(path);
    const stats = statOf(path);
    this.#stats.set(path, stats);
    return stats;
  }

  /** The entries of a folder that this tool did not write, sorted. A folder's name ends in a slash. */
  namesIn(folder: string): string[] {
    const known = this.#names.get(folder);
    if (known) return known;
    const names = readdirSync(folder, { withFileTypes: true })
      .filter((entry) => !this.isOwn(join(folder, entry.name), entry.isDirectory()))
      .map((entry) => (entry.isDirectory() ? `${entry.name}/` : entry.name))
      .sort();
    this.#names.set(folder, names);
    return names;
  }

  hasStamp(name: string): boolean {
    return this.stamps.has(`file:${name}`);
  }

  /** Reads a file. The hash is of these very bytes, whatever has happened to the file since it was looked at. */
  read(path: string): Content {
    const name = nameFrom(this.root, path);
    const stats = statOf(path);
    const bytes = readWithinLimit(path, name, stats);
    this.onRead(bytes.length);
    const read = `file:${name}`;
    // A stamp taken before the read and still true after it vouches for the bytes, and saves hashing them.
    const vouched = this.stamps.vouchFor(read, stats) && this.stamps.vouchFor(read, statOf(path));
    const hash = vouched ?? digest(bytes);
    if (stats && !vouched) this.#remember(read, stats, hash);
    this.#found.set(read, hash);
    return { bytes, hash };
  }

  #examine(read: string): string {
    const [kind, name] = splitRead(read);
    switch (kind) {
      case 'file':
      case 'probe':
      case 'folder':
        return this.#examinePath(read, kind, name);
      case 'listing':
        return this.#examineListing(pathFrom(this.root, name));
      case 'link':
        return nameFrom(realPathOf(this.root), realPathOf(pathFrom(this.root, name)));
      case 'site':
        return this.siteRoleOf(pathFrom(this.root, name)) ?? MISSING;
      case 'shared':
        return this.#examineShared(name);
      case 'library':
        return libraryVersion(name) ?? MISSING;
      case 'peer':
        return libraryVersion(name, this.root) ?? MISSING;
      case 'lockfiles':
        return digestOf(lockfilesOf(this.root).map((path) => this.look(`file:${nameFrom(this.root, path)}`)));
      case 'program':
        return this.#examineProgram(name);
      case 'env':
        return examineVariable(name);
      case 'cwd':
        return nameFrom(realPathOf(this.root), process.cwd());
      case 'process':
        return PROCESS;
    }
  }

  #examinePath(read: string, kind: 'file' | 'probe' | 'folder', name: string): string {
    const hash = kind === 'folder' ? undefined : this.justRead?.[`file:${name}`];
    if (hash !== undefined && isHash(hash)) return kind === 'file' ? hash : 'file';
    const path = pathFrom(this.root, name);
    // Only a probe is likely to be followed by another look; keeping the stats of every source would slow each collection.
    const stats = kind === 'probe' ? this.stat(path) : statOf(path);
    const vouched = this.stamps.vouchFor(read, stats);
    if (vouched) return vouched;
    if (kind === 'probe') return kindOf(stats);
    if (!stats || kindOf(stats) !== kind) return MISSING;
    try {
      const computed = kind === 'file' ? digestOfChunks(chunksOf(path)) : digest(listingOf(path));
      this.onRead(stats.size);
      this.#remember(read, stats, computed);
      return computed;
    } catch {
      return UNREADABLE;
    }
  }

  #examineShared(name: string): string {
    const reads = this.shared.get(name);
    return reads && this.firstChange(reads) === undefined ? digestOfReads(reads) : MISSING;
  }

  /** No stamp can vouch for it: whether a subfolder is listed depends on the files deep inside it, which leave this one's time alone. */
  #examineListing(folder: string): string {
    try {
      return digestOf(this.namesIn(folder));
    } catch {
      return MISSING;
    }
  }

  /** A package's command is often a stub that no upgrade changes, so the package's own description counts too. */
  #examineProgram(name: string): string {
    const found = findProgram(name, this.root);
    if (!found) return MISSING;
    const program = realPathOf(found);
    const description = ancestorsOf(dirname(program))
      .filter((folder) => /node_modules./.test(folder))
      .map((folder) => join(folder, 'package.json'))
      .find((path) => existsSync(path));
    return [program, description].map((path) => path && this.look(`file:${nameFrom(this.root, path)}`)).join();
  }

  /** A second write within one tick of the file system's clock leaves the stamp alone, so a fresh one proves nothing. */
  #remember(read: string, stats: Stats, hash: string): void {
    const coarseClock = stats.ctimeMs % 10 === 0;
    const age = this.#takenAt - Math.max(stats.ctimeMs, coarseClock ? stats.mtimeMs : 0);
    if (age >= (coarseClock ? 3000 : 100)) this.stamps.set(read, stats, hash);
  }
}

function kindOf(stats: Stats | undefined): string {
  if (stats?.isFile()) return 'file';
  return stats?.isDirectory() ? 'folder' : MISSING;
}

const digestOfReads = (reads: Reads): string =>
  digestOf(
    Object.keys(reads)
      .sort()
      .map((read) => read + reads[read])
      .join(),
  );

/** Only a checksum is kept, since a variable may hold a secret. */
function examineVariable(name: string): string {
  // Observed code reads a default for a variable that is not set, and `in` does not.
  if (name !== '') return name in process.env ? digestOf(process.env[name]) : MISSING;
  return digestOf(
    Object.keys(process.env)
      .filter((each) => !PASSING_VARIABLE.test(each) && !/^(npm_|(COLOR|EDITOR|NODE)$)/.test(each))
      .sort(),
  );
}

function listingOf(folder: string): string {
  return readdirSync(folder, { withFileTypes: true })
    .filter((entry) => !isScratch(entry.name))
    .map((entry) => `${entry.name}/${entry.isDirectory() ? 'd' : entry.isSymbolicLink() ? 'l' : 'f'}`)
    .sort()
    .join('/');
}

/** The files whose content was read, by their names from the project's folder. */
export function fileNamesIn(reads: Reads): string[] {
  const names: string[] = [];
  for (const read of Object.keys(reads)) if (read.startsWith('file:')) names.push(read.slice('file:'.length));
  return names;
}
