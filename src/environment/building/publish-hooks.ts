// Connects publishing to retention: what may be overwritten, and what is recorded for pruning.

import type { PublishHooks } from '../../output/publish.js';
import type { Staged } from '../../output/staging.js';
import type { Manifest } from '../../page/manifest.js';
import { addDevFiles } from '../../retention/dev-files.js';
import type { LedgerEntry, LedgerFile } from '../../retention/ledger.js';
import { Ownership } from '../../retention/ownership.js';
import { markReplaced } from '../../retention/replacement-times.js';
import type { Session } from '../session.js';
import type { TargetRecord } from './target-record.js';
import type { TargetOutcome } from './update-target.js';

type SessionParts = Pick<
  Session,
  'definitions' | 'entryOwners' | 'evidence' | 'ledger' | 'project' | 'recordKeyOf' | 'state' | 'warnings'
>;

/** Records the new versions in the ledger, says which files may be replaced, and dates the versions that are. */
export function publishHooks(targets: readonly TargetOutcome[], session: SessionParts): PublishHooks {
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
            files: staged.map(ledgerFileOf),
          }),
        );
      warnings.push(...project.tryToCache(definitions, () => ledger.append(entries)));
      if (!definitions.settings.development) return;
      const written = targets.flatMap(({ staged }) => staged.filter(({ aside }) => aside));
      addDevFiles(written.map(ledgerFileOf), definitions.settings);
    },
    mayReplace: (path) => ownership().proves(path),
    end(before, after) {
      const staged = targets.flatMap((outcome) => outcome.staged);
      markReplaced(before, after, staged, ownership, definitions.settings.outputDirectory);
    },
    warn: (problems) => warnings.push(...problems),
  };
}

const ledgerFileOf = ({ name, hash, series }: Staged): LedgerFile => [name, hash, series];

function isNewVersion({ target, staged }: TargetOutcome, session: SessionParts): boolean {
  const before = session.state.get<TargetRecord>(session.recordKeyOf(target))?.value.outputs;
  return staged.some(({ aside, name, hash }) => aside || before?.[`file:${name}`] !== hash);
}
