import type { Hunk, SourceMap } from '../hunks/hunk.js';

/** `false` builds fully, `'merge'` merges without minifying, `true` lists the sources. */
export type DebugLevel = boolean | 'merge';

export const STAGES = ['open', 'input', 'concat', 'output'] as const;

export type Stage = (typeof STAGES)[number];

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

type Answer = FilterResult | Promise<FilterResult>;

/** A reference in a stylesheet, as a filter may redirect it. */
export interface Link {
  url: string;
  /** The file that it names, if that exists and may be published. */
  file?: string;
  /** Where it points, from `directory`, whether or not anything is there. */
  item?: string;
  /** If nothing is there, the URL that would reach that place from the output. */
  missing?: string;
  /** The query and the fragment. */
  suffix: string;
}

export interface Filter<Context = FilterContext> {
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
  open?(path: string, context: Context): Answer;
  input?(text: string, context: Context): Answer;
  /** Joins the sources, in place of the usual merge. */
  concat?(hunks: readonly Hunk[], context: Context): Answer;
  output?(text: string, context: Context): Answer;

  /** @internal The URL to put in place of a reference, or nothing to leave it to the next filter. */
  relink?(link: Link, context: Context): string | undefined;
  /** @internal Whether it concerns a hunk, in an output of this type. */
  accepts?(hunk: Hunk, type: string): boolean;
  /** @internal The type of content that it turns sources into. */
  produces?: 'js' | 'css';
  /** @internal Whether its result is an ES module. */
  module?: boolean;
  /** @internal Whether it emits what a script refers to, and names that from the output's folder. */
  emits?: boolean;
  /** @internal Whether it caches its work in steps of its own. */
  cachesItself?: boolean;
  /** @internal Whether all targets that have it with equal options are compiled together. */
  splits?: boolean;
  /** @internal Whether it is known to read nothing unrecorded, so that `depends` cannot concern it. */
  selfContained?: boolean;
  /** @internal Whether it also runs on the stylesheets that a source imports. */
  reachesImports?: boolean;
  /** @internal Whether it also runs on the files that a step emits. */
  reachesEmitted?: boolean;
  /** @internal Whether its result is of the same language as its input, so that Sass is still Sass after it. */
  keepsType?: boolean;
  /** @internal Whether a stylesheet that left nothing open still leaves nothing open after it. */
  keepsWellFormed?: boolean;
}

/** A filter in a bundle. */
export interface FilterUse extends Filter {
  /** Equal for the duplicates that run once. */
  identity: string;
  /** Stands for the filter's options and code in cache keys. */
  key: string;
  /** Whether it is other people's code, which is observed as it runs. */
  custom?: boolean;
}

/** Takes only the public keys, so that a user's own cannot pass for a trait. */
export function useOfCustom(filter: Filter, identity: string, key: string): FilterUse {
  const { name, options, maxDebugLevel, piecewise, binary, timeout } = filter;
  const hooks = Object.fromEntries(STAGES.map((stage) => [stage, filter[stage]?.bind?.(filter)]));
  return { name, options, maxDebugLevel, piecewise, binary, timeout, ...hooks, identity, key, custom: true };
}
