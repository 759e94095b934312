// Reasons not to publish a bundle that was built without an error of its own.

import { basename, dirname, join, resolve } from 'node:path';
import { type Target, targetsOf, VERSION } from '../../bundles/plan.js';
import { fileNamesIn, type Reads } from '../../cache/snapshot.js';
import { namesInManifest } from '../../output/next-manifest.js';
import { isPresent } from '../../support/collections.js';
import type { Problem } from '../../support/errors.js';
import { nameFrom, realPathOf } from '../../support/paths.js';
import type { Session } from '../session.js';
import { writes } from './related-bundles.js';
import type { BundleOutcome } from './report.js';

type SessionParts = Pick<Session, 'definitions' | 'plan' | 'snapshot' | 'stored'>;

function holdBack(outcome: BundleOutcome, problem: Problem): void {
  outcome.errors.push(problem);
  outcome.entry = undefined;
}

/** The manifest is written last, so a filter that read it would get the last build's. */
export function refuseReadManifest(outcomes: readonly BundleOutcome[], { definitions, snapshot }: SessionParts): void {
  const { root, manifest, webassetsManifest } = definitions.settings;
  const names = [manifest, webassetsManifest].filter(isPresent).map((path) => nameFrom(root, path));
  for (const outcome of outcomes) {
    const allReads = outcome.targets.flatMap(({ reads }) => snapshot.expand(reads));
    const name = names.find((each) => allReads.some((reads) => `file:${each}` in reads));
    if (name === undefined) continue;
    holdBack(outcome, {
      message: `it reads ${name}, which is the manifest of the last build`,
      cure: 'Read the manifest in the server. In a script, import the file to get its URL; in CSS, use url().',
    });
  }
}

/**
 * A build must not read an output: it would get the last build's, and its own could replace a source.
 * `contents` is checked with the config. This is for what only the filters find, such as imports and images.
 */
export function refuseReadOutputs(
  outcomes: readonly BundleOutcome[],
  { plan, definitions, snapshot }: SessionParts,
): void {
  const { root, outputDirectory } = definitions.settings;
  const fixed = [...plan.values()].flatMap(targetsOf).filter(({ output }) => !output.includes(VERSION));
  if (fixed.length === 0) return;
  const writers = new Map(fixed.map((target) => [identityOf(resolve(outputDirectory, target.output)), target]));
  // Finding a real path is slow, so only files with the name of an output are looked at, and each set of reads once.
  const fileNames = new Set(fixed.map(({ output }) => basename(output)));
  const suspects = new Map<Reads, string[]>();
  const suspectsIn = (reads: Reads): string[] => {
    const found = suspects.get(reads) ?? fileNamesIn(reads).filter((name) => fileNames.has(basename(name)));
    suspects.set(reads, found);
    return found;
  };
  for (const outcome of outcomes) {
    for (const { target, reads } of outcome.targets) {
      for (const name of snapshot.expand(reads).flatMap(suspectsIn)) {
        const writer = writers.get(identityOf(resolve(root, name)));
        if (writer) holdBack(outcome, readOutputProblem(name, target, writer));
      }
    }
  }
}

const identityOf = (path: string): string => join(realPathOf(dirname(path)), basename(path));

function readOutputProblem(name: string, reader: Target, writer: Target): Problem {
  if (writer.bundle === reader.bundle) {
    const cure = 'Give the output another name, or send it to a folder of its own, such as gen/.';
    return { message: `it reads ${name}, which is its own output`, cure };
  }
  const cure = 'Refer to the source instead. To use one bundle in another, put its name in "contents".';
  return { message: `it reads ${name}, which is the output of "${writer.bundle.label}"`, cure };
}

/** A bundle that fails keeps its last good version, so no other may take over that version's file. */
export function holdBackTakers(outcomes: readonly BundleOutcome[], { stored }: SessionParts): void {
  for (const { plan } of outcomes.filter(({ errors }) => errors.length > 0)) {
    // A bundle that could not be planned has no outputs to compare with.
    if (plan.errors.length > 0) continue;
    const { name } = plan.declared;
    const lastGood = stored.manifest?.bundles[name]?.files ?? [];
    const paths = lastGood.map(({ path }) => path).filter(isPresent);
    const givenUp = paths.filter((path) => !writes(plan, path));
    for (const taker of outcomes.filter(({ entry }) => entry)) {
      const path = givenUp.find((each) => writes(taker.plan, each));
      if (!path) continue;
      const message = `it is not published, because ${path} is still the last good version of "${name}", which failed`;
      holdBack(taker, { message });
    }
  }
}

/** A bundle whose requirement has never been built would break every page that loads it, so it keeps its last version. */
export function holdBackDependents(outcomes: readonly BundleOutcome[], { stored, definitions }: SessionParts): void {
  const listed = new Set(namesInManifest(stored.manifest));
  const failed = outcomes.filter(({ errors }) => errors.length > 0).map(({ plan }) => plan.declared.name);
  const neverBuilt = new Set(failed.filter((name) => !listed.has(name)));
  if (neverBuilt.size === 0) return;
  for (const outcome of outcomes.filter(({ entry }) => entry)) {
    const required = definitions.registry.summon([outcome.plan.declared.name]);
    const missing = required.find(({ name }) => neverBuilt.has(name));
    if (missing)
      holdBack(outcome, { message: `it is not published, because it requires "${missing.name}", which failed` });
  }
}
