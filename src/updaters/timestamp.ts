import { describeChange } from '../cache/recorder.js';
import { BundleDefUpdater } from './bundle-def.js';
import type { UpdateContext, UpdateTarget, Verdict } from './updater.js';

/** Also rebuilds when anything that the last build read has changed. Stamps only say which files to hash. */
export class TimestampUpdater extends BundleDefUpdater {
  override async needsRebuild(target: UpdateTarget, context: UpdateContext): Promise<Verdict> {
    const verdict = await super.needsRebuild(target, context);
    if (verdict) return verdict;
    const { previous, snapshot } = context;
    const read = snapshot.firstChange(previous.reads);
    if (read !== undefined) return describeChange(read, previous.reads[read] ?? '', snapshot.look(read));
    const moved = (await context.downloads()).find(({ hash }, index) => hash !== previous.downloads[index]);
    return moved ? `${moved.name} changed` : false;
  }
}
