import type { DebugLevel } from '../config/types.js';
import type { Hunk, SourceMap } from '../hunks/hunk.js';

export type Stage = 'open' | 'input' | 'concat' | 'output';

/** Relative paths are from `root`. */
export interface FilterContext {
  /** The config's folder. */
  readonly root: string;
  /** The source's path from `root`, or its URL. For merged content, that of its first source. */
  readonly source: string;
  /** The source's absolute path, if it is a file. */
  readonly path: string | undefined;
  readonly hunk: Hunk;
  /** The type of the output: `js`, `css`, or else its extension. */
  readonly type: string;
  readonly options: Readonly<Record<string, unknown>>;
  readonly debug: DebugLevel;
  /** Whether a source map is wanted. */
  readonly sourceMaps: boolean;
  readFile(path: string): string;
  exists(path: string): boolean;
  /** Absolute paths, sorted. */
  glob(pattern: string): string[];
  /** Reports a file that something else read on the filter's behalf. */
  dependsOn(path: string): void;
  warn(message: string): void;
}

export type FilterResult = string | Uint8Array | { text: string; map?: SourceMap | string };

type Hook<Input> = (input: Input, context: FilterContext) => FilterResult | Promise<FilterResult>;

export interface Filter {
  name: string;
  /** If given, results are kept until this, the options or a method's text changes, whatever else in the config does. */
  version?: string | number;
  options?: Readonly<Record<string, unknown>>;
  /** The highest debug level at which it runs. By default it runs in production only. */
  maxDebugLevel?: DebugLevel;
  /** Whether `output` may run on each file by itself, so that an edit costs only that file. */
  piecewise?: boolean;
  /** Whether it also runs on files that are not text. It then gets an empty text, and reads `context.hunk.bytes`. */
  binary?: boolean;
  /** Seconds that one run may take. 300 by default. */
  timeout?: number;
  /** Reads a source, in place of the usual decoding. */
  open?: Hook<string>;
  input?: Hook<string>;
  /** Joins the sources, in place of the usual merge. */
  concat?: Hook<readonly Hunk[]>;
  output?: Hook<string>;
}
