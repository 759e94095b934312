// Connects a build to the images' maker of variants and its cache.

import { type Target, targetsOf } from '../../bundles/plan.js';
import type { ImageSettings } from '../../images/settings.js';
import { VariantCache } from '../../images/variant-cache.js';
import { VariantMaker } from '../../images/variant-maker.js';
import type { Problem } from '../../support/errors.js';
import { formatSize } from '../../support/sizes.js';
import type { Session } from '../session.js';
import { ImageStager } from './image-stager.js';
import type { Making, Stager } from './stager.js';
import { TargetImages } from './target-images.js';
import type { TargetRecord } from './target-record.js';

type SessionParts = Pick<
  Session,
  'definitions' | 'options' | 'plan' | 'project' | 'recordKeyOf' | 'state' | 'variantMaker'
>;

export function imagesOfTarget(
  target: Target,
  images: ImageSettings,
  session: SessionParts,
  stager: Stager,
  making: Making,
): TargetImages {
  const { settings } = session.definitions;
  session.variantMaker ??= new VariantMaker({
    root: settings.root,
    cache: settings.cache && session.options.cache !== false ? new VariantCache(settings.cache) : undefined,
    mayWriteCache: session.options.mode === 'build',
    onEncoded: session.project.onEncoded,
  });
  return new TargetImages(target, settings, new ImageStager(images, session.variantMaker, stager, making), making);
}

/** Keeps the cache of variants within its bound. Call it once the targets' records are set. May throw. */
export function closeVariantCache(maker: VariantMaker, session: SessionParts): Problem[] {
  if (maker.cacheError) throw maker.cacheError;
  const targets = [...session.plan.values()].flatMap(targetsOf);
  const records = targets.map((target) => session.state.get<TargetRecord>(session.recordKeyOf(target)));
  const needed = maker.options.cache?.evict(new Set(records.flatMap((record) => record?.value.variantKeys ?? [])));
  if (needed === undefined) return [];
  const message = `the variants of the images need ${formatSize(needed)}, which is more than the cache may hold, so a fresh checkout encodes some of them again`;
  return [{ message, cure: 'Raise "maxSize" in the cache setting, or remove it.' }];
}
