import type { ExternalConfig, TagConfig, VersionFunction } from '../config/definitions.js';
import type { DebugLevel, Filter } from '../config/filter.js';
import type { ConfigOf } from '../filters/define.js';
import type { BUILTIN_FILTERS } from '../filters/index.js';
import type { FormatName } from '../images/formats.js';
import type { Names } from '../registry/deps-registry.js';
import type { Updater } from '../updaters/updater.js';

/** A number of bytes, or a text such as `'90 kB'`. */
type Size = number | string;

type BuiltinFilter = ConfigOf<(typeof BUILTIN_FILTERS)[number]>;

type FilterConfig = string | BuiltinFilter | Filter;

export interface BundleConfig extends TagConfig {
  contents?: string | readonly (string | { url: string; integrity?: string } | BundleConfig)[];
  output?: string;
  /** A folder to publish whole. `contents` are then the files in it that get tags. */
  folder?: string;
  /** Globs that narrow what a `folder` publishes. */
  files?: string | readonly string[];
  /** `false` silences the warning about a script that derives URLs from its own tag. */
  warnSelfLocating?: boolean;
  filters?: FilterConfig | readonly FilterConfig[];
  merge?: boolean;
  debug?: DebugLevel;
  depends?: string | readonly string[];
  requires?: Names;
  extra?: Record<string, unknown>;
  encoding?: string;
  budget?: Size;
}

interface PackageConfig {
  libs?: Names;
  css?: Names;
  deps?: Names;
  script?: string;
}

/** Each list holds globs from `folder`. */
interface SiteConfig {
  folder: string;
  /** Files to leave out. */
  exclude?: string | readonly string[];
  /** Files to publish although they would be private. */
  include?: string | readonly string[];
  /** Files whose URLs and tags stay as they are. */
  keep?: string | readonly string[];
}

interface ImagesConfig {
  /** In pixels, for `srcset`. */
  widths?: readonly number[];
  formats?: readonly FormatName[];
  /** From 1 to 100, for all formats or for each. */
  quality?: number | Partial<Record<FormatName, number>>;
  /** Globs of the images that get no variants. */
  exclude?: string | readonly string[];
}

export interface Config {
  directory?: string;
  url?: string;
  bundles?: Record<string, BundleConfig>;
  externals?: Record<string, ExternalConfig>;
  packages?: Record<string, PackageConfig>;
  /** Filters that bundles and templates can ask for by name. */
  namedFilters?: Record<string, BuiltinFilter | Filter>;
  libraries?: Record<string, string | readonly string[]>;
  /** YAML files of more bundles. */
  include?: string | readonly string[];
  /** The webassets environment to take bundles from: `module:name`, `module:create_app()` or `django`. */
  python?: string | { environment: string; interpreter?: string };
  templates?: string | readonly string[];
  /** A folder of finished pages, to publish in `directory` with its scripts, stylesheets and images bundled. */
  html?: string | SiteConfig;
  /** Gives JPEGs and PNGs smaller variants. It needs the package sharp. */
  images?: boolean | ImagesConfig;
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
  /** `false` leaves `integrity` and `crossorigin` off the tags. */
  integrity?: boolean;
  dedupe?: 'output' | 'list';
  compress?: boolean | readonly ('gzip' | 'brotli')[];
  network?: { timeout?: number; retries?: number; maxSize?: Size };
}

/** Gives a config its types. It returns the object unchanged. */
export function defineConfig(config: Config): Config {
  return config;
}
