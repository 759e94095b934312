// Finds the bundles that must be updated along with those that were asked for.

import { resolve } from 'node:path';
import type { BundlePlan } from '../../bundles/plan.js';
import { targetsOf } from '../../bundles/plan.js';
import type { Session } from '../session.js';

/**
 * The published bundles that a build of only `plans` would leave wrong: those that share chunks with them, and those
 * whose file one of them now takes. With `repair`, also those whose files are gone.
 */
export function relatedBundles(plans: readonly BundlePlan[], session: Session, repair: boolean): string[] {
  const { stored, plan, snapshot, definitions } = session;
  const targets = plans.flatMap(targetsOf);
  const [splits, outputs] = [new Set(targets.map(({ split }) => split)), new Set(targets.map(({ output }) => output))];
  const chosen = new Set(plans);
  return Object.entries(stored.manifest?.bundles ?? {}).flatMap(([name, { files }]) => {
    const other = plan.get(name);
    if (!other || chosen.has(other)) return [];
    const isGone = (path: string): boolean =>
      repair && !snapshot.stat(resolve(definitions.settings.outputDirectory, path));
    const isWrong = files.some(({ path }) => path && ((outputs.has(path) && !writes(other, path)) || isGone(path)));
    return isWrong || targetsOf(other).some(({ split }) => split && splits.has(split)) ? name : [];
  });
}

export const writes = (plan: BundlePlan, path: string): boolean =>
  targetsOf(plan).some(({ output }) => output === path);
