import type { Filter, Stage } from '../filters/filter.js';
import type { DepsRegistry } from '../registry/deps-registry.js';
import type { Problem } from '../support/errors.js';
import type { Updater } from '../updaters/updater.js';
import type { DebugLevel, ExternalConfig, TagConfig, VersionFunction } from './types.js';

/** The oldest version to support of each browser, by its browserslist name. */
export type Browsers = Readonly<Record<string, string>>;

export type Versions =
  | { kind: 'hash'; length: number }
  | { kind: 'timestamp' }
  | { kind: 'custom'; compute: VersionFunction; key: string }
  | { kind: 'off' };

export interface Network {
  timeoutMs: number;
  retries: number;
  maxBytes: number;
}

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
  dedupe: 'output' | 'list';
  compress: readonly ('gzip' | 'brotli')[];
  network: Network;
}

/** One filter as a bundle uses it. It is data: a built-in filter's code is loaded only when it has to run. */
export interface FilterUse {
  name: string;
  /** Equal for the duplicates that run once. */
  identity: string;
  /** Stands for the filter's options and code in cache keys. */
  key: string;
  /** `link` is for the filters that decide what a stylesheet's references become. */
  stages: readonly (Stage | 'link')[];
  maxDebugLevel: DebugLevel;
  options: Readonly<Record<string, unknown>>;
  /** The type of content that it turns sources into. */
  produces?: 'js' | 'css';
  custom?: Filter;
}

export type Item =
  | { kind: 'path'; path: string }
  | { kind: 'url'; url: string; integrity?: string }
  | { kind: 'bundle'; bundle: BundleDefinition };

export interface BundleDefinition {
  /** The name, or for an inline bundle its parent's name and its place, such as `app[1]`. */
  label: string;
  named: boolean;
  contents: readonly Item[];
  filters: readonly FilterUse[];
  output?: string;
  merge: boolean;
  debug?: DebugLevel;
  depends: readonly string[];
  extra: Readonly<Record<string, unknown>>;
  encoding?: string;
  budget?: number;
  attributes: TagConfig;
  /** A library's folder, in which alone its paths are looked up. */
  base?: string;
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

/** A validated config, whatever dialect it was written in. */
export interface Definitions {
  settings: Settings;
  declared: readonly Declared[];
  registry: DepsRegistry<Declared>;
  warnings: readonly Problem[];
}

export const packageKey = (name: string): string => `package ${name}`;
