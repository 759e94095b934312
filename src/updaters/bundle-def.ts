import type { UpdateContext, Updater, UpdateTarget, Verdict } from './updater.js';

/** Rebuilds when the definition or the list of sources changed, whatever is in the files. */
export class BundleDefUpdater implements Updater {
  needsRebuild(target: UpdateTarget, context: UpdateContext): Verdict | Promise<Verdict> {
    const { sources, definition } = target;
    const { previous } = context;
    if (sources.length !== previous.sources.length || sources.some((name, index) => name !== previous.sources[index])) {
      const [before, now] = [new Set(previous.sources), new Set(sources)];
      const joined = sources.find((name) => !before.has(name));
      const left = previous.sources.find((name) => !now.has(name));
      return joined
        ? `${joined} joined the bundle`
        : left
          ? `${left} left the bundle`
          : 'the order of the sources changed';
    }
    return definition !== previous.definition && 'the definition, a filter or a setting changed';
  }
}
