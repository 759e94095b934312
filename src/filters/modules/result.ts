// What one run of Rolldown gives. It is cached, so it is plain data and holds no absolute path.

import type { Fragment } from '../../hunks/hunk.js';
import type { Aliases } from '../../pipeline/aliases.js';
import type { Emitted, Inside } from '../../pipeline/job.js';
import { digest } from '../../support/digest.js';

export interface Entry {
  name: string;
  output: string;
}

/** The files that one file names, by their keys in `Compiled.files`. */
export interface Links {
  /** The chunks that it imports statically. */
  imports: string[];
  mentions: string[];
}

/** A stylesheet that a script imports. */
export interface Sheet {
  /** From the project's folder. */
  name: string;
  /** Absent for a plain file, which is compiled later, so that an edit to it needs no bundling. */
  compiled?: Fragment;
}

export interface Script extends Links {
  code: Fragment;
  inside: Inside;
}

/** A chunk, a worker, a stylesheet or a copy. */
export interface CompiledFile extends Links {
  emitted: Emitted;
  code?: Fragment;
  sheets?: Sheet[];
  /** What a plugin emitted, in base64. */
  data?: string;
}

/** One of an entry's stylesheets: a file that it shares, by its key, or the sheets of its own `OUTPUT.css`. */
export type EntryStyles = string | Sheet[];

export interface Compiled {
  entries: (Entry & Script & { styles: EntryStyles[] })[];
  /** By their names from the output folder, with a token for a version. */
  files: Record<string, CompiledFile>;
  /** For the stylesheets. A path is from the project's folder, and starts with a dot. */
  aliases: Aliases;
}

/** Stands for a file's version until that is known. It follows the file's identity and not its content. */
export const tokenOf = (identity: unknown): string => digest(JSON.stringify(identity)).slice(0, 8).toUpperCase();

const LONG = 1000;

/** Long texts follow the JSON as they are, since escaping megabytes of code, and reading that back, is slow. */
export function encodeCompiled(compiled: Compiled): Buffer {
  const texts: Buffer[] = [];
  const head = JSON.stringify(compiled, (_, value) => {
    if (typeof value !== 'string' || value.length < LONG) return value;
    texts.push(Buffer.from(value));
    return { followingBytes: texts.at(-1)?.length };
  });
  return Buffer.concat([Buffer.from(`${head}\n`), ...texts]);
}

export function decodeCompiled(bytes: Buffer): Compiled {
  let offset = bytes.indexOf(0x0a) + 1;
  return JSON.parse(bytes.toString('utf8', 0, offset), (_, value) => {
    if (value?.followingBytes === undefined) return value;
    offset += value.followingBytes;
    return bytes.toString('utf8', offset - value.followingBytes, offset);
  });
}
