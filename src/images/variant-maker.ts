// Gives the variants of the images of one build, from the cache or else from the encoder.

import { availableParallelism } from 'node:os';
import { limiter } from '../support/concurrency.js';
import { digest } from '../support/digest.js';
import { libraryVersion } from '../support/packages.js';
import type { Variant } from './choice.js';
import { Encoder, loadSharp, type Recipe } from './encoder.js';
import type { ImageHeader } from './header.js';
import type { VariantCache } from './variant-cache.js';

export interface SourceImage {
  bytes: Buffer;
  hash: string;
  header: ImageHeader;
}

export interface VariantMakerOptions {
  root: string;
  cache: VariantCache | undefined;
  mayWriteCache: boolean;
  onEncoded?(): void;
}

/** The pixels could not be read. The image is then published as it is. */
export class UndecodableError extends Error {}

/** Raise it when the same recipe gives other bytes. A new release alone must not cost a large site hours. */
const ENCODING_VERSION = '1';
/** Stands for a variant that is not worth having. It is cached too, or it would be tried on each build. */
const NONE = Buffer.alloc(0);

export class VariantMaker {
  /** How many variants were not in the cache. */
  encoded = 0;
  /** The first failure to write to the cache. */
  cacheError: unknown;
  /** Bounds the images in memory, while there is always one ready for a free core. */
  readonly inTurn = limiter(2 * availableParallelism());
  /** One more than there are cores, so that none waits while this thread stores a result. */
  readonly #onFreeCore = limiter(availableParallelism() + 1);
  /** A stylesheet and a bundle of images may ask for one variant at the same time. */
  readonly #running = new Map<string, Promise<Buffer>>();

  constructor(readonly options: VariantMakerOptions) {}

  keyOf(hash: string, { format, width, quality, reducedWidth }: Recipe): string {
    const sharpVersion = libraryVersion('sharp', this.options.root);
    return digest(
      `${ENCODING_VERSION} ${sharpVersion} ${hash} ${format} ${width} ${quality} ${Math.max(width, reducedWidth)}`,
    );
  }

  /** Leaves out those that are no smaller than the source. */
  async variantsOf(image: SourceImage, recipes: readonly Recipe[], readCache: boolean): Promise<Variant[]> {
    let encoder: Encoder | undefined;
    const make = async (recipe: Recipe): Promise<Variant> => {
      const key = this.keyOf(image.hash, recipe);
      const cached = readCache ? this.options.cache?.get(key) : undefined;
      if (cached) return { ...recipe, bytes: cached };
      encoder ??= new Encoder(loadSharp(this.options.root), image.bytes, image.header, this.#onFreeCore);
      const running = this.#running.get(key) ?? this.#encode(key, encoder, recipe, image.bytes.length);
      this.#running.set(key, running);
      return { ...recipe, bytes: await running.finally(() => this.#running.delete(key)) };
    };
    const variants: Variant[] = [];
    // Every encoding is waited for, so that none outlives the build.
    for (const result of await Promise.allSettled(recipes.map(make))) {
      if (result.status === 'rejected') throw result.reason;
      if (result.value.bytes.length > 0) variants.push(result.value);
    }
    return variants;
  }

  async #encode(key: string, encoder: Encoder, recipe: Recipe, sourceSize: number): Promise<Buffer> {
    const encoded = await encoder.encode(recipe).catch((error: Error) => {
      throw new UndecodableError(error.message.split('\n')[0]);
    });
    const bytes = encoded && encoded.length < sourceSize ? encoded : NONE;
    this.encoded++;
    this.options.onEncoded?.();
    try {
      if (this.options.mayWriteCache) this.options.cache?.set(key, bytes);
    } catch (error) {
      this.cacheError ??= error;
    }
    return bytes;
  }
}
