// Code that scans a folder, as Tailwind does for class names, must not feed on what this tool wrote.

import type { Dir, Dirent } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { Recorder } from './recorder.js';

type Entry = string | Buffer | Dirent;

/** Records the listing of a folder, and with `recursive` of every folder below it. */
export function noteListing(recorder: Recorder, folder: string, recursive: boolean): void {
  recorder.notePath('listing', folder);
  if (!recursive || !recorder.snapshot.stat(folder)?.isDirectory()) return;
  for (const name of recorder.snapshot.namesIn(folder))
    if (name.endsWith('/')) noteListing(recorder, resolve(folder, name), true);
}

/** Tells the entries of a listing that other people's code may see. */
export function visibleIn({ snapshot }: Recorder, folder: string): (entry: Entry) => boolean {
  const isHidden = (path: string): boolean =>
    path.length > folder.length &&
    (snapshot.isOwn(path, snapshot.stat(path)?.isDirectory() ?? false) || isHidden(dirname(path)));
  return (entry) => {
    const isName = typeof entry === 'string' || Buffer.isBuffer(entry);
    return !isHidden(isName ? resolve(folder, String(entry)) : resolve(entry.parentPath ?? folder, String(entry.name)));
  };
}

/** Makes an open folder skip the entries that are not visible, in each of the ways that it can be read. */
export function filterDir(dir: Dir, isVisible: (entry: Entry) => boolean): Dir {
  const readSync = dir.readSync.bind(dir);
  const next = (): Dirent | null => {
    let entry = readSync();
    while (entry && !isVisible(entry)) entry = readSync();
    return entry;
  };
  async function* entries(): AsyncGenerator<Dirent> {
    try {
      for (let entry = next(); entry; entry = next()) yield entry;
    } finally {
      await dir.close();
    }
  }
  const read = (callback?: (error: unknown, entry?: Dirent | null) => void): unknown => {
    const result = Promise.resolve().then(next);
    if (!callback) return result;
    result.then((entry) => callback(null, entry), callback);
    return undefined;
  };
  return Object.defineProperties(dir, {
    readSync: { value: next },
    read: { value: read },
    [Symbol.asyncIterator]: { value: entries },
  });
}
