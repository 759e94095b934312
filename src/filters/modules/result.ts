// What one run of Rolldown gives. It is cached, so it is plain data and holds no absolute path.

import type { Fragment } from '../../hunks/hunk.js';
import type { Emitted, Inside } from '../../pipeline/job.js';
import type { Aliases } from '../../support/aliases.js';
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
