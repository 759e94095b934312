// The steps of a build, from the plan to the published manifest.

import { existsSync } from 'node:fs';
import { type BundlePlan, showOutput, type Target, targetsOf } from '../../bundles/plan.js';
import type { Definitions } from '../../config/definitions.js';
import { liveFileOf } from '../../output/live-file.js';
import { lockFolderOf, whileLocked } from '../../output/lock.js';
import { changesOf, OutputVanishedError, type Publication, type PublishHooks, publish } from '../../output/publish.js';
import type { SiteRecord } from '../../output/site-record.js';
import { discard } from '../../output/staging.js';
import type { Manifest, ManifestBundle } from '../../page/manifest.js';
import type { Names } from '../../registry/deps-registry.js';
import { addDevFiles, devListOf } from '../../retention/dev-files.js';
import { isPresent } from '../../support/collections.js';
import { limiter } from '../../support/concurrency.js';
import { pathFrom } from '../../support/paths.js';
import { answerOf } from '../../support/settled.js';
import type { Project } from '../project.js';
import type { BuildResult } from '../results.js';
import { select } from '../selection.js';
import { Session, type SessionOptions } from '../session.js';
import { checkBudgets } from './budget.js';
import { holdBackDependents, holdBackTakers, refuseReadManifest, refuseReadOutputs } from './hold-back.js';
import { entryOf } from './manifest-entry.js';
import { relatedBundles } from './related-bundles.js';
import { type BundleOutcome, publishedTargetsOf, report } from './report.js';
import type { SiteStep } from './site-step.js';
import { outputNamesOf } from './target-record.js';
import { type TargetOutcome, updateTarget, viewOf } from './update-target.js';

export interface RunOptions extends SessionOptions {
  names?: Names;
  /** Leaves out the bundles for which it is false. With the `html` setting it must choose all or none. */
  affected?(bundle: BundlePlan, session: Session): boolean;
  /** Called before planning, which may throw. */
  onSession?(session: Session, configured: Definitions): void;
  /**
   * For `assets build`: checks budgets, and also builds any other published bundle whose files are gone.
   * A lookup for one page does neither, or that page would fail for a bundle that it does not load.
   */
  thorough?: boolean;
  onProgress?(done: number, total: number): void;
}

export interface Run {
  session: Session;
  outcomes: readonly BundleOutcome[];
  /** As it now is, or for a run that does not publish, as it would be. */
  manifest: Manifest;
  /** Of the `html` site, if this run found it up to date or made it so. */
  siteRecord?: SiteRecord;
  result: BuildResult;
}

/** Enough to keep every core busy, and few enough that the sources of a large site are not all in memory at once. */
const TARGETS_AT_ONCE = 5;
const ATTEMPTS = 3;

/** Plans, updates, publishes. Throws only when nothing can be built; a bundle's failure is part of the result. */
export function run(project: Project, options: RunOptions): Promise<Run> {
  return project.inTurn(async () => {
    for (let attempt = 1; ; attempt++) {
      try {
        return await runOnce(project, options);
      } catch (error) {
        // The next attempt sees that the file is missing, and writes it again.
        if (!(error instanceof OutputVanishedError) || attempt === ATTEMPTS) throw error;
      }
    }
  });
}

async function runOnce(project: Project, options: RunOptions): Promise<Run> {
  const definitions = await project.definitions();
  const session = new Session(project, definitions, options);
  options.onSession?.(session, definitions);
  const plans = choose(session, options);
  if (plans.length > 0) await startDevList(session);
  const siteStep = await siteStepFor(plans, session, options);
  const outcomes = await updateBundles(plans, session, options);
  let manifest: Manifest;
  try {
    refuseReadManifest(outcomes, session);
    refuseReadOutputs(outcomes, session);
    holdBackTakers(outcomes, session);
    holdBackDependents(outcomes, session);
    manifest = await conclude(outcomes, session, options);
    if (options.thorough) await checkBudgets(outcomes, session);
    await siteStep?.run(outcomes, manifest);
    await takeOverFromDev(outcomes, session);
  } finally {
    await close(outcomes, session);
  }
  const result = report(outcomes, session);
  return { session, outcomes, manifest, siteRecord: siteStep?.record, result: siteStep?.report(result) ?? result };
}

/** The `html` site is written by a build of everything, and by no look at another debug level. */
async function siteStepFor(
  plans: readonly BundlePlan[],
  session: Session,
  options: RunOptions,
): Promise<SiteStep | undefined> {
  const { site, preview } = session;
  if (!site || preview || !isOfEverything(options) || plans.length === 0) return undefined;
  const step = new (await import('./site-step.js')).SiteStep(site, session);
  await step.prepare();
  return step;
}

/** The list also tells the next build to look for the staged files of a `dev` that was killed, so it comes before them. */
async function startDevList({ definitions: { settings }, options }: Session): Promise<void> {
  if (!settings.development || options.mode !== 'build' || existsSync(devListOf(settings))) return;
  await whileLocked(lockFolderOf(settings), () => addDevFiles([], settings));
}

async function takeOverFromDev(outcomes: readonly BundleOutcome[], session: Session): Promise<void> {
  const { settings } = session.definitions;
  if (session.options.mode !== 'build' || session.preview || settings.development) return;
  if (!existsSync(devListOf(settings)) && !existsSync(liveFileOf(settings))) return;
  session.warnings.push(...(await (await import('./after-dev.js')).removeWhatDevLeft(outcomes, session)));
}

const isOfEverything = ({ names = [] }: RunOptions): boolean => [names].flat().length === 0;

function choose(session: Session, { names, affected, thorough = false }: RunOptions): BundlePlan[] {
  const plansOf = (asked?: Names): BundlePlan[] =>
    select(session.definitions, asked)
      .map(({ name }) => session.plan.get(name))
      .filter(isPresent);
  let plans = plansOf(names);
  const related = relatedBundles(plans, session, thorough);
  if (related.length > 0) plans = plansOf([...plans.map(({ declared }) => declared.name), ...related]);
  return affected ? plans.filter((plan) => affected(plan, session)) : plans;
}

async function updateBundles(
  plans: readonly BundlePlan[],
  session: Session,
  { onProgress }: RunOptions,
): Promise<BundleOutcome[]> {
  const inTurn = limiter(TARGETS_AT_ONCE);
  const updates = new Map<Target, Promise<TargetOutcome>>();
  let done = 0;
  const update = (target: Target): Promise<TargetOutcome> => {
    const pending =
      updates.get(target) ??
      inTurn(() => updateTarget(target, session)).finally(() => onProgress?.(++done, updates.size));
    updates.set(target, pending);
    return pending;
  };
  const updateBundle = async (plan: BundlePlan): Promise<BundleOutcome> => {
    const targets = plan.errors.length > 0 ? [] : await Promise.all(targetsOf(plan).map(update));
    const errors = [...plan.errors, ...targets.flatMap((target) => target.errors)];
    const records = new Map(targetsOf(plan).map((target, index) => [target, targets[index]?.record]));
    const isWhole = errors.length === 0 && targets.every(({ record }) => record);
    const entry = isWhole ? entryOf(plan, (target) => records.get(target), session.definitions.settings) : undefined;
    return { plan, targets, errors, entry };
  };
  return Promise.all(plans.map(updateBundle));
}

/** Publishes the bundles that are whole. One that failed in any target keeps all of its last good version. */
async function conclude(outcomes: readonly BundleOutcome[], session: Session, options: RunOptions): Promise<Manifest> {
  const { definitions, stored, entryOwners, warnings } = session;
  const targets = publishedTargetsOf(outcomes);
  // Only a build of everything can tell that an entry is no longer defined.
  const mayGo = (name: string): boolean => isOfEverything(options) && !entryOwners.isTheirs(name);
  const publication = publicationOf(outcomes, session.project.root, mayGo);
  if (options.mode !== 'build') {
    const { manifest, writes } = changesOf(definitions, publication, stored);
    session.outdatedManifests = writes.map(([path]) => path);
    return manifest;
  }

  const loadHooks = async (): Promise<PublishHooks> =>
    (await import('./publish-hooks.js')).publishHooks(targets, session);
  const manifest = await publish(definitions, publication, stored, !session.preview, loadHooks);
  const unbuilt = new Set(definitions.declared.filter(({ kind }) => kind !== 'bundle').map(({ name }) => name));
  const isOurs = (name: string): boolean => publication.bundles.has(name) || unbuilt.has(name);
  if (!session.preview) warnings.push(...entryOwners.update(stored.manifest, manifest, isOurs));
  await recordTargets(targets, session);
  return manifest;
}

async function recordTargets(targets: readonly TargetOutcome[], session: Session): Promise<void> {
  const { updater } = session.definitions.settings;
  for (const { target, record, reads, made } of targets) {
    if (!made) continue;
    if (session.options.cache !== false) session.state.set(session.recordKeyOf(target), { reads, value: record });
    if (typeof updater !== 'string') await answerOf('the updater', () => updater.buildDone?.(viewOf(target)));
  }
}

function publicationOf(outcomes: readonly BundleOutcome[], root: string, mayGo: Publication['mayGo']): Publication {
  const targets = publishedTargetsOf(outcomes);
  const bundles = new Map<string, ManifestBundle>();
  for (const { plan, entry } of outcomes) if (entry) bundles.set(plan.declared.name, entry);
  const needed = (): string[] =>
    targets.flatMap(({ record }) => outputNamesOf(record)).map((name) => pathFrom(root, name));
  return { files: targets.flatMap(({ staged }) => staged), needed, bundles, versions: versionsOf(targets), mayGo };
}

/** For webassets' manifest, which has one version for each output. A bundle's own wins over what a container made of it. */
function versionsOf(targets: readonly TargetOutcome[]): Map<string, string> {
  const versions = new Map<string, string>();
  for (const { target, record } of targets) {
    const version = record?.files.at(-1)?.version;
    if (version === undefined || target.standIn) continue;
    const output = target.merged ? (target.bundle.output ?? '') : showOutput(target.output);
    if (!target.isAltered || !versions.has(output)) versions.set(output, version);
  }
  return versions;
}

async function close(outcomes: readonly BundleOutcome[], session: Session): Promise<void> {
  const { project, options, store } = session;
  discard(outcomes.flatMap(({ targets }) => targets.flatMap(({ staged }) => staged)));
  if (options.mode === 'build' && options.cache !== false) await saveCaches(session);
  else store?.forgetUnsaved();
  if (project.watchers === 0) await project.services.stop();
}

async function saveCaches(session: Session): Promise<void> {
  const { project, definitions, variantMaker, warnings } = session;
  const imageStep = variantMaker?.encoded ? await import('./image-step.js') : undefined;
  const failures = project.tryToCache(definitions, () => {
    project.saveCaches(definitions);
    if (imageStep && variantMaker) warnings.push(...imageStep.closeVariantCache(variantMaker, session));
  });
  warnings.push(...failures);
}
