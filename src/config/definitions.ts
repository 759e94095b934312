import type { ImageNeeds, ImageSettings } from '../images/settings.js';
import type { Network } from '../network/types.js';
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

/** The `html` setting: a folder of finished pages to publish in `directory`, and globs from that folder. */
export interface SiteSettings {
  folder: string;
  exclude: readonly string[];
  include: readonly string[];
  keep: readonly string[];
}

/** Every path here is absolute. */
export interface Settings {
  root: string;
  directory: string;
  /** Where outputs go: `directory`, unless the command line says otherwise. */
  outputDirectory: string;
  url: string;
  debug: DebugLevel;
  /** Whether `assets dev` builds. */
  development: boolean;
  loadPath: readonly string[];
  urlMapping: readonly (readonly [folder: string, url: string])[];
  libraryFolders: readonly string[];
  html?: SiteSettings;
  images?: ImageSettings;
  /** Whether a stylesheet's URLs from the site's root get versioned copies too. Django's storages do that for other files. */
  linksRootUrls: boolean;
  urlExpire?: boolean;
  versions: Versions;
  updater: string | Updater;
  autoBuild: boolean;
  cache?: { folder: string; maxBytes?: number };
  manifest?: string;
  webassetsManifest?: string;
  /** The file that lists a published site's pages and copies. */
  siteRecord: string;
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
  /** For the images of pages, the variants that each needs, by its path. In other bundles an image gets every width. */
  imageNeeds?: ReadonlyMap<string, ImageNeeds>;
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

/** How much of one `{% compress %}` block is bundled. */
export interface BlockReport {
  file: string;
  line: number;
  /** Why some of its static files may have no bundle. None, if it is fully bundled. */
  reasons: readonly string[];
  /** Why tags that stand side by side are in two bundles. */
  splits: readonly string[];
  /** Why Django could not render it, if that was tried. */
  note?: string;
}

/** A validated config, whatever dialect it was written in. */
export interface Definitions {
  settings: Settings;
  declared: readonly Declared[];
  registry: DepsRegistry<Declared>;
  /** The globs of the `templates` setting. */
  templates: readonly string[];
  blocks?: readonly BlockReport[];
  /** Why each file in a `{% compress %}` block that keeps its tag does so, by its static name. */
  unbundled?: Readonly<Record<string, string>>;
  /** Whether `settings.url` is Django's STATIC_URL, because the config names none. */
  urlFromDjango?: boolean;
  warnings: readonly Problem[];
}

/** Whether a bundle was made from tags, and so comes and goes with them. */
export const isFromTags = (name: string): boolean => /^(html|compress):/.test(name);

export const packageKey = (name: string): string => `package ${name}`;
