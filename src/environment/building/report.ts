// Turns the outcomes of a build into its public result.

import type { BundlePlan } from '../../bundles/plan.js';
import { formatSorted } from '../../output/manifest-file.js';
import type { ManifestBundle } from '../../page/manifest.js';
import { distinct, type Problem } from '../../support/errors.js';
import { nameFrom } from '../../support/paths.js';
import { imageSavingsOf } from '../image-savings.js';
import type { BuildResult, BundleResult } from '../results.js';
import type { Session } from '../session.js';
import type { TargetOutcome } from './update-target.js';

type SessionParts = Pick<Session, 'definitions' | 'options' | 'stored' | 'variantMaker' | 'warnings'>;

export interface BundleOutcome {
  plan: BundlePlan;
  targets: readonly TargetOutcome[];
  errors: Problem[];
  /** Absent if a target failed or has no record. */
  entry?: ManifestBundle;
}

/** The targets of the bundles that are whole. Bundles may share one. */
export function publishedTargetsOf(outcomes: readonly BundleOutcome[]): TargetOutcome[] {
  return [...new Set(outcomes.filter(({ entry }) => entry).flatMap(({ targets }) => targets))];
}

/** What a run did, as plain data. */
export function report(outcomes: readonly BundleOutcome[], session: SessionParts): BuildResult {
  const { definitions, stored, options } = session;
  const bundles = outcomes.map((outcome) => reportBundle(outcome, session));
  const warnings = [...definitions.warnings, ...session.warnings];
  if (options.mode === 'build' && stored.text !== undefined && !stored.manifest) {
    warnings.push({
      message: 'the manifest was damaged, and now lists only what this build made',
      location: { file: nameFrom(definitions.settings.root, definitions.settings.manifest ?? '') },
    });
  }
  const ok = bundles.every(({ errors }) => errors.length === 0);
  const result: BuildResult = { ok, bundles, errors: [], warnings: distinct(warnings) };
  if (definitions.blocks?.length) result.blocks = definitions.blocks;
  if (definitions.settings.images)
    result.images = {
      ...imageSavingsOf(outcomes.map(({ entry }) => entry)),
      encoded: session.variantMaker?.encoded ?? 0,
    };
  return result;
}

function reportBundle(outcome: BundleOutcome, session: SessionParts): BundleResult {
  const { plan, targets, errors, entry } = outcome;
  const { name } = plan.declared;
  const isPublishing = session.options.mode === 'build';
  let reason = targets.find((target) => target.reason)?.reason;
  if (!isPublishing) reason ??= whyEntryIsStale(outcome, session);
  const named = (problems: readonly Problem[]): Problem[] =>
    distinct(problems.map((problem) => ({ bundle: name, ...problem })));
  return {
    name,
    status: statusOf(outcome, reason, isPublishing),
    reason,
    files: entry?.files ?? [],
    errors: named(errors),
    warnings: named([...plan.warnings, ...targets.flatMap((target) => target.warnings)]),
  };
}

/** A bundle that is over its budget has an error, and is published all the same. */
function statusOf(
  { errors, entry }: BundleOutcome,
  reason: string | undefined,
  isPublishing: boolean,
): BundleResult['status'] {
  if (errors.length > 0 && !entry) return 'failed';
  if (reason === undefined) return 'fresh';
  return isPublishing ? 'built' : 'stale';
}

function whyEntryIsStale({ plan, entry }: BundleOutcome, { stored, definitions }: SessionParts): string | undefined {
  if (!entry || !definitions.settings.manifest) return undefined;
  const { name } = plan.declared;
  const listed = stored.manifest?.bundles ?? {};
  if (!Object.hasOwn(listed, name)) return 'its entry in the manifest is missing';
  return formatSorted(entry) === formatSorted(listed[name]) ? undefined : 'its entry in the manifest is out of date';
}
