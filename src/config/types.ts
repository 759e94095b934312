import type { Filter } from '../filters/filter.js';
import type { Names } from '../registry/deps-registry.js';
import type { Updater } from '../updaters/updater.js';

/** `false` builds fully, `'merge'` merges without minifying, `true` lists the sources. */
export type DebugLevel = boolean | 'merge';

/** A number of bytes, or a text such as `'90 kB'`. */
export type Size = number | string;

export type BuiltinFilter =
  | { name: 'minify'; engine?: 'esbuild' | 'oxc'; rename?: boolean }
  | { name: 'typescript'; js?: boolean }
  | {
      name: 'modules';
      format?: 'iife' | 'esm';
      globalName?: string;
      external?: string[];
      define?: Record<string, string>;
    }
  | { name: 'scss' | 'sass'; loadPaths?: string | string[]; style?: string; asOutput?: boolean }
  | { name: 'less'; loadPaths?: string | string[]; asOutput?: boolean }
  | { name: 'postcss'; plugins?: unknown[] }
  | { name: 'autoprefixer'; targets?: string | string[] }
  | { name: 'cssrewrite'; replace?: Record<string, string> | ((url: string) => string | undefined) }
  | { name: 'datauri'; maxSize?: Size }
  | { name: 'replace'; pattern: string | RegExp; with: string; regex?: boolean }
  | { name: 'jst'; namespace?: string; compiler?: string | false; bare?: boolean; separator?: string }
  | {
      name: 'command';
      args: string[];
      stage?: 'input' | 'output';
      env?: string | string[] | Record<string, string>;
      timeout?: number;
      maxDebugLevel?: DebugLevel;
    }
  | { name: 'jsonright' };

export type FilterConfig = string | BuiltinFilter | Filter;

export interface UrlSource {
  url: string;
  integrity?: string;
}

/** Attributes of the tags that load something. */
export interface TagConfig {
  defer?: boolean;
  async?: boolean;
  media?: string;
  crossorigin?: string;
}

export interface BundleConfig extends TagConfig {
  contents?: string | readonly (string | UrlSource | BundleConfig)[];
  output?: string;
  filters?: FilterConfig | readonly FilterConfig[];
  merge?: boolean;
  debug?: DebugLevel;
  depends?: string | readonly string[];
  requires?: Names;
  extra?: Record<string, unknown>;
  encoding?: string;
  budget?: Size;
}

export interface ExternalConfig extends TagConfig, UrlSource {
  type?: 'js' | 'css';
  module?: boolean;
  requires?: Names;
  /** Other places to load it from, by the name of the choice. */
  alternatives?: Record<string, string>;
}

export interface PackageConfig {
  libs?: Names;
  css?: Names;
  deps?: Names;
  script?: string;
}

export type VersionFunction = (file: { bytes: Uint8Array; hash: string }) => string | Promise<string>;

export interface Config {
  directory?: string;
  url?: string;
  bundles?: Record<string, BundleConfig>;
  externals?: Record<string, ExternalConfig>;
  packages?: Record<string, PackageConfig>;
  /** Filters that bundles and templates can ask for by name. */
  namedFilters?: Record<string, BuiltinFilter | Filter>;
  libraries?: Record<string, string>;
  templates?: string | readonly string[];
  debug?: DebugLevel;
  loadPath?: string | readonly string[];
  urlMapping?: Record<string, string>;
  urlExpire?: boolean;
  versions?: 'hash' | `hash:${number}` | 'timestamp' | false | VersionFunction;
  /** `timestamp`, `bundledef`, `always`, a name from `updaters`, or an updater. */
  updater?: string | false | Updater;
  updaters?: Record<string, Updater>;
  autoBuild?: boolean;
  cache?: boolean | string | { directory?: string; maxSize?: Size };
  manifest?: string | false;
  sourceMaps?: boolean | 'external' | 'hidden' | 'inline';
  targets?: string | readonly string[];
  encoding?: string;
  copyLinked?: boolean;
  dedupe?: 'output' | 'list';
  compress?: boolean | readonly ('gzip' | 'brotli')[];
  network?: { timeout?: number; retries?: number; maxSize?: Size };
}

/** Gives a config its types. It returns the object unchanged. */
export function defineConfig(config: Config): Config {
  return config;
}
