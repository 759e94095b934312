// Finds the entries that Vite serves. Those with the same options share a server, as they would share chunks.

import { targetsOf } from '../../bundles/plan.js';
import { digestOfSettings, filtersOf } from '../../bundles/target.js';
import type { FilterUse } from '../../config/filter.js';
import { select } from '../../environment/selection.js';
import type { Session } from '../../environment/session.js';
import { hotPathOf } from '../../filters/modules/hot-stub.js';
import type { ModuleOptions } from '../../filters/modules/options.js';
import { digestOf } from '../../support/digest.js';

export interface HotGroup {
  /** Changes when its server must be started anew. */
  key: string;
  options: ModuleOptions;
  /** Each entry's file, by the path that its stub imports. */
  entries: Map<string, string>;
  /** Those that also run on the stylesheets which it imports. */
  filters: FilterUse[];
}

export function hotGroupsOf({ plan, definitions }: Session, names: readonly string[]): HotGroup[] {
  const groups = new Map<string, HotGroup>();
  const plans = select(definitions, names).flatMap(({ name }) => plan.get(name) ?? []);
  for (const { group: contents, sources, output } of plans.flatMap(targetsOf)) {
    const all = filtersOf(contents);
    const modules = all.find(({ name, module }) => name === 'modules' && module);
    const [source] = sources;
    if (!modules || source?.kind !== 'file') continue;
    const group: HotGroup = groups.get(modules.key) ?? {
      key: '',
      options: modules.options ?? {},
      entries: new Map(),
      filters: [],
    };
    groups.set(modules.key, group);
    group.entries.set(hotPathOf(source.name, output), source.path);
    const isNew = (filter: FilterUse): boolean => !group.filters.some(({ key }) => key === filter.key);
    for (const filter of all) if (filter.reachesEmitted && isNew(filter)) group.filters.push(filter);
  }
  const settingsKey = digestOfSettings(definitions.settings);
  for (const [filterKey, group] of groups)
    group.key = digestOf([filterKey, settingsKey, group.entries, group.filters.map(({ key }) => key)]);
  return [...groups.values()];
}
