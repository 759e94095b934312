import { type Dirent, lstatSync, readdirSync, type Stats, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { loadLibrary } from '../support/packages.js';
import { ancestorsOf, byCodePoint, nameFrom, realPathOf } from '../support/paths.js';
import type { Recorder } from './recorder.js';
import { MISSING } from './snapshot.js';
import type { State } from './state.js';

export function isGlob(pattern: string): boolean {
  return /[*?]|\[.+\]|\{.*(,|\.\.).*\}|[+@!]\(.*\)/.test(pattern);
}

/**
 * The files that match, relative to `base` and sorted by code point. Every folder that was listed is recorded.
 * As a `listing`, what this tool wrote is neither matched nor recorded, so that publishing cannot make the result stale.
 */
export function glob(
  recorder: Recorder,
  base: string,
  pattern: string,
  kind: 'folder' | 'listing' = 'folder',
  options: { onlyDirectories?: boolean; dot?: boolean; ignore?: string[] } = {},
): string[] {
  const fastGlob = loadLibrary<typeof import('fast-glob')>('fast-glob');
  const { snapshot } = recorder;
  const list = (path: string, options: { withFileTypes: true }): Dirent[] => {
    const folder = resolve(path);
    if (recorder.notePath(kind, folder) === MISSING || isLoop(recorder, folder)) return [];
    return readdirSync(folder, options).filter(
      (entry) => kind === 'folder' || !snapshot.isOwn(join(folder, entry.name), entry.isDirectory()),
    );
  };
  const probing = (stat: (path: string) => Stats) => (path: string) => {
    recorder.notePath('probe', resolve(path));
    return stat(path);
  };
  const fs = { readdirSync: list as typeof readdirSync, statSync: probing(statSync), lstatSync: probing(lstatSync) };
  // Brackets in a folder's name, as in `lib (old)/*.js`, are text unless they hold alternatives.
  const literal = pattern.replace(/(?<![?*+@!\\])\(([^()|]*)\)/g, '\\($1\\)');
  return fastGlob.sync(literal, { cwd: base, fs, ...options }).sort(byCodePoint);
}

/** As `glob`, but while the folders are unchanged it needs neither a walk nor the glob library. */
export function rememberedGlob(state: State, recorder: Recorder, base: string, pattern: string): string[] {
  return state.remember(`glob ${nameFrom(recorder.root, base)} ${pattern}`, recorder, (own) =>
    glob(own, base, pattern),
  );
}

/** A link to a folder above itself would repeat every file under ever longer names. */
function isLoop({ snapshot }: Recorder, folder: string): boolean {
  const own = snapshot.stat(folder);
  if (!own?.ino || dirname(folder) === folder) return false;
  const same = (above: string): boolean =>
    snapshot.stat(above)?.ino === own.ino && realPathOf(above) === realPathOf(folder);
  return ancestorsOf(dirname(folder)).some(same);
}
