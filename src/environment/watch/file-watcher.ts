import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { FSWatcher } from 'chokidar';
import type { Reads } from '../../cache/snapshot.js';
import { statOf } from '../../support/paths.js';
import { type WatchedPaths, watchedPathsOf } from './watched-paths.js';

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
  #watched: WatchedPaths;
  #folders = new Set<string>();
  #signature = '';
  #watcher: FSWatcher | undefined;

  constructor(private readonly options: FileWatcherOptions) {
    this.#watched = watchedPathsOf(options.root, [], []);
  }

  /** Returns whether anything is watched that was not before, in which case a change to it may have slipped through. */
  async follow(allReads: readonly Reads[], written: readonly string[]): Promise<boolean> {
    const { root, poll } = this.options;
    const before = this.#watched;
    const watched = watchedPathsOf(root, allReads, written);
    this.#watched = watched;
    const folders = [...watched.folders].sort().filter((path) => statOf(path)?.isDirectory());
    // Polling looks at each file, where the system's events come by folder.
    const polled = poll ? [...watched.read, ...watched.written].sort() : [];
    const signature = JSON.stringify([folders.map(identityOf), polled]);
    if (signature === this.#signature)
      return hasMore(watched.read, before.read) || hasMore(watched.listed, before.listed);
    this.#signature = signature;
    this.#folders = new Set(folders);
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
      if (this.#matters(path) || (this.#watched.written.has(path) && !existsSync(path))) onChange();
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
        !this.#folders.has(resolve(path)) && !this.#watched.written.has(resolve(path)) && !this.#matters(resolve(path)),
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
    return this.#watched.read.has(path) || (this.#watched.listed.has(dirname(path)) && !this.options.isOwnFile(path));
  }
}

/** A folder that was removed and made again has the same path, and needs a new watch. */
function identityOf(folder: string): string {
  const stats = statOf(folder);
  return `${folder} ${stats?.ino} ${stats?.birthtimeMs}`;
}

const hasMore = (now: ReadonlySet<string>, before: ReadonlySet<string>): boolean =>
  [...now].some((path) => !before.has(path));
