import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { Recorder } from '../../cache/recorder.js';
import { Snapshot } from '../../cache/snapshot.js';
import type { Definitions } from '../../config/definitions.js';
import { hotScriptOf } from '../../output/live-file.js';
import { formatSorted, readManifest } from '../../output/manifest-file.js';
import { narrowManifest } from '../../output/next-manifest.js';
import type { Manifest, ManifestFile } from '../../page/manifest.js';
import { filesIn } from '../../page/manifest.js';
import type { Names } from '../../registry/deps-registry.js';
import { isPresent } from '../../support/collections.js';
import type { Problem } from '../../support/errors.js';
import { codeOf, formatProblem, messageOf, problemsOf } from '../../support/errors.js';
import { pathFrom } from '../../support/paths.js';
import { writeWhole } from '../../support/scratch.js';
import { publishedTargetsOf } from '../building/report.js';
import { run } from '../building/run.js';
import type { Project } from '../project.js';
import type { BuildResult } from '../results.js';
import { select } from '../selection.js';
import type { Session } from '../session.js';
import { BundleInputs } from './bundle-inputs.js';
import { FileWatcher } from './file-watcher.js';
import { OldVersions } from './old-versions.js';
import { PublishedSite } from './published-site.js';

export interface WatchOptions {
  bundles?: Names;
  /** Look at the files in turn, where the system sends no events: in containers and on network drives. */
  poll?: boolean;
  production?: boolean;
  offline?: boolean;
  /** Called after the first build, and after each later one that did something or failed. */
  onBuild?(result: BuildResult): void;
  /** @internal Called after every look at the files, also one that found nothing to do. */
  onCycle?(cycle: Cycle): void;
  /** @internal Whether to build nothing while `dev --hot` runs. */
  yieldsToHot?: boolean;
}

/** @internal */
export interface Cycle {
  /** Both are absent if nothing could be built. */
  session?: Session;
  manifest?: Manifest;
  /** The sources of the `html` site as it was last published, each with its hash. */
  siteFiles?: ReadonlyMap<string, string>;
  /** All that are in force, also those of bundles that were not tried again. */
  errors: readonly Problem[];
  /** What is read through it is watched too. */
  recorder: Recorder;
  warn(problems: readonly Problem[]): void;
}

export interface Watcher {
  /** Waits for a build that is under way. */
  close(): Promise<void>;
  /** @internal For a save that no build reads: builds the bundles that a real build has taken over from `dev`. */
  takeBack(): void;
}

/** Long enough for the steps of one save to arrive together. A burst puts the build off, but not for ever. */
const QUIET_MS = 8;
const LONGEST_WAIT_MS = 250;

/** Builds, then builds again whenever something that a build read changes. Resolves once it is watching. */
export async function watch(project: Project, options: WatchOptions): Promise<Watcher> {
  const loop = new WatchLoop(project, options);
  await loop.wake();
  return { close: () => loop.close(), takeBack: () => loop.takeBack() };
}

class WatchLoop {
  readonly #files: FileWatcher;
  readonly #inputs = new BundleInputs();
  readonly #oldVersions: OldVersions;
  #session: Session | undefined;
  #definitions: Definitions | undefined;
  #manifest: Manifest | undefined;
  #site: PublishedSite | undefined;
  /** Why the site could not be written. They hold until it is tried again. */
  #siteErrors: readonly Problem[] = [];
  #lastMistake = '';
  #timer: NodeJS.Timeout | undefined;
  #waitingSince: number | undefined;
  #running: Promise<void> | undefined;
  #dirty = false;
  #closed = false;

  constructor(
    private readonly project: Project,
    private readonly options: WatchOptions,
  ) {
    project.watchers++;
    this.#oldVersions = new OldVersions(project);
    this.#files = new FileWatcher({
      root: project.root,
      poll: options.poll ?? false,
      isOwnFile: (path) => this.#session?.ownFiles.has(path) ?? false,
      onChange: () => this.#schedule(),
      onError: (error) =>
        options.onBuild?.(
          failure([{ message: `watching failed (${codeOf(error) ?? messageOf(error)})`, cure: 'Try --poll.' }]),
        ),
    });
  }

  /** An edit during a build makes it go round again, so the last word is always the files'. */
  wake(): Promise<void> {
    this.#dirty = true;
    this.#running ??= (async () => {
      while (this.#dirty && !this.#closed) {
        this.#dirty = false;
        await this.#cycle();
      }
      this.#running = undefined;
    })();
    return this.#running;
  }

  async close(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    clearTimeout(this.#timer);
    await this.#running;
    await this.#files.close();
    await this.#oldVersions.remove(true);
    if (--this.project.watchers === 0) await this.project.services.stop();
  }

  takeBack(): void {
    const settings = this.#definitions?.settings;
    if (!settings?.manifest) return;
    const { bundles = {} } = readManifest(settings).manifest ?? {};
    const names = this.#inputs.names.filter((name) => bundles[name] && !bundles[name].development);
    if (names.length === 0) return;
    // A cycle must first see the build's manifest. Else ours would seem never to have changed, and no page would reload.
    void this.wake().then(() => {
      this.#inputs.forget(names);
      this.#schedule();
    });
  }

  #schedule(): void {
    if (this.#closed) return;
    this.#waitingSince ??= performance.now();
    clearTimeout(this.#timer);
    const overdue = performance.now() - this.#waitingSince > LONGEST_WAIT_MS;
    const start = (): void => {
      this.#waitingSince = undefined;
      void this.wake();
    };
    if (overdue) start();
    else this.#timer = setTimeout(start, QUIET_MS);
  }

  async #cycle(): Promise<void> {
    const before = this.#definitions;
    if (this.options.yieldsToHot && (await this.#isHotRunning())) return;
    const { result, ...built } = await this.#build();
    const recorder = new Recorder(built.session?.snapshot ?? new Snapshot(this.project.root));
    const errors = [...result.errors, ...this.#siteErrors, ...this.#inputs.errors];
    const warn = (warnings: readonly Problem[]): void => {
      if (warnings.length > 0) this.options.onBuild?.({ ok: true, bundles: [], errors: [], warnings });
    };
    try {
      this.options.onCycle?.({ ...built, siteFiles: this.#site?.sources, errors, recorder, warn });
    } catch (error) {
      warn(problemsOf(error));
    }
    const reads = [
      recorder.reads,
      this.project.configReads,
      this.project.siteReads,
      this.#session?.recorder.reads ?? {},
      ...this.#inputs.reads,
    ];
    const written = this.#written();
    // A file that was read for the first time was not watched while the build ran.
    if (await this.#files.follow(reads, [...written, ...(this.#site?.paths ?? [])])) this.#dirty = true;
    // A mistake in the config is told once, however often it is looked at.
    const mistake = result.site ? '' : result.errors.map(formatProblem).join();
    if (result.bundles.length > 0 || this.#definitions !== before || mistake !== this.#lastMistake)
      this.options.onBuild?.(result);
    this.#lastMistake = mistake;
    if (result.bundles.length > 0) await this.#oldVersions.after(written);
  }

  async #isHotRunning(): Promise<boolean> {
    const definitions =
      this.#definitions ?? (await this.project.inTurn(() => this.project.definitions()).catch(() => undefined));
    return definitions !== undefined && hotScriptOf(definitions.settings) !== undefined;
  }

  #written(): string[] {
    const { manifest, webassetsManifest } = this.#definitions?.settings ?? {};
    const outputs = this.#inputs.outputs.map((name) => pathFrom(this.project.root, name));
    return [...outputs, ...[manifest, webassetsManifest].filter(isPresent)];
  }

  /** The entries of bundles that fail, or are not watched, cannot be made again. Those whose files are there are put back. */
  #restoreManifest(): void {
    const { manifest: path, outputDirectory = '' } = this.#definitions?.settings ?? {};
    const last = this.#manifest;
    if (!path || !last || existsSync(path)) return;
    const isWhole = ({ path: file }: ManifestFile): boolean => !file || existsSync(resolve(outputDirectory, file));
    const whole = narrowManifest(last, (name) => filesIn(narrowManifest(last, (each) => each === name)).every(isWhole));
    writeWhole(path, formatSorted(whole));
  }

  async #build(): Promise<{ result: BuildResult } & Pick<Cycle, 'session' | 'manifest'>> {
    const { bundles: names, production, offline } = this.options;
    try {
      this.#restoreManifest();
      let hasSiteChanged: boolean | undefined;
      const { outcomes, result, session, manifest, siteRecord } = await run(this.project, {
        mode: 'build',
        names,
        offline,
        debug: production ? false : undefined,
        compress: false,
        onSession: (session, definitions) => {
          if (definitions !== this.#definitions) this.#inputs.forget(this.#inputs.names);
          this.#session = session;
          this.#definitions = definitions;
        },
        affected: (plan, session) => {
          if (!session.site || [names ?? []].flat().length > 0) return this.#inputs.isAffected(plan, session);
          hasSiteChanged ??= this.#hasSiteChanged(session);
          return hasSiteChanged;
        },
      });
      if (result.site || !session.site) this.#siteErrors = result.errors;
      if (!session.site) this.#site = undefined;
      else if (siteRecord) this.#site = new PublishedSite(session.site, siteRecord, session.definitions.settings);
      this.#oldVersions.note(publishedTargetsOf(outcomes).flatMap(({ staged }) => staged));
      for (const [index, outcome] of outcomes.entries())
        this.#inputs.note(outcome, result.bundles[index]?.errors ?? [], session.snapshot);
      this.#manifest = manifest;
      return { result, session, manifest };
    } catch (error) {
      return { result: failure(problemsOf(error)) };
    }
  }

  /** Pages name their bundles, so a change to either is a build of all. What is fresh then costs only a look. */
  #hasSiteChanged(session: Session): boolean {
    const isAnyAffected = this.#inputs.isAnyAffected(select(session.definitions), session);
    return isAnyAffected || this.#site?.isNewlyDamaged() === true;
  }
}

function failure(errors: BuildResult['errors']): BuildResult {
  return { ok: false, bundles: [], errors, warnings: [] };
}
