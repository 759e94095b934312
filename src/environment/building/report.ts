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

export interface BundleOutcome {
  plan: BundlePlan;
  targets: readonly TargetOutcome[];
  errors: Problem[];
  /** Absent if a target failed or has no record. */
  entry?: ManifestBundle;
}

/** What a run did, as plain data. */
export function report(outcomes: readonly BundleOutcome[], session: Session): BuildResult {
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

function reportBundle(
  { plan, targets, errors, entry }: BundleOutcome,
  { options, stored, definitions }: Session,
): BundleResult {
  const { name } = plan.declared;
  const publishing = options.mode === 'build';
  const listed =
    stored.manifest && Object.hasOwn(stored.manifest.bundles, name) ? stored.manifest.bundles[name] : undefined;
  const unlisted =
    !publishing && entry && definitions.settings.manifest && formatSorted(entry) !== formatSorted(listed);
  const reason =
    targets.find((target) => target.reason)?.reason ??
    (unlisted ? `its entry in the manifest is ${listed ? 'out of date' : 'missing'}` : undefined);
  const named = (problems: readonly Problem[]): Problem[] =>
    distinct(problems.map((problem) => ({ bundle: name, ...problem })));
  return {
    name,
    status: errors.length > 0 && !entry ? 'failed' : reason === undefined ? 'fresh' : publishing ? 'built' : 'stale',
    reason,
    files: entry?.files ?? [],
    errors: named(errors),
    warnings: named([...plan.warnings, ...targets.flatMap((target) => target.warnings)]),
  };
}
