// Reasons not to publish a bundle that was built without an error of its own.

import { basename, dirname, join, resolve } from 'node:path';
import { targetsOf, VERSION } from '../../bundles/plan.js';
import { type Reads, splitRead } from '../../cache/snapshot.js';
import { namesInManifest } from '../../output/next-manifest.js';
import { nameFrom, realPathOf } from '../../support/paths.js';
import type { Session } from '../session.js';
import { writes } from './related-bundles.js';
import type { BundleOutcome } from './report.js';

/** The manifest is written last, so a filter that read it would get the last build's. */
export function refuseReadManifest(
  outcomes: readonly BundleOutcome[],
  { definitions: { settings }, snapshot }: Session,
): void {
  const names = [settings.manifest, settings.webassetsManifest].flatMap((path) =>
    path ? nameFrom(settings.root, path) : [],
  );
  for (const outcome of outcomes) {
    const name = names.find((each) =>
      outcome.targets.some(({ reads }) => snapshot.expand(reads).some((all) => `file:${each}` in all)),
    );
    if (name === undefined) continue;
    outcome.errors.push({
      message: `it reads ${name}, which is the manifest of the last build`,
      cure: 'Read the manifest in the server. In a script, import the file to get its URL; in CSS, use url().',
    });
    outcome.entry = undefined;
  }
}

/**
 * A build must not read an output: it would get the last build's, and its own could replace a source.
 * `contents` is checked with the config. This is for what only the filters find, such as imports and images.
 */
export function refuseReadOutputs(outcomes: readonly BundleOutcome[], { plan, definitions, snapshot }: Session): void {
  const { root, outputDirectory } = definitions.settings;
  const identityOf = (path: string): string => join(realPathOf(dirname(path)), basename(path));
  const fixed = [...plan.values()].flatMap(targetsOf).filter(({ output }) => !output.includes(VERSION));
  if (fixed.length === 0) return;
  const writers = new Map(fixed.map((target) => [identityOf(resolve(outputDirectory, target.output)), target]));
  const fileNames = new Set(fixed.map(({ output }) => basename(output)));
  const suspects = new Map<Reads, string[]>();
  const suspectsIn = (reads: Reads): string[] => {
    const found =
      suspects.get(reads) ?? Object.keys(reads).filter((read) => fileNames.has(basename(splitRead(read)[1])));
    suspects.set(reads, found);
    return found;
  };
  for (const outcome of outcomes) {
    for (const { target, reads } of outcome.targets) {
      for (const [kind, name] of snapshot.expand(reads).flatMap(suspectsIn).map(splitRead)) {
        const writer = kind === 'file' && writers.get(identityOf(resolve(root, name)));
        if (!writer) continue;
        const [whose, cure] =
          writer.bundle === target.bundle
            ? ['its own output', 'Give the output another name, or send it to a folder of its own, such as gen/.']
            : [
                `the output of "${writer.bundle.label}"`,
                'Refer to the source instead. To use one bundle in another, put its name in "contents".',
              ];
        outcome.errors.push({ message: `it reads ${name}, which is ${whose}`, cure });
        outcome.entry = undefined;
      }
    }
  }
}

/** A bundle that fails keeps its last good version, so no other may take over that version's file. */
export function holdBackTakers(outcomes: readonly BundleOutcome[], { stored }: Session): void {
  for (const { plan } of outcomes.filter(({ errors }) => errors.length > 0)) {
    const { name } = plan.declared;
    const paths =
      stored.manifest?.bundles[name]?.files?.flatMap(({ path }) =>
        path && !writes(plan, path) && plan.errors.length === 0 ? path : [],
      ) ?? [];
    for (const taker of outcomes) {
      const path = taker.entry && paths.find((each) => writes(taker.plan, each));
      if (!path) continue;
      taker.errors.push({
        message: `it is not published, because ${path} is still the last good version of "${name}", which failed`,
      });
      taker.entry = undefined;
    }
  }
}

/** A bundle whose requirement has never been built would break every page that loads it, so it keeps its last version. */
export function holdBackDependents(outcomes: readonly BundleOutcome[], { stored, definitions }: Session): void {
  const listed = new Set(namesInManifest(stored.manifest));
  const lacking = new Set(
    outcomes.flatMap(({ plan: { declared }, errors }) =>
      errors.length > 0 && !listed.has(declared.name) ? declared.name : [],
    ),
  );
  for (const outcome of lacking.size > 0 ? outcomes : []) {
    const missing =
      outcome.entry && definitions.registry.summon([outcome.plan.declared.name]).find(({ name }) => lacking.has(name));
    if (!missing) continue;
    outcome.errors.push({ message: `it is not published, because it requires "${missing.name}", which failed` });
    outcome.entry = undefined;
  }
}
