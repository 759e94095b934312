export { mergeFilters, selectFilters } from './bundles/filter-chain.js';
export type { DebugLevel, Filter, FilterContext, FilterResult } from './config/filter.js';
export { type BundleConfig, type Config, defineConfig } from './environment/config.js';
export {
  type BuildOptions,
  Environment,
  type EnvironmentOptions,
  type LoadOptions,
} from './environment/environment.js';
export type { UrlsOptions } from './environment/lookup.js';
export type { BuildResult, BundleResult } from './environment/results.js';
export type { Watcher, WatchOptions } from './environment/watch/watch.js';
export { FileHunk, type Hunk, MemoryHunk, type SourceMap } from './hunks/hunk.js';
export { merge } from './hunks/merge.js';
export { UrlHunk } from './hunks/url-hunk.js';
export { FilterTool } from './pipeline/filter-tool.js';
export { MoreThanOneFilterError } from './pipeline/more-than-one-filter-error.js';
export { DepsRegistry } from './registry/deps-registry.js';
export { AssetError, DefinitionError, type Problem } from './support/errors.js';
export { AlwaysUpdater } from './updaters/always.js';
export { BundleDefUpdater } from './updaters/bundle-def.js';
export { TimestampUpdater } from './updaters/timestamp.js';
export { SKIP_CACHE, type UpdateContext, type Updater, type UpdateTarget, type Verdict } from './updaters/updater.js';
