import { readdirSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { rememberedGlob } from '../cache/glob.js';
import type { Recorder } from '../cache/recorder.js';
import type { State } from '../cache/state.js';
import { nearest } from '../config/nearest.js';
import type { Problem } from '../support/errors.js';
import { plugAndPlayCure } from '../support/packages.js';
import { isInside, nameFrom } from '../support/paths.js';

/** Where an item is looked for, and what its files are called in `%(path)s`. */
export interface Lookup {
  folders: readonly string[];
  pattern: string;
  prefix: string;
}

/** Why an item names no file, and what was likely meant. */
export function explainMissing(item: string, lookup: Lookup, state: State, recorder: Recorder): Problem {
  const { folders, pattern, prefix } = lookup;
  const { root } = recorder;
  if (folders.length === 0) {
    return {
      message: `${item}: the package is not installed`,
      cure: plugAndPlayCure(root) ?? `Install it: npm install ${prefix.slice(0, -1)}`,
    };
  }
  if (prefix && !pattern)
    return {
      message: `${item} names no file that a browser can load`,
      cure: `Name one, as in ${item}/dist/FILE, or import the package in a bundle with the modules filter.`,
    };
  const last = folders.at(-1) ?? '';
  const fromRoot = fromRootHint(lookup, root);
  if (!fromRoot && !isAbsolute(pattern) && !folders.some((folder) => recorder.isFolder(folder))) {
    const match = nearest(basename(last), recorder.isFolder(dirname(last)) ? readdirSync(dirname(last)) : []);
    const message = `${item}: the folder ${nameFrom(root, last)} does not exist`;
    return { message, cure: match ? `Did you mean "${match}"?` : 'Create it, or correct "directory".' };
  }
  if (folders.some((folder) => recorder.isFolder(resolve(folder, pattern)))) {
    return {
      message: `${item} is a folder, not a file`,
      cure: `Name a file in it, or use a glob such as ${item.replace(/\/$/, '')}/*.js`,
    };
  }
  const siblings = folders.flatMap((folder) => rememberedGlob(state, recorder, dirname(join(folder, pattern)), '*'));
  const match = nearest(basename(pattern), siblings);
  const isPackage = !prefix && recorder.isFolder(join(root, 'node_modules', item));
  const otherwise = isPackage ? ` For the package, write npm:${item}` : ' Create it, or correct its name.';
  const hint = match ? ` Did you mean "${match}"?` : otherwise;
  return { message: `the source ${item} does not exist`, cure: fromRoot ?? lookedIn(lookup, root) + hint };
}

/** For a path that was written from the config's folder, or as its URL. */
export function fromRootHint({ folders, pattern }: Lookup, root: string): string | undefined {
  const packaged = /^(?:\.*\/)*node_modules\/(.+)/.exec(pattern)?.[1];
  if (packaged) return `For a file of an installed package, use npm:${packaged}`;
  const path = resolve(root, pattern.replace(/^\/+/, ''));
  const folder = folders.find((each) => each !== root && isInside(each, path));
  return folder && `Paths start from ${nameFrom(root, folder)}/, so use ${nameFrom(folder, path)}`;
}

export function lookedIn({ folders }: Lookup, root: string): string {
  return `Looked in ${folders.map((folder) => `${nameFrom(root, folder) || '.'}/`).join(', ')}.`;
}
