import { closeSync, fstatSync, openSync, readSync } from 'node:fs';

const LENGTH_BYTES = 4;

/** An entry stays in pieces until it is written, since joining them would copy megabytes. */
export type PackEntry = readonly [key: string, pieces: readonly Buffer[]];

export const sizeOf = (pieces: readonly Buffer[]): number => pieces.reduce((sum, piece) => sum + piece.length, 0);

/**
 * Many cache entries in one file: the index's length, an index of `key offset length` lines, then the entries.
 * A pack never changes once written. It may vanish or be damaged at any time, which only makes its entries misses.
 */
export class Pack {
  #index: string | undefined;
  #file: { descriptor: number; size: number } | undefined;

  constructor(readonly path: string) {}

  static encode(entries: readonly PackEntry[]): Buffer[] {
    let offset = 0;
    const lines = entries.map(([key, pieces]) => {
      const line = `${key} ${offset} ${sizeOf(pieces)}\n`;
      offset += sizeOf(pieces);
      return line;
    });
    const index = Buffer.from(lines.join(''), 'latin1');
    const length = Buffer.alloc(LENGTH_BYTES);
    length.writeUInt32BE(index.length);
    return [length, index, ...entries.flatMap(([, pieces]) => pieces)];
  }

  /** The entries under a key, each as a way to read it or its start. The index is searched as text, which is quicker than parsing it. */
  *find(key: string): Generator<(limit?: number) => Buffer> {
    const index = this.#readIndex();
    for (let at = index.indexOf(key); at >= 0; at = index.indexOf(key, at + 1)) {
      yield (limit) => this.#entryOf(index.slice(at, index.indexOf('\n', at)), limit);
    }
  }

  entries(): PackEntry[] {
    const lines = this.#readIndex().split('\n').filter(Boolean);
    const entries = lines.map((line): PackEntry => [line.slice(0, line.indexOf(' ')), [this.#entryOf(line)]]);
    this.close();
    return entries;
  }

  #entryOf(line: string, limit = Number.POSITIVE_INFINITY): Buffer {
    const [, offset, length] = line.split(' ');
    return this.#read(LENGTH_BYTES + this.#readIndex().length + Number(offset), Math.min(Number(length), limit));
  }

  #readIndex(): string {
    if (this.#index === undefined) {
      const head = this.#read(0, LENGTH_BYTES);
      this.#index =
        head.length === LENGTH_BYTES ? this.#read(LENGTH_BYTES, head.readUInt32BE()).toString('latin1') : '';
      this.close();
    }
    return this.#index;
  }

  /** Ends a run of reads. Packs are few, but a long-lived process must not hold on to removed ones. */
  close(): void {
    if (this.#file) closeSync(this.#file.descriptor);
    this.#file = undefined;
  }

  #read(position: number, length: number): Buffer {
    try {
      if (!this.#file) {
        const descriptor = openSync(this.path, 'r');
        this.#file = { descriptor, size: fstatSync(descriptor).size };
      }
      const bytes = Buffer.allocUnsafe(position + length <= this.#file.size ? length : 0);
      return bytes.subarray(0, readSync(this.#file.descriptor, bytes, 0, bytes.length, position));
    } catch {
      return Buffer.alloc(0);
    }
  }
}
