// What the images of one build share: the maker of variants, and their cache.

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

export class ImageStep {
  readonly #cache: VariantCache | undefined;
  readonly #maker: VariantMaker;

  constructor(
    private readonly images: ImageSettings,
    private readonly session: Session,
  ) {
    const { root, cache } = session.definitions.settings;
    this.#cache = cache && session.options.cache !== false ? new VariantCache(cache) : undefined;
    this.#maker = new VariantMaker({
      root,
      cache: this.#cache,
      mayWriteCache: session.options.mode === 'build',
      onEncoded: session.project.onEncoded,
    });
  }

  get encoded(): number {
    return this.#maker.encoded;
  }

  forTarget(target: Target, stager: Stager, making: Making): TargetImages {
    const imageStager = new ImageStager(this.images, this.#maker, stager, making);
    return new TargetImages(target, this.session.definitions.settings, imageStager, making);
  }

  /** Keeps the cache within its bound, if this build added to it. Call it once the targets' records are set. May throw. */
  closeCache(): Problem[] {
    if (!this.#cache || this.encoded === 0) return [];
    if (this.#maker.cacheError) throw this.#maker.cacheError;
    const needed = this.#cache.evict(this.#keysInUse());
    if (needed === undefined) return [];
    return [
      {
        message: `the variants of the images need ${formatSize(needed)}, which the cache may not hold, so a build in a fresh checkout encodes some of them again`,
        cure: 'Raise "maxSize" in the cache setting, or remove it.',
      },
    ];
  }

  #keysInUse(): Set<string> {
    const { session } = this;
    const targets = [...session.plan.values()].flatMap(targetsOf);
    const records = targets.map((target) => session.state.get<TargetRecord>(session.recordKeyOf(target)));
    return new Set(records.flatMap((record) => record?.value.variantKeys ?? []));
  }
}
