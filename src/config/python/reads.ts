import { CHANGED_WHILE_READ, type Recorder } from '../../cache/recorder.js';
import { PASSING_VARIABLE } from '../../cache/snapshot.js';
import { nameFrom, statOf } from '../../support/paths.js';
import type { Reply } from './process.js';

/** Records what Python has read since `started`. Files and variables go to `content`, and folders to `listings`. */
export function noteReads(
  reads: Reply<unknown>['reads'],
  started: number,
  content: Recorder,
  listings: Recorder,
): void {
  for (const [kind, name] of reads) {
    if (kind === 'env' && !PASSING_VARIABLE.test(name)) content.note(kind, name);
    if (kind === 'folder') listings.notePath(kind, name);
    if (kind !== 'file') continue;
    content.notePath(kind, name);
    if ((statOf(name)?.ctimeMs ?? 0) > started)
      listings.absorb({ [`file:${nameFrom(listings.root, name)}`]: CHANGED_WHILE_READ });
  }
}
