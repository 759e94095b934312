import { observeSync } from '../../cache/observe.js';
import type { Recorder } from '../../cache/recorder.js';
import type { State } from '../../cache/state.js';
import { isBeforeModernSyntax } from '../../languages/js/engines.js';
import { messageOf } from '../../support/errors.js';
import { loadLibrary } from '../../support/packages.js';
import type { Browsers } from '../definitions.js';
import type { Cursor } from './cursor.js';

/** `defaults` brings some of these browsers along, so only a query that names one gets a warning. */
const SPELLINGS: Readonly<Record<string, RegExp>> = {
  op_mini: /(?<!not\s+)(op_mini|operamini)/i,
  op_mob: /(?<!not\s+)(op_mob|operamobile)/i,
  kaios: /(?<!not\s+)kaios/i,
  bb: /(?<!not\s+)\b(bb|blackberry)\b/i,
  android: /(?<!not\s+)\bandroid/i,
  samsung: /(?<!not\s+)samsung/i,
};

/** Turns a browserslist query into versions. The answer is remembered, since the library is slow to load. */
export function resolveTargets(
  query: readonly string[],
  at: Cursor,
  state: State,
  into: Recorder,
): Browsers | undefined {
  try {
    // A query such as "last 2 years" moves with the calendar.
    const day = /\byears?\b/i.test(query.join()) ? new Date().toDateString() : '';
    const browsers = state.remember(`targets ${query.join()} ${day}`, into, (recorder) => {
      recorder.note('library', 'browserslist');
      recorder.note('library', 'caniuse-lite');
      process.env.BROWSERSLIST_IGNORE_OLD_DATA ??= '1';
      const browserslist = loadLibrary<typeof import('browserslist')>('browserslist');
      browserslist.clearCaches();
      // Such queries lead to config files, usage statistics and packages.
      if (!/config|extends|stats/i.test(query.join())) return oldestOf(browserslist(query, { path: recorder.root }));
      recorder.note('lockfiles', '');
      return oldestOf(observeSync(recorder, () => browserslist(query, { path: recorder.root })));
    });
    const named = Object.entries(browsers).filter(
      ([name, version]) => isBeforeModernSyntax(name, version) && SPELLINGS[name]?.test(query.join()),
    );
    if (named.length > 0) {
      const shown = named.map(([name, version]) => (version === '0' ? name : `${name} ${version}`));
      at.warn(
        `syntax cannot be lowered as far as ${shown.join(', ')} needs`,
        'No newer syntax is added, so scripts that are written for it still run there.',
      );
    }
    return browsers;
  } catch (error) {
    return at.error(`"targets" is not a browserslist query: ${messageOf(error)}`, 'Try "defaults" or "safari >= 14".');
  }
}

function oldestOf(browsers: readonly string[]): Browsers {
  if (browsers.length === 0) throw new Error('it matches no browser');
  const oldest: Record<string, string> = {};
  for (const browser of browsers) {
    const [, name, version] = /^(\S+) (\d+(?:\.\d+)*)/.exec(browser.replace(/ all$/, ' 0')) ?? [];
    if (name && version && version.localeCompare(oldest[name] ?? '99999', 'en', { numeric: true }) < 0)
      oldest[name] = version;
  }
  return oldest;
}
