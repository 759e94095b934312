import type { Stats } from 'node:fs';

/** In columns, since a large site has a stamp for each of its files, and a list for each would cost most of a build. */
export type SavedStamps = [reads: string, hashes: string, numbers: string];

const NUMBERS_EACH = 4;

/** The hash that each file or listing had while it looked a certain way. Any difference voids it, not only a newer time. */
export class Stamps {
  /** Whether one was set since they were last saved. */
  hasChanged = false;
  /** By `kind:name`. */
  readonly #rows = new Map<string, number>();
  readonly #hashes: string[] = [];
  #numbers = new Float64Array();

  constructor([reads, hashes, numbers]: SavedStamps = ['', '', '']) {
    if (reads === '') return;
    for (const read of reads.split('\0')) this.#rows.set(read, this.#rows.size);
    this.#hashes = hashes.split(' ');
    this.#numbers = new Float64Array(this.#rows.size * NUMBERS_EACH);
    Buffer.from(this.#numbers.buffer).write(numbers, 'base64');
  }

  has(read: string): boolean {
    return this.#rows.has(read);
  }

  /** The hash, if the file still looks as it did. */
  vouchFor(read: string, stats: Stats | undefined): string | undefined {
    const row = this.#rows.get(read);
    if (row === undefined || !stats) return undefined;
    const numbers = this.#numbers;
    const at = row * NUMBERS_EACH;
    const hasSameTimes = numbers[at] === stats.mtimeMs && numbers[at + 1] === stats.ctimeMs;
    const isSame = hasSameTimes && numbers[at + 2] === stats.size && numbers[at + 3] === stats.ino;
    return isSame ? this.#hashes[row] : undefined;
  }

  set(read: string, { mtimeMs, ctimeMs, size, ino }: Stats, hash: string): void {
    const row = this.#rows.get(read) ?? this.#rows.size;
    this.#rows.set(read, row);
    this.#hashes[row] = hash;
    if (row * NUMBERS_EACH >= this.#numbers.length) {
      const larger = new Float64Array((2 * row + 1) * NUMBERS_EACH);
      larger.set(this.#numbers);
      this.#numbers = larger;
    }
    this.#numbers.set([mtimeMs, ctimeMs, size, ino], row * NUMBERS_EACH);
    this.hasChanged = true;
  }

  /** The newest, up to `capacity`. */
  save(capacity: number): SavedStamps {
    this.hasChanged = false;
    const numbers = this.#numbers.subarray(0, this.#rows.size * NUMBERS_EACH).slice(-capacity * NUMBERS_EACH);
    return [
      [...this.#rows.keys()].slice(-capacity).join('\0'),
      this.#hashes.slice(-capacity).join(' '),
      Buffer.from(numbers.buffer).toString('base64'),
    ];
  }
}
