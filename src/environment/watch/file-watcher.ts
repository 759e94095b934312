import { existsSync, lstatSync, readlinkSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { FSWatcher } from 'chokidar';
import { MISSING, type Reads, splitRead } from '../../cache/snapshot.js';
import { isInside, pathFrom, statOf } from '../../support/paths.js';

const POLL_MS = 100;

export interface FileWatcherOptions {
  root: string;
  poll: boolean;
  isOwnFile(path: string): boolean;
  onChange(): void;
  onError(error: unknown): void;
}

/** Watches what a build read. It only says that something may have changed; the updaters say what did. */
export class FileWatcher {
  /** Every path that was read or missed, and the folders above them, which may be renamed or removed whole. */
  #paths = new Set<string>();
  /** The folders in which any new name matters. */
  #listed = new Set<string>();
  /** What the build wrote. Only its loss matters, so that no write wakes this watcher or another. */
  #written = new Set<string>();
  #folders = new Set<string>();
  #signature = '';
  #watcher: FSWatcher | undefined;

  constructor(private readonly options: FileWatcherOptions) {}

  /** Returns whether anything is watched that was not before, in which case a change to it may have slipped through. */
  async follow(allReads: readonly Reads[], written: readonly string[]): Promise<boolean> {
    const { root, poll } = this.options;
    const [hadPaths, hadListed] = [this.#paths, this.#listed];
    [this.#paths, this.#listed] = [new Set(), new Set()];
    this.#written = new Set();
    const parents = new Set([root]);
    const links = new Map<string, string>();
    const add = (path: string, paths = this.#paths): void => {
      for (let current = path; !paths.has(current) && !isAtOrAbove(current, root); current = dirname(current)) {
        paths.add(current);
        if (dirname(current) === root || !isAtOrAbove(dirname(current), root) || current === path)
          parents.add(dirname(current));
      }
    };
    for (const path of written) add(path, this.#written);
    for (const [read, found] of allReads.flatMap(Object.entries)) {
      const [kind, name] = splitRead(read);
      const path = pathFrom(root, name);
      // A package that is missing from a folder above the project is not worth watching the home folder for.
      if (
        !/^(file|probe|folder|listing|link)$/.test(kind) ||
        (found === MISSING && name.startsWith('..') && name.includes('node_modules'))
      )
        continue;
      // A change behind a link is reported where it happens: at any link on the way, or at the end.
      for (const each of [path, followLinks(path, links, add)]) {
        if (kind === 'folder' || kind === 'listing') this.#listed.add(each);
        add(each);
      }
    }
    const folders = [...new Set([...parents, ...this.#listed])].sort().flatMap((path) => identityOf(path) ?? []);
    const signature = JSON.stringify([folders, poll && [...this.#paths, ...this.#written].sort()]);
    if (signature === this.#signature) {
      return (
        [...this.#paths].some((path) => !hadPaths.has(path)) || [...this.#listed].some((path) => !hadListed.has(path))
      );
    }
    this.#signature = signature;
    this.#folders = new Set(folders.map(([path]) => path));
    await this.#restart();
    return true;
  }

  async close(): Promise<void> {
    await this.#watcher?.close();
    this.#watcher = undefined;
  }

  async #restart(): Promise<void> {
    const { poll, onChange, onError } = this.options;
    const { watch } = await import('chokidar');
    await this.close();
    const notice = (path: string): void => {
      if (this.#matters(path) || (this.#written.has(path) && !existsSync(path))) onChange();
    };
    this.#watcher = watch([...this.#folders], {
      backend: poll ? 'polling' : 'native',
      pollingInterval: POLL_MS,
      pollingBinaryInterval: POLL_MS,
      depth: 0,
      ignoreInitial: true,
      atomic: false,
      ignorePermissionErrors: true,
      ignored: (path) =>
        !this.#folders.has(resolve(path)) && !this.#written.has(resolve(path)) && !this.#matters(resolve(path)),
    });
    this.#watcher.on('all', (_, path) => notice(resolve(path))).on('error', onError);
    // chokidar's own events pass over an edit that keeps the size and the time, and are spaced out in a burst.
    this.#watcher.on('raw', (_, name, details) => {
      const folder = (details as { watchedPath?: string } | undefined)?.watchedPath;
      if (!poll && folder) notice(resolve(folder, name ?? ''));
    });
    await new Promise<void>((ready) => this.#watcher?.once('ready', ready));
  }

  #matters(path: string): boolean {
    return this.#paths.has(path) || (this.#listed.has(dirname(path)) && !this.options.isOwnFile(path));
  }
}

/** The real path, which need not exist. `visit` hears of each link on the way. */
function followLinks(path: string, known: Map<string, string>, visit: (link: string) => void): string {
  const found = dirname(path) === path ? path : known.get(path);
  if (found !== undefined) return found;
  // Set at once, so that a circle of links ends.
  known.set(path, path);
  let real = join(followLinks(dirname(path), known, visit), basename(path));
  if (statOf(real, lstatSync)?.isSymbolicLink()) {
    visit(real);
    real = followLinks(resolve(dirname(real), readlinkSync(real)), known, visit);
  }
  known.set(path, real);
  return real;
}

function isAtOrAbove(path: string, root: string): boolean {
  return dirname(path) === path || (path.length <= root.length && isInside(path, root));
}

/** A folder that was removed and made again has the same path, and needs a new watch. */
function identityOf(path: string): [[path: string, identity: string]] | undefined {
  const stats = statOf(path);
  return stats?.isDirectory() ? [[path, `${stats.ino} ${stats.birthtimeMs}`]] : undefined;
}
