import { resolve } from 'node:path';
import { glob } from '../cache/glob.js';
import { notePackages, observe, unobserved } from '../cache/observe.js';
import { Recorder } from '../cache/recorder.js';
import { MISSING, type SiteRole } from '../cache/snapshot.js';
import type { DebugLevel, FilterContext } from '../config/filter.js';
import { FileHunk, type Hunk } from '../hunks/hunk.js';
import type { Location } from '../support/errors.js';
import { nameFrom } from '../support/paths.js';
import { mayPublish } from './boundary.js';
import type { Effects, Job } from './job.js';

/** What one run of one filter sees. */
export class StepContext implements FilterContext {
  readonly recorder: Recorder;
  readonly effects: Effects = { warnings: [], emitted: [] };
  readonly #innerJobs: Job[] = [];

  constructor(
    readonly job: Job,
    readonly hunk: Hunk,
    readonly options: Readonly<Record<string, unknown>>,
    readonly encoding: string | undefined,
    /** Stands for the filter and its options, for the keys of inner steps. */
    readonly stepKey = '',
  ) {
    this.recorder = new Recorder(job.recorder.snapshot);
  }

  get root(): string {
    return this.recorder.root;
  }

  get source(): string {
    return this.hunk.origin.name;
  }

  get path(): string | undefined {
    return this.hunk.origin.path;
  }

  get type(): string {
    return this.job.type;
  }

  get debug(): DebugLevel {
    return this.job.debug;
  }

  get sourceMaps(): boolean {
    return this.job.settings.sourceMaps !== false;
  }

  // Fields rather than methods, so that a filter can destructure its context.
  readonly readFile = (path: string): string => this.open(path).text;

  readonly exists = (path: string): boolean => this.recorder.isFile(resolve(this.root, path));

  readonly glob = (pattern: string): string[] =>
    unobserved(() => glob(this.recorder, this.root, pattern, 'listing'))
      .map((name) => resolve(this.root, name))
      .filter((path) => !this.recorder.snapshot.isOwn(path, false));

  readonly dependsOn = (path: string): void => {
    this.recorder.notePath('file', resolve(this.root, path));
  };

  readonly warn = (message: string, location: Location = { file: this.source }, cure?: string): void => {
    this.effects.warnings.push({ message, location, cure });
  };

  open(path: string): FileHunk {
    const absolute = resolve(this.root, path);
    return new FileHunk(absolute, {
      name: this.nameOf(absolute),
      encoding: this.encoding,
      content: this.recorder.read(absolute),
    });
  }

  /** Runs other people's code. What it reads counts as read here. */
  async observe<T>(task: () => T | Promise<T>, timeout?: number, defaults?: Record<string, string>): Promise<T> {
    try {
      return await observe(this.recorder, task, timeout, defaults);
    } finally {
      notePackages(this.recorder);
    }
  }

  /** As `observe`. If NODE_ENV is not set, the code sees the one that fits the build. */
  observeInMode<T>(task: () => T | Promise<T>): Promise<T> {
    return this.observe(task, undefined, { NODE_ENV: this.debug ? 'development' : 'production' });
  }

  /** A job for steps within this one. Their reads and warnings count as this step's. */
  innerJob(fields: Partial<Job>): Job {
    const job = this.job.with({ ...fields, recorder: this.recorder, effects: [] });
    this.#innerJobs.push(job);
    return job;
  }

  takeInnerWarnings(): void {
    for (const [, { warnings }] of this.#innerJobs.flatMap(({ effects }) => effects))
      this.effects.warnings.push(...warnings);
  }

  /** Whether a file that the source refers to exists, and may be copied into the served folder. */
  mayPublish(path: string): boolean {
    if (!this.exists(path)) return false;
    const role = this.siteRoleOf(path);
    if (role === undefined || role === 'ignored')
      return mayPublish(path, this.path, this.job.settings, this.job.aliases);
    return role !== 'private';
  }

  /** What the `html` setting does with a file, if it has a say in it. */
  siteRoleOf(path: string): SiteRole | undefined {
    const role = this.job.settings.html ? this.recorder.notePath('site', path) : MISSING;
    return role === MISSING ? undefined : (role as SiteRole);
  }

  nameOf(path: string): string {
    return nameFrom(this.root, path);
  }

  /** Records the version of one of this tool's own libraries, so that an upgrade redoes its work. */
  uses(library: string): void {
    this.recorder.note('library', library);
  }
}
