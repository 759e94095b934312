import type { Updater, Verdict } from './updater.js';

/** Rebuilds every time. The filter cache still applies. */
export class AlwaysUpdater implements Updater {
  needsRebuild(): Verdict {
    return 'the updater is "always"';
  }
}
