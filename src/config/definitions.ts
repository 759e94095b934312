import type { Network } from '../network/http.js';
import type { TagAttributes } from '../page/manifest.js';
import type { DepsRegistry, Names } from '../registry/deps-registry.js';
import type { Problem } from '../support/errors.js';
import type { Updater } from '../updaters/updater.js';
import type { DebugLevel, FilterUse } from './filter.js';

/** The oldest version to support of each browser, by its browserslist name. */
export type Browsers = Readonly<Record<string, string>>;

export type Versions =
  | { kind: 'hash'; length: number }
  | { kind: 'timestamp' }
  | { kind: 'custom'; compute: VersionFunction; key: string }
  | { kind: 'off' };

export type VersionFunction = (file: { bytes: Uint8Array; hash: string }) => string | Promise<string>;

/** Every path here is absolute. */
export interface Settings {
  root: string;
  directory: string;
  /** Where outputs go: `directory`, unless the command line says otherwise. */
  outputDirectory: string;
  url: string;
  debug: DebugLevel;
  loadPath: readonly string[];
  urlMapping: readonly (readonly [folder: string, url: string])[];
  libraryFolders: readonly string[];
  /** The folder of finished pages, which is mirrored into `directory`. */
  html?: string;
  urlExpire?: boolean;
  versions: Versions;
  updater: string | Updater;
  autoBuild: boolean;
  cache?: { folder: string; maxBytes?: number };
  manifest?: string;
  webassetsManifest?: string;
  sourceMaps: false | 'external' | 'hidden' | 'inline';
  targets?: Browsers;
  encoding?: string;
  copyLinked: boolean;
  integrity: boolean;
  dedupe: 'output' | 'list';
  compress: readonly ('gzip' | 'brotli')[];
  network: Network;
}

/** Attributes of the tags that load something. */
export interface TagConfig {
  defer?: boolean;
  async?: boolean;
  media?: string;
  crossorigin?: string;
  /** Any others, such as `data-turbo-track`. `true` gives one with no value. */
  attributes?: Record<string, string | number | boolean>;
}

export interface ExternalConfig extends TagConfig {
  url: string;
  integrity?: string;
  type?: 'js' | 'css';
  module?: boolean;
  requires?: Names;
  /** Other places to load it from, by the name of the choice. */
  alternatives?: Record<string, string>;
}

export type Item =
  /** `matched` is a file that Python's own glob found. */
  | { kind: 'path'; path: string; matched?: boolean }
  | { kind: 'url'; url: string; integrity?: string }
  | { kind: 'bundle'; bundle: BundleDefinition };

export interface BundleDefinition {
  /** The name, or for an inline bundle its parent's name and its place, such as `app[1]`. */
  label: string;
  named: boolean;
  contents: readonly Item[];
  filters: readonly FilterUse[];
  output?: string;
  /** For a folder that is published whole: where it is, and the globs of what to take. */
  folder?: { path: string; files: readonly string[] };
  warnSelfLocating: boolean;
  merge: boolean;
  debug?: DebugLevel;
  depends: readonly string[];
  extra: Readonly<Record<string, unknown>>;
  encoding?: string;
  budget?: number;
  attributes: TagAttributes;
  /** A library's folders, in which alone its paths are looked up. */
  bases?: readonly string[];
}

export interface PackageDefinition {
  libs: readonly string[];
  css: readonly string[];
  deps: readonly string[];
  script?: string;
}

/** What can be asked for by name. `name` is its key in the registry, where packages have a prefix. */
export type Declared = { name: string; deps: readonly string[]; alongside?: readonly string[] } & (
  | { kind: 'bundle'; bundle: BundleDefinition; part: boolean }
  | { kind: 'external'; external: ExternalConfig & { type: 'js' | 'css' } }
  | { kind: 'package'; packageName: string; package: PackageDefinition }
);

/** The bundles that the `html` setting adds, besides one for each run of tags. */
export const PAGES_BUNDLE = 'html:pages';
export const MEDIA_BUNDLE = 'html:images';

/** A URL is written relative to a page, or after a prefix such as `/`. */
export type UrlStyle = { from: string } | { prefix: string };

/** A place in a page that gets the URL of a bundle, or of the published copy of `source`. */
export interface PageLink {
  start: number;
  end: number;
  style: UrlStyle;
  bundle?: string;
  source?: string;
  /** For a script or a stylesheet: where the tags go that its bundle needs before it. */
  tagStart?: number;
}

export interface PagePlan {
  /** Of the page as it was read. */
  hash: string;
  links: PageLink[];
  /** The tags that were merged into an earlier one. */
  removals: { start: number; end: number }[];
}

/** A validated config, whatever dialect it was written in. */
export interface Definitions {
  settings: Settings;
  declared: readonly Declared[];
  registry: DepsRegistry<Declared>;
  /** By their names in the `html` folder. */
  pages: ReadonlyMap<string, PagePlan>;
  /** The globs of the `templates` setting. */
  templates: readonly string[];
  warnings: readonly Problem[];
}

export const packageKey = (name: string): string => `package ${name}`;
