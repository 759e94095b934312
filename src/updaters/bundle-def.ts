import type { UpdateContext, Updater, UpdateTarget, Verdict } from './updater.js';

/** Rebuilds when the definition or the list of sources changed, whatever is in the files. */
export class BundleDefUpdater implements Updater {
  needsRebuild(target: UpdateTarget, context: UpdateContext): Verdict | Promise<Verdict> {
    const { previous } = context;
    const change = changeOfSources(previous.sources, target.sources);
    if (change) return change;
    return target.definition === previous.definition ? false : 'the definition, a filter or a setting changed';
  }
}

function changeOfSources(before: readonly string[], now: readonly string[]): string | undefined {
  if (now.length === before.length && now.every((name, index) => name === before[index])) return undefined;
  const wasSource = new Set(before);
  const joined = now.find((name) => !wasSource.has(name));
  if (joined) return `${joined} joined the bundle`;
  const isSource = new Set(now);
  const left = before.find((name) => !isSource.has(name));
  return left ? `${left} left the bundle` : 'the order of the sources changed';
}
