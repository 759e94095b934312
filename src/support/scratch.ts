import {
  closeSync,
  copyFileSync,
  mkdirSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
  writevSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { codeOf } from './errors.js';
import { isRunning, thisProcess } from './processes.js';

/** A scratch file's name says which process owns it, so that a later process can remove the files of one that died. */
const SCRATCH = /^\.assets-(\w{8}-\d+)-\w+\.(tmp|lock)$/;

/** How long a file counts as in use when its owner cannot be asked, or its process id was given out again. */
const LIFETIME_MS = { tmp: 3_600_000, lock: 10_000 } as const;

type Content = string | Uint8Array | Buffer[];
type ScratchKind = keyof typeof LIFETIME_MS;

export function scratchPath(folder: string, kind: ScratchKind): string {
  return join(folder, `.assets-${thisProcess()}-${Math.random().toString(36).slice(2)}.${kind}`);
}

export function isScratch(fileName: string): boolean {
  return SCRATCH.test(fileName);
}

/** Removes the scratch files of dead processes from a folder and returns the paths of the others. */
export function sweep(folder: string): string[] {
  const inUse: string[] = [];
  for (const name of readdirSync(folder)) {
    const [, owner = '', kind] = SCRATCH.exec(name) ?? [];
    if (!kind) continue;
    const path = join(folder, name);
    const age = Date.now() - (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0);
    if (age < LIFETIME_MS[kind as ScratchKind] && isRunning(owner) !== false) inUse.push(path);
    else rmSync(path, { force: true });
  }
  return inUse;
}

/** As `sweep`, where there is nothing to publish: a folder that is missing or read-only is then no failure. */
export function sweepIfPossible(folder: string): void {
  try {
    sweep(folder);
  } catch {
    // The next build that writes there reports it.
  }
}

/** Writes beside `path`, on the same file system, so that a rename can put it in place whole. */
export function writeAside(path: string, content: Content): string {
  mkdirSync(dirname(path), { recursive: true });
  const aside = scratchPath(dirname(path), 'tmp');
  try {
    if (Array.isArray(content)) writePieces(aside, content);
    else writeFileSync(aside, content);
  } catch (error) {
    rmSync(aside, { force: true });
    throw error;
  }
  return aside;
}

function writePieces(path: string, pieces: readonly Buffer[]): void {
  const descriptor = openSync(path, 'w');
  try {
    const written = writevSync(descriptor, pieces);
    // A disk that fills up takes a part without an error. Writing the rest raises it.
    const isWhole = written === pieces.reduce((sum, piece) => sum + piece.length, 0);
    if (!isWhole) writeFileSync(descriptor, Buffer.concat(pieces).subarray(written));
  } finally {
    closeSync(descriptor);
  }
}

/** As `writeAside`, with the content of a file of any size. */
export function copyAside(source: string, path: string): string {
  const aside = writeAside(path, '');
  try {
    copyFileSync(source, aside);
  } catch (error) {
    rmSync(aside, { force: true });
    throw error;
  }
  return aside;
}

export function moveIntoPlace(aside: string, path: string): void {
  for (let attempt = 1; ; attempt++) {
    try {
      renameSync(aside, path);
      return;
    } catch (error) {
      // A folder below the one that it waited in may be on another disk.
      if (codeOf(error) === 'EXDEV' && dirname(aside) !== dirname(path)) {
        moveIntoPlace(copyAside(aside, path), path);
        rmSync(aside);
        return;
      }
      // Windows refuses for a moment while a server or a virus scanner has the file open.
      const isHeldOpen = process.platform === 'win32' && /^(EPERM|EBUSY|EACCES)$/.test(codeOf(error) ?? '');
      if (!isHeldOpen || attempt === 20) {
        rmSync(aside, { force: true });
        throw error;
      }
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10 * attempt);
    }
  }
}

export function writeWhole(path: string, content: Content): void {
  moveIntoPlace(writeAside(path, content), path);
}
