// Encoded variants, one to a file. They are not in the store of results, which holds a whole run in memory until it
// ends, and evicts by age: a large site would lose on each build what the next one needs.

import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { CACHE_FILES, prepareCacheFolder } from '../cache/folder.js';
import { DEFAULT_CACHE_BYTES } from '../cache/store.js';
import { digest } from '../support/digest.js';
import { statOf } from '../support/paths.js';
import { sweep, writeWhole } from '../support/scratch.js';

const CHECKSUM_LENGTH = 32;
const KEY = /^[\da-f]{32}$/;

export class VariantCache {
  readonly #folder: string;
  #isPrepared = false;

  constructor(private readonly cache: { folder: string; maxBytes?: number }) {
    this.#folder = join(cache.folder, CACHE_FILES.images);
  }

  /** What cannot be read, or is damaged, is a miss. */
  get(key: string): Buffer | undefined {
    try {
      const entry = readFileSync(join(this.#folder, key));
      const bytes = entry.subarray(CHECKSUM_LENGTH);
      return entry.toString('latin1', 0, CHECKSUM_LENGTH) === digest(key, bytes) ? bytes : undefined;
    } catch {
      return undefined;
    }
  }

  /** It is written at once, so that a build that is stopped loses no work. May throw. */
  set(key: string, bytes: Buffer): void {
    if (!this.#isPrepared) prepareCacheFolder(this.cache.folder);
    this.#isPrepared = true;
    writeWhole(join(this.#folder, key), [Buffer.from(digest(key, bytes), 'latin1'), bytes]);
  }

  /**
   * Removes the oldest entries that are over the bound. Those in use go last, and only for a bound that the user set.
   * Returns how many bytes they need, if some had to go. May throw.
   */
  evict(inUse: ReadonlySet<string>): number | undefined {
    sweep(this.#folder);
    const entries = this.#list().sort((a, b) => b.time - a.time);
    const used = entries.filter(({ key }) => inUse.has(key));
    const unused = entries.filter(({ key }) => !inUse.has(key));
    const needed = used.reduce((sum, { size }) => sum + size, 0);
    const bound = this.cache.maxBytes ?? Math.max(DEFAULT_CACHE_BYTES, needed);
    let total = 0;
    for (const { key, size } of [...used, ...unused]) {
      if (total + size > bound) rmSync(join(this.#folder, key), { force: true });
      else total += size;
    }
    return needed > bound ? needed : undefined;
  }

  #list(): { key: string; size: number; time: number }[] {
    const keys = readdirSync(this.#folder).filter((name) => KEY.test(name));
    return keys.map((key) => {
      const { size = 0, mtimeMs: time = 0 } = statOf(join(this.#folder, key)) ?? {};
      return { key, size, time };
    });
  }
}
