import { statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { FSWatcher } from 'chokidar';
import { MISSING, type Reads, splitRead } from '../cache/snapshot.js';
import { importModule } from '../support/packages.js';
import { isInside, pathFrom, realPathOf } from '../support/paths.js';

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
  #folders = new Set<string>();
  #signature = '';
  #watcher: FSWatcher | undefined;

  constructor(private readonly options: FileWatcherOptions) {}

  /** Returns whether anything is watched that was not before, in which case a change to it may have slipped through. */
  async follow(allReads: readonly Reads[]): Promise<boolean> {
    const { root, poll } = this.options;
    const [hadPaths, hadListed] = [this.#paths, this.#listed];
    [this.#paths, this.#listed] = [new Set(), new Set()];
    const parents = new Set([root]);
    const add = (path: string): void => {
      for (let current = path; !this.#paths.has(current) && !isAtOrAbove(current, root); current = dirname(current)) {
        this.#paths.add(current);
        if (dirname(current) === root || !isAtOrAbove(dirname(current), root) || current === path)
          parents.add(dirname(current));
      }
    };
    for (const [read, found] of allReads.flatMap(Object.entries)) {
      const [kind, name] = splitRead(read);
      const path = pathFrom(root, name);
      // A package that is missing from a folder above the project is not worth watching the home folder for.
      if (
        !/^(file|probe|folder)$/.test(kind) ||
        (found === MISSING && name.startsWith('..') && name.includes('node_modules'))
      )
        continue;
      if (kind === 'folder') this.#listed.add(path);
      // An edit through a link is reported where the file really is.
      if (kind === 'file') add(realPathOf(path));
      add(path);
    }
    const folders = [...new Set([...parents, ...this.#listed])].sort().flatMap((path) => identityOf(path) ?? []);
    const signature = JSON.stringify([folders, poll && [...this.#paths].sort()]);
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
    const { watch } = await importModule<typeof import('chokidar')>('chokidar');
    await this.close();
    const notice = (path: string): void => {
      if (this.#matters(path)) onChange();
    };
    this.#watcher = watch([...this.#folders], {
      backend: poll ? 'polling' : 'native',
      pollingInterval: POLL_MS,
      pollingBinaryInterval: POLL_MS,
      depth: 0,
      ignoreInitial: true,
      atomic: false,
      ignorePermissionErrors: true,
      ignored: (path) => !this.#folders.has(resolve(path)) && !this.#matters(resolve(path)),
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

function isAtOrAbove(path: string, root: string): boolean {
  return dirname(path) === path || (path.length <= root.length && isInside(path, root));
}

/** A folder that was removed and made again has the same path, and needs a new watch. */
function identityOf(path: string): [[path: string, identity: string]] | undefined {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats?.isDirectory() ? [[path, `${stats.ino} ${stats.birthtimeMs}`]] : undefined;
  } catch {
    return undefined;
  }
}
