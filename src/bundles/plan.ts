import type { BundleDefinition, Declared } from '../config/definitions.js';
import type { DebugLevel, FilterUse } from '../config/filter.js';
import type { Problem } from '../support/errors.js';

export interface FileSource {
  kind: 'file';
  path: string;
  /** From the project's folder. */
  name: string;
  /** From the folder that it was found in: what `%(path)s` is made of, and how a page asks for an image. */
  item: string;
  /** Whether a glob found it, rather than the definition naming it. */
  matched: boolean;
}

export interface RemoteSource {
  kind: 'url';
  /** May hold credentials. Show `name` instead. */
  url: string;
  name: string;
  integrity?: string;
}

export type Source = FileSource | RemoteSource;

/** One bundle's share of a target. */
export interface Group {
  kind: 'group';
  label: string;
  members: readonly (Source | Group)[];
  /** Run on each of its own sources: its filters, then those of its parents. */
  sourceFilters: readonly FilterUse[];
  /** Run on all its members together. */
  groupFilters: readonly FilterUse[];
  encoding?: string;
  warnSelfLocating: boolean;
}

/** One output file and all that goes into it. */
export interface Target {
  kind: 'target';
  /** Stays the same while its definition is edited, so that its record can say what changed. */
  id: string;
  bundle: BundleDefinition;
  /** From the output folder, with VERSION where the version goes. */
  output: string;
  /** The folder, free of placeholders, under which the files that it links go. */
  folder: string;
  /** A stand-in for a source in debug. It is always named by its hash. */
  standIn: boolean;
  /** Whether a parent added filters or lowered the level, so that it differs from the bundle built alone. */
  isAltered: boolean;
  type: string;
  module: boolean;
  merged: boolean;
  debug: DebugLevel;
  group: Group;
  sources: readonly Source[];
  /** Only for a folder that is published whole: the sources that get tags, by their paths in it. */
  tagged?: readonly string[];
  split?: Split;
  depends: readonly FileSource[];
  /** A hash of all that shapes the output, apart from the list of files and their content. */
  definition: string;
}

/** The entries that are compiled together, so that they share chunks. */
export interface Split {
  key: string;
  entries: readonly { name: string; output: string }[];
  /** Under which the chunks go. */
  folder: string;
  /** For the chunks, which must be the same for every entry. */
  filters: readonly FilterUse[];
}

/** A source that the page loads as it is. */
export interface Listed {
  kind: 'listed';
  url: string;
  type: string;
  path?: string;
  item?: string;
  integrity?: string;
}

export interface BundlePlan {
  declared: Declared & { kind: 'bundle' };
  entries: readonly (Target | Listed)[];
  errors: readonly Problem[];
  warnings: readonly Problem[];
}

export type Plan = ReadonlyMap<string, BundlePlan>;

/** No file name can hold this character, so none can pose as the placeholder. */
export const VERSION = '\0';

/** The folders, beside a bundle's outputs, for the files that its stylesheets link and for debug stand-ins. */
export const LINKED_FOLDER = 'linked';
export const DEBUG_FOLDER = 'assets-debug';

/** Where the CSS that a script imports goes. A name that is taken for a stylesheet of its own would collide. */
export const stylesheetOutputOf = (output: string): string => `${output}.css`;

export function showOutput(output: string): string {
  return output.replaceAll(VERSION, '%(version)s');
}

export function targetsOf(bundle: BundlePlan): Target[] {
  return bundle.entries.filter((entry) => entry.kind === 'target');
}
