// What each bundle of a watch was last built from, so that a change builds only the bundles that it affects.

import { existsSync } from 'node:fs';
import { type BundlePlan, targetsOf } from '../../bundles/plan.js';
import type { Reads } from '../../cache/snapshot.js';
import { fileNamesIn, type Snapshot } from '../../cache/snapshot.js';
import { devListOf } from '../../retention/dev-files.js';
import { isPresent } from '../../support/collections.js';
import { digest } from '../../support/digest.js';
import type { Problem } from '../../support/errors.js';
import type { BundleOutcome } from '../building/report.js';
import { viewOf } from '../building/update-target.js';
import type { Session } from '../session.js';

type SessionParts = Pick<Session, 'definitions' | 'plan' | 'snapshot' | 'stored'>;

/** What a bundle's last build rested on. */
interface Inputs {
  signature: string;
  reads: Reads[];
  outputs: Reads[];
  /** Whether it was put in the manifest. */
  listed: boolean;
  /** Whether it was made and then not published, for the sake of another bundle. */
  held: boolean;
  errors: readonly Problem[];
}

export class BundleInputs {
  readonly #byBundle = new Map<string, Inputs>();

  note({ plan, targets, entry }: BundleOutcome, errors: readonly Problem[], snapshot: Snapshot): void {
    this.#byBundle.set(plan.declared.name, {
      signature: signatureOf(plan),
      reads: targets.flatMap(({ reads }) => snapshot.expand(reads)),
      outputs: entry ? targets.map(({ record }) => record?.outputs ?? {}) : [],
      errors,
      listed: entry !== undefined,
      held: !entry && targets.length > 0 && targets.every(({ record }) => record),
    });
  }

  /** These bundles then count as affected. */
  forget(names: readonly string[]): void {
    for (const name of names) this.#byBundle.delete(name);
  }

  get names(): string[] {
    return [...this.#byBundle.keys()];
  }

  get errors(): Problem[] {
    return [...this.#byBundle.values()].flatMap(({ errors }) => errors);
  }

  get reads(): Set<Reads> {
    return new Set([...this.#byBundle.values()].flatMap(({ reads }) => reads));
  }

  /** By their names from the project's folder. */
  get outputs(): string[] {
    return [...this.#byBundle.values()].flatMap(({ outputs }) => outputs.flatMap(fileNamesIn));
  }

  isAffected(plan: BundlePlan, session: SessionParts): boolean {
    const { name, deps } = plan.declared;
    const inputs = this.#byBundle.get(name);
    if (!inputs || inputs.signature !== signatureOf(plan)) return true;
    if (inputs.listed && isUnlisted(name, session)) return true;
    if (inputs.held && this.isAnyAffected(session.definitions.registry.summon(deps), session)) return true;
    const hasChanged = (reads: Reads): boolean => session.snapshot.firstChange(reads) !== undefined;
    if (inputs.reads.some(hasChanged)) return true;
    return inputs.outputs.some(hasChanged) && !isTakenOver(name, session);
  }

  isAnyAffected(declared: readonly { name: string }[], session: SessionParts): boolean {
    const plans = declared.map(({ name }) => session.plan.get(name)).filter(isPresent);
    return plans.some((plan) => this.isAffected(plan, session));
  }
}

/** Whether one of the manifests lacks the bundle. */
function isUnlisted(name: string, { definitions, stored, snapshot }: SessionParts): boolean {
  const { manifest, webassetsManifest } = definitions.settings;
  if (manifest && !Object.hasOwn(stored.manifest?.bundles ?? {}, name)) return true;
  return webassetsManifest !== undefined && !snapshot.stat(webassetsManifest);
}

/** Whether a real build has replaced what `dev` wrote. It may be about to be deployed, so it stays until the next save. */
function isTakenOver(name: string, { definitions: { settings }, stored }: SessionParts): boolean {
  if (!settings.development) return false;
  if (!settings.manifest) return existsSync(settings.outputDirectory) && !existsSync(devListOf(settings));
  const entry = stored.manifest?.bundles[name];
  return entry !== undefined && !entry.development;
}

function signatureOf(plan: BundlePlan): string {
  const listed = plan.entries.map((entry) => entry.kind === 'listed' && entry.url);
  return digest(JSON.stringify([targetsOf(plan).map(viewOf), listed, plan.errors]));
}
