// What the steps that make one output share.

import { isAbsolute } from 'node:path';
import type { Split } from '../bundles/plan.js';
import type { Recorder } from '../cache/recorder.js';
import type { Store } from '../cache/store.js';
import type { Settings } from '../config/definitions.js';
import type { DebugLevel, FilterUse } from '../config/filter.js';
import type { Hunk } from '../hunks/hunk.js';
import type { Problem } from '../support/errors.js';
import { nameFrom } from '../support/paths.js';
import type { Aliases } from './aliases.js';
import { Services } from './services.js';

export type JobSettings = Pick<
  Settings,
  | 'root'
  | 'directory'
  | 'url'
  | 'urlMapping'
  | 'loadPath'
  | 'libraryFolders'
  | 'sourceMaps'
  | 'targets'
  | 'copyLinked'
  | 'linksRootUrls'
  | 'html'
>;

/** The modules that a file was bundled from, each with its share in bytes. */
export type Inside = readonly (readonly [name: string, size: number])[];

/** A file that an output needs: a font, a chunk, a worker, a module's stylesheet, a source map. All are published, listed and pruned alike. */
export interface Emitted {
  /** A page loads it by a `tag`, or may `preload` it; other files have it `linked`; or it is `hidden`, and only written. */
  role: 'tag' | 'preload' | 'linked' | 'hidden';
  /** From the output folder. */
  output: string;
  /** A source that is published as it is. */
  copy?: { name: string; hash: string };
  /** Code that still has to be filtered, joined and versioned. Only a step that is not cached can emit these two. */
  pieces?: Hunk[];
  bytes?: Buffer;
  /** Stands for its version wherever code names it, as in `.TOKEN.js`. It is as long as a version, so that no map shifts. */
  token?: string;
  module?: boolean;
  inside?: Inside;
}

/** What a step does besides giving content. It is cached with the result, so that a hit does the same. */
export interface Effects {
  warnings: Problem[];
  emitted: Emitted[];
  inside?: Inside;
}

/** The making of one output file: what its steps share, and where their reads and effects gather. */
export class Job {
  /** The output's path from the output folder, and the fixed folder that it lies in. */
  output = '';
  folder = '';
  type = '';
  debug: DebugLevel = false;
  module = false;
  /** Whether the output is a merge, and so has to be a classic script that parses. */
  merged = false;
  /** A hash of the content of the bundle's `depends`. */
  dependsKey = '';
  split?: Split;
  /** The target's filters that also run on what is emitted. */
  emittedFilters: readonly FilterUse[] = [];
  /** Set for a stylesheet that a script imports, in which names are resolved as a module bundler would. */
  aliases?: Aliases;
  store: Store | undefined;
  /** The steps that are under way in this build, by key, so that two targets that need one run it once. */
  running = new Map<string, Promise<unknown>>();
  readCache = true;
  services = new Services();
  /** By the name of the source that each step worked on. */
  effects: [source: string, effects: Effects][] = [];
  /** Absolute globs that match what this tool writes, for a tool that scans folders past Node. */
  ownGlobs = (): string[] => [];
  /** The sources that may work out URLs from their own tags without a warning. */
  selfLocating = new Set<string>();
  log?: (line: string) => void;
  readonly settings: JobSettings;

  constructor(
    readonly recorder: Recorder,
    settings?: JobSettings,
  ) {
    const { root } = recorder;
    const folders = { root, directory: root, urlMapping: [], loadPath: [], libraryFolders: [] };
    this.settings = settings ?? { ...folders, url: '', sourceMaps: false, copyLinked: false, linksRootUrls: false };
  }

  /** Stands for the settings that say which files are served, where, and which may be published. */
  get servingKey(): string {
    const { root, url, copyLinked, linksRootUrls, libraryFolders, urlMapping, html } = this.settings;
    const folders = [...libraryFolders.map((folder) => [folder]), ...urlMapping];
    const names = folders.map(([folder = '', prefix]) => [nameFrom(root, folder), prefix]);
    return JSON.stringify([url, copyLinked, linksRootUrls, names, html && nameFrom(root, html.folder)]);
  }

  get aliasKey(): string {
    const { root } = this.settings;
    return JSON.stringify(
      this.aliases?.map(([name, target]) => [name, isAbsolute(target) ? `./${nameFrom(root, target)}` : target]) ??
        null,
    );
  }

  /** A file with a token is the same for each entry that needs it, so it goes by their common filters. */
  filtersOfEmitted(token: string | undefined): readonly FilterUse[] {
    return (token && this.split?.filters) || this.emittedFilters;
  }

  /** A job that differs in these fields, and gathers its reads and effects in the same place. */
  with(fields: Partial<Job>): Job {
    return Object.assign(new Job(this.recorder, this.settings), this, fields);
  }
}

/** The modules that each source was bundled from, by the source's name. */
export function modulesBySource({ effects }: Job): Map<string, Inside> {
  const bySource = new Map<string, Inside>();
  for (const [name, { inside }] of effects) if (inside && !bySource.has(name)) bySource.set(name, inside);
  return bySource;
}
