import { readdirSync, rmSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { digest } from '../support/digest.js';
import { sweep, writeWhole } from '../support/scratch.js';
import { CACHE_FILES, prepareCacheFolder } from './folder.js';
import { Pack, type PackEntry, sizeOf } from './pack.js';

export interface Entry<Meta> {
  meta: Meta;
  bytes: Buffer;
}

interface PackFile {
  pack: Pack;
  size: number;
  usedAt: number;
}

export const DEFAULT_CACHE_BYTES = 256e6;
const MEMORY_BYTES = 16e6;
const PACK_BYTES = 8e6;
const SMALL_PACK_BYTES = 1e6;
const SMALL_PACKS = 16;
const CHECKSUM = 32;
/** Each edit to a partial adds another entry under its stylesheet's key, so only the newest few are tried. */
const MOST_TRIED = 8;
const HEAD_BYTES = 256e3;

/**
 * The content-addressed store: recent entries in memory, all of them in a few pack files. Three rules keep it honest.
 * A key holds everything that can change the result, except reads, which the entry lists for the caller to check.
 * An entry's checksum covers its key, so neither damage nor a wrong index can return another result.
 * Nothing here fails a build: what cannot be read is a miss.
 */
export class Store {
  readonly #memory = new Map<string, Entry<unknown> & { size: number }>();
  #memoryBytes = 0;
  #unsaved: PackEntry[] = [];
  #packs: Pack[] | undefined;
  readonly #used = new Set<Pack>();

  /** With no folder, it lives in memory only. */
  constructor(
    private readonly folder?: string,
    private readonly maxBytes = DEFAULT_CACHE_BYTES,
  ) {}

  /** The newest entry under a key that `accept` takes. Older ones are tried too, which serves a switch of branch. */
  get<Meta>(key: string, accept: (meta: Meta) => boolean = () => true): Entry<Meta> | undefined {
    const held = this.#memory.get(key);
    if (held && accept(held.meta as Meta)) {
      this.#hold(key, held, held.size);
      return held as Entry<Meta>;
    }
    this.#packs ??= this.#list().map(({ pack }) => pack);
    let tried = 0;
    for (const pack of this.#packs) {
      for (const read of pack.find(key)) {
        if (++tried > MOST_TRIED) return undefined;
        const entry = decodeEntry(key, read, accept);
        if (!entry) continue;
        this.#used.add(pack);
        this.#hold(key, entry, entry.size);
        return entry;
      }
    }
    return undefined;
  }

  set<Meta>(key: string, meta: Meta, bytes: Uint8Array): void {
    const head = Buffer.from(`${key}${JSON.stringify(meta)}\n`);
    const body = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    const pieces = [Buffer.from(digest(head, body), 'latin1'), head, body];
    this.#hold(key, { meta, bytes: body }, sizeOf(pieces));
    if (this.folder) this.#unsaved.push([key, pieces]);
  }

  /** Ends a run: writes its new entries and keeps the folder within bounds. May throw. */
  save(): void {
    const unsaved = this.#unsaved;
    const used = [...this.#used];
    this.forgetUnsaved();
    if (!this.folder) return;
    const now = new Date();
    for (const { path } of used) touch(path, now);
    if (unsaved.length === 0) return;
    prepareCacheFolder(this.folder);
    this.#write(unsaved.reverse());
    sweep(join(this.folder, CACHE_FILES.packs));
    this.#compact();
    this.#evict();
  }

  /** Ends a run that may not write. */
  forgetUnsaved(): void {
    this.#unsaved = [];
    this.#used.clear();
    for (const pack of this.#packs ?? []) pack.close();
    this.#packs = undefined;
  }

  #hold(key: string, entry: Entry<unknown>, size: number): void {
    this.#memoryBytes += size - (this.#memory.get(key)?.size ?? 0);
    this.#memory.delete(key);
    this.#memory.set(key, { meta: entry.meta, bytes: entry.bytes, size });
    for (const [oldest, held] of this.#memory) {
      if (this.#memoryBytes <= MEMORY_BYTES) break;
      this.#memory.delete(oldest);
      this.#memoryBytes -= held.size;
    }
  }

  /** Eviction takes whole packs, so a pack stays a small part of the bound. */
  #write(entries: readonly PackEntry[]): void {
    const packBytes = Math.min(PACK_BYTES, this.maxBytes / 4);
    for (let from = 0, to = 0; from < entries.length; from = to) {
      for (let size = 0; to < entries.length && size < packBytes; to++) size += sizeOf(entries[to]?.[1] ?? []);
      // Names sort by age even after a restored cache has lost its times.
      const name = `${Date.now().toString(36)}-${Math.random().toString(36).slice(2)}.pack`;
      writeWhole(join(this.folder ?? '', CACHE_FILES.packs, name), Pack.encode(entries.slice(from, to)));
    }
  }

  /** Each edit adds a small pack, and a miss reads every index. */
  #compact(): void {
    const small = this.#list().filter(({ size }) => size < Math.min(SMALL_PACK_BYTES, this.maxBytes / 8));
    if (small.length <= SMALL_PACKS) return;
    this.#write(small.flatMap(({ pack }) => pack.entries()));
    for (const { pack } of small) rmSync(pack.path, { force: true });
  }

  #evict(): void {
    let total = 0;
    for (const { pack, size } of this.#list().sort((a, b) => b.usedAt - a.usedAt)) {
      if (total + size > this.maxBytes) rmSync(pack.path, { force: true });
      else total += size;
    }
  }

  /** Newest first. */
  #list(): PackFile[] {
    if (!this.folder) return [];
    const folder = join(this.folder, CACHE_FILES.packs);
    try {
      const names = readdirSync(folder).filter((name) => /^\w+-\w+\.pack$/.test(name));
      return names
        .sort()
        .reverse()
        .flatMap((name) => {
          const stats = statSync(join(folder, name), { throwIfNoEntry: false });
          return stats ? [{ pack: new Pack(join(folder, name)), size: stats.size, usedAt: stats.mtimeMs }] : [];
        });
    } catch {
      return [];
    }
  }
}

/** The body is read and checked last, since most entries under a much used key are turned down, and some are large. */
function decodeEntry<Meta>(
  key: string,
  read: (limit?: number) => Buffer,
  accept: (meta: Meta) => boolean,
): (Entry<Meta> & { size: number }) | undefined {
  const start = CHECKSUM + key.length;
  let encoded = read(HEAD_BYTES);
  if (!encoded.includes(0x0a)) encoded = read();
  const split = encoded.indexOf(0x0a);
  try {
    const meta: Meta = JSON.parse(encoded.toString('utf8', start, split));
    if (!accept(meta)) return undefined;
    if (encoded.length === HEAD_BYTES) encoded = read();
    const isWhole = encoded.toString('latin1', 0, start) === digest(encoded.subarray(CHECKSUM)) + key;
    return isWhole ? { meta, bytes: encoded.subarray(split + 1), size: encoded.length } : undefined;
  } catch {
    return undefined;
  }
}

function touch(path: string, now: Date): void {
  try {
    utimesSync(path, now, now);
  } catch {
    // A read-only cache still serves hits; it only cannot learn which ones are wanted.
  }
}
