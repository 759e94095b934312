// Finds the bundles that must be updated along with those that were asked for.

import { resolve } from 'node:path';
import type { BundlePlan } from '../../bundles/plan.js';
import { targetsOf } from '../../bundles/plan.js';
import { isPresent } from '../../support/collections.js';
import type { Session } from '../session.js';

type SessionParts = Pick<Session, 'definitions' | 'plan' | 'snapshot' | 'stored'>;

/**
 * The published bundles that a build of only `plans` would leave wrong: those that share chunks with them, and those
 * whose file one of them now takes. With `repair`, also those whose files are gone.
 */
export function relatedBundles(plans: readonly BundlePlan[], session: SessionParts, repair: boolean): string[] {
  const { stored, plan, snapshot, definitions } = session;
  const targets = plans.flatMap(targetsOf);
  const splits = new Set(targets.map(({ split }) => split));
  const outputs = new Set(targets.map(({ output }) => output));
  const chosen = new Set(plans);
  const isGone = (path: string): boolean => !snapshot.stat(resolve(definitions.settings.outputDirectory, path));
  const related: string[] = [];
  for (const [name, { files }] of Object.entries(stored.manifest?.bundles ?? {})) {
    const other = plan.get(name);
    if (!other || chosen.has(other)) continue;
    const paths = files.map(({ path }) => path).filter(isPresent);
    const losesFile = paths.some((path) => outputs.has(path) && !writes(other, path));
    const sharesChunks = targetsOf(other).some(({ split }) => split && splits.has(split));
    if (losesFile || sharesChunks || (repair && paths.some(isGone))) related.push(name);
  }
  return related;
}

export const writes = (plan: BundlePlan, path: string): boolean =>
  targetsOf(plan).some(({ output }) => output === path);
