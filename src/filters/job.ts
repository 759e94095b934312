import type { Recorder } from '../cache/recorder.js';
import type { Store } from '../cache/store.js';
import type { Settings } from '../config/definitions.js';
import type { DebugLevel } from '../config/types.js';
import type { Services } from './services.js';
import type { Effects } from './step-context.js';

export type JobSettings = Pick<
  Settings,
  'root' | 'directory' | 'url' | 'urlMapping' | 'loadPath' | 'libraryFolders' | 'sourceMaps' | 'targets' | 'copyLinked'
>;

/** The making of one output file: what its steps share, and where their reads and effects gather. */
export interface Job {
  settings: JobSettings;
  /** The output's path from the output folder, and the fixed folder that it lies in. */
  output: string;
  folder: string;
  type: string;
  debug: DebugLevel;
  module: boolean;
  /** Whether the output is a merge, and so has to be a classic script that parses. */
  merged: boolean;
  /** A hash of the content of the bundle's `depends`. */
  dependsKey: string;
  store: Store | undefined;
  readCache: boolean;
  services: Services;
  recorder: Recorder;
  /** By the name of the source that each step worked on. */
  effects: [source: string, effects: Effects][];
  /** Absolute globs that match what this tool writes, for a tool that scans folders past Node. */
  ownGlobs(): string[];
  log?(line: string): void;
}
