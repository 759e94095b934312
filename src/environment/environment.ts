import { findConfig } from '../config/loading/find.js';
import type { Names } from '../registry/deps-registry.js';
import { run } from './building/run.js';
import type { Config } from './config.js';
import { pageFor, type UrlsOptions } from './lookup.js';
import { Project } from './project.js';
import type { BuildResult } from './results.js';
import type { Watcher, WatchOptions } from './watch/watch.js';

export interface EnvironmentOptions {
  /** The folder that the config's paths start from. By default the current one. */
  root?: string;
  /** Gets each decision, cache hit, miss and filter run. */
  log?(line: string): void;
}

export interface LoadOptions extends Pick<EnvironmentOptions, 'log'> {
  /** The config file. By default the nearest one from `cwd` upwards. */
  config?: string;
  cwd?: string;
}

export interface BuildOptions {
  /** Build without asking the updater. */
  force?: boolean;
  /** `false` runs every filter again, and keeps no result. */
  cache?: boolean;
  /** Build as if `debug` were false. */
  production?: boolean;
  offline?: boolean;
}

/** A config, and what can be done with it. */
export class Environment {
  /** @internal */
  project: Project;

  /** The config is checked when it is first used. */
  constructor(config: Config, { root = '.', log }: EnvironmentOptions = {}) {
    this.project = new Project({ config, root }, log);
  }

  /** Loads and checks a config file. The environment follows later edits to it. */
  static async load({ config, cwd = '.', log }: LoadOptions = {}): Promise<Environment> {
    const environment = new Environment({});
    environment.project = new Project({ file: findConfig(cwd, config) }, log);
    await environment.project.definitions();
    return environment;
  }

  /** Builds what is stale of the named bundles and their requirements, or of all. A bundle's failure is in the result. */
  async build(bundles: Names = [], { force, cache, production, offline }: BuildOptions = {}): Promise<BuildResult> {
    const debug = production ? false : undefined;
    const { result } = await run(this.project, {
      mode: 'build',
      names: bundles,
      force,
      cache,
      debug,
      offline,
      thorough: true,
    });
    return result;
  }

  /** The URLs that a page must load for the named bundles and packages, in order. Throws if one cannot be built. */
  async urls(bundles: Names, options: UrlsOptions = {}): Promise<string[]> {
    return (await pageFor(this.project, bundles, options)).page.files.map(({ url }) => url);
  }

  /** Builds, and builds again on each change. Resolves once it is watching. */
  async watch(options: WatchOptions = {}): Promise<Watcher> {
    return (await import('./watch/watch.js')).watch(this.project, options);
  }
}
