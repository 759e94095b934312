import { resolve } from 'node:path';
import { showOutput, type Target } from '../../bundles/plan.js';
import { Recorder } from '../../cache/recorder.js';
import { MISSING, type Reads, splitRead } from '../../cache/snapshot.js';
import type { Recorded } from '../../cache/state.js';
import type { Staged } from '../../output/staging.js';
import { customVersion } from '../../output/versions.js';
import { AssetError, type Problem, problemsOf } from '../../support/errors.js';
import { answerOf } from '../../support/settled.js';
import { getUpdater } from '../../updaters/get-updater.js';
import type { UpdateContext } from '../../updaters/updater.js';
import { SKIP_CACHE, type UpdateTarget, type Verdict } from '../../updaters/updater.js';
import type { Session } from '../session.js';
import type { TargetRecord } from './target-record.js';

export interface TargetOutcome {
  target: Target;
  /** Why it had to be built. Absent if it is fresh. */
  reason?: string;
  /** Absent if it failed, or is stale and was not built. */
  record?: TargetRecord;
  /** Whether `record` is new. */
  made: boolean;
  reads: Reads;
  staged: Staged[];
  errors: readonly Problem[];
  warnings: Problem[];
}

const NO_RECORD = 'there is no record of an earlier build';

export function viewOf({ bundle, output, sources, depends, definition }: Target): UpdateTarget {
  return {
    bundle: bundle.label,
    output: showOutput(output),
    sources: [...sources, ...depends].map(({ name }) => name),
    definition,
  };
}

/** Asks the updater about a target, and makes it anew if it is stale. It never throws: a failure is an outcome. */
export async function updateTarget(target: Target, session: Session): Promise<TargetOutcome> {
  const { mode } = session.options;
  const previous = session.state.get<TargetRecord>(session.recordKeyOf(target));
  const recorder = new Recorder(session.snapshot);
  const outcome: TargetOutcome = { target, made: false, reads: recorder.reads, staged: [], errors: [], warnings: [] };
  try {
    const verdict = await judge(target, previous, session);
    if (!verdict && previous) {
      session.project.log?.(`${target.id}: fresh: nothing that the updater looks at has changed`);
      return { ...outcome, record: previous.value, reads: previous.reads };
    }
    outcome.reason = reasonOf(verdict);
    session.project.log?.(`${target.id}: stale: ${outcome.reason}`);
    if (mode === 'last-build')
      throw new AssetError({ message: 'it has not been built', cure: 'Run "assets build" first.' });
    // A fresh clone has no record, and its committed outputs may well be right. Only making them again can tell.
    const unproven = outcome.reason === NO_RECORD && session.stored.manifest !== undefined;
    if (mode === 'check' && !unproven) return outcome;

    const { makeTarget } = await import('./make-target.js');
    outcome.record = await makeTarget(target, session, {
      recorder,
      readCache: verdict !== SKIP_CACHE,
      previous: previous?.value,
      outcome,
    });
    outcome.made = true;
    if (mode !== 'build' && unproven && session.snapshot.firstChange(outcome.record.outputs) === undefined)
      outcome.reason = undefined;
    return outcome;
  } catch (error) {
    return { ...outcome, errors: problemsOf(error) };
  }
}

function reasonOf(verdict: Verdict): string {
  if (typeof verdict === 'string') return verdict;
  return `the updater asked for a rebuild${verdict === SKIP_CACHE ? ' without the cache' : ''}`;
}

async function judge(target: Target, previous: Recorded<TargetRecord> | undefined, session: Session): Promise<Verdict> {
  const { snapshot, options, definitions } = session;
  if (options.force) return 'the build was forced';
  if (options.cache === false) return 'the cache is switched off';
  if (!previous) return NO_RECORD;
  const damaged = snapshot.firstChange(previous.value.outputs);
  if (damaged !== undefined) {
    const state = snapshot.look(damaged) === MISSING ? 'missing' : 'not what was written';
    return `the output ${splitRead(damaged)[1]} is ${state}`;
  }
  if (options.mode === 'last-build') return false;
  const { updater } = definitions.settings;
  const context: UpdateContext = {
    root: snapshot.root,
    previous: { ...previous.value, reads: previous.reads },
    snapshot,
    downloads: () => session.downloadsOf(target.sources),
  };
  const ask = (): Verdict | Promise<Verdict> => getUpdater(updater).needsRebuild(viewOf(target), context);
  const verdict = await (typeof updater === 'string' ? ask() : answerOf('the updater', ask));
  return verdict || judgeCustomVersions(target, previous.value, session);
}

/** Nothing says what a `versions` function reads, so it is asked again. */
async function judgeCustomVersions(
  target: Target,
  record: TargetRecord,
  { definitions, snapshot }: Session,
): Promise<Verdict> {
  const { versions, outputDirectory } = definitions.settings;
  if (versions.kind !== 'custom' || target.standIn || target.tagged) return false;
  for (const { path, version, contentHash = '', contentSize, shared } of record.files) {
    if (shared) continue;
    const { bytes } = snapshot.read(resolve(outputDirectory, path));
    if ((await customVersion(versions, bytes.subarray(0, contentSize), contentHash)) !== version)
      return 'the versions function gives another version';
  }
  return false;
}
