import { describeChange } from '../cache/recorder.js';
import { BundleDefUpdater } from './bundle-def.js';
import type { UpdateContext, UpdateTarget, Verdict } from './updater.js';

/** Also rebuilds when anything that the last build read has changed. Stamps only say which files to hash. */
export class TimestampUpdater extends BundleDefUpdater {
  override async needsRebuild(target: UpdateTarget, context: UpdateContext): Promise<Verdict> {
    const verdict = await super.needsRebuild(target, context);
    if (verdict) return verdict;
    const { previous, snapshot } = context;
    if (snapshot.firstChange(previous.reads) !== undefined) {
      // A shared read only says that one of those behind it changed.
      for (const reads of snapshot.expand(previous.reads).reverse()) {
        const read = snapshot.firstChange(reads);
        if (read !== undefined) return describeChange(read, reads[read] ?? '', snapshot.look(read));
      }
    }
    const moved = (await context.downloads()).find(({ hash }, index) => hash !== previous.downloads[index]);
    return moved ? `${moved.name} changed` : false;
  }
}
