// Connects publishing to retention: what may be overwritten, and what is recorded for pruning.

import type { PublishHooks } from '../../output/publish.js';
import type { Manifest } from '../../page/manifest.js';
import type { LedgerEntry } from '../../retention/ledger.js';
import { Ownership } from '../../retention/ownership.js';
import { markReplaced } from '../../retention/replacement-times.js';
import type { Session } from '../session.js';
import type { TargetRecord } from './target-record.js';
import type { TargetOutcome } from './update-target.js';

/** Records the new versions in the ledger, says which files may be replaced, and dates the versions that are. */
export function publishHooks(targets: readonly TargetOutcome[], session: Session): PublishHooks {
  const { definitions, project, ledger, entryOwners, warnings } = session;
  let manifest: Manifest | undefined;
  let known: Ownership | undefined;
  const ownership = (): Ownership => {
    known ??= new Ownership(session.evidence(manifest));
    return known;
  };
  return {
    begin(before) {
      manifest = before;
      // Recorded before the files exist, so that a build that is killed leaves none that nothing knows of.
      const entries = targets
        .filter((outcome) => isNewVersion(outcome, session))
        .map(
          ({ staged }): LedgerEntry => ({
            owner: entryOwners.owner,
            files: staged.map(({ name, hash, series }) => [name, hash, series]),
          }),
        );
      warnings.push(...project.tryToCache(definitions, () => ledger.append(entries)));
    },
    mayReplace: (path) => ownership().proves(path),
    end(before, after) {
      const staged = targets.flatMap((outcome) => outcome.staged);
      markReplaced(before, after, staged, ownership, definitions.settings.outputDirectory);
    },
    warn: (problems) => warnings.push(...problems),
  };
}

function isNewVersion({ target, staged }: TargetOutcome, session: Session): boolean {
  const before = session.state.get<TargetRecord>(session.recordKeyOf(target))?.value.outputs;
  return staged.some(({ aside, name, hash }) => aside || before?.[`file:${name}`] !== hash);
}
