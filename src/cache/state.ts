import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { SOURCE_HASH } from '../support/release.js';
import { writeWhole } from '../support/scratch.js';
import { prepareCacheFolder } from './folder.js';
import { Recorder } from './recorder.js';
import { type Reads, Snapshot, type Stamp, type Stamps, statOf } from './snapshot.js';

/** A result together with the reads that it rests on. */
export interface Recorded<T> {
  reads: Reads;
  value: T;
}

interface Saved {
  stamps: [string, Stamp][];
  records: [string, Recorded<unknown>][];
}

/** Past this many, unless a run needs more, the stamps and records that were set longest ago go. That only costs work. */
const CAPACITY = 50_000;

/**
 * What earlier runs found out, in one small file. Every record carries its own reads and is checked against them,
 * so a file that is lost, old or overwritten by a parallel build can cost time and never correctness.
 */
export class State {
  readonly #stamps: Stamps;
  readonly #records: Map<string, Recorded<unknown>>;
  readonly #changed = new Set<string>();
  #restamped = false;
  #latest: Snapshot | undefined;
  #capacity = CAPACITY;
  /** Of the file as this process last saw it. */
  #identity: string | undefined;

  /** With no folder, it lives in memory only. */
  constructor(
    private readonly folder: string | undefined,
    private readonly fileName: string,
  ) {
    this.#identity = folder && identityOf(join(folder, fileName));
    const saved = this.#load();
    this.#stamps = new Map(saved?.stamps);
    this.#records = new Map(saved?.records);
  }

  snapshot(root: string): Snapshot {
    const onStamp = (): void => {
      this.#restamped = true;
    };
    this.#makeRoom();
    this.#latest = new Snapshot(root, this.#stamps, onStamp, {
      get: (name) => this.get(`shared ${name}`)?.reads,
      set: (name, reads) => this.set(`shared ${name}`, { reads, value: null }),
    });
    return this.#latest;
  }

  get<T>(key: string): Recorded<T> | undefined {
    return this.#records.get(key) as Recorded<T> | undefined;
  }

  /** What follows the prefix in each key that has it. */
  keys(prefix: string): string[] {
    return [...this.#records.keys()].flatMap((key) => (key.startsWith(prefix) ? key.slice(prefix.length) : []));
  }

  set<T>(key: string, record: Recorded<T>): void {
    this.#records.delete(key);
    this.#records.set(key, record);
    this.#changed.add(key);
  }

  /** The value under a key, if all that it rests on is unchanged. */
  getIfFresh<T>(key: string, into: Recorder): T | undefined {
    const known = this.get<T>(key);
    if (!known || into.snapshot.firstChange(known.reads) !== undefined) return undefined;
    into.absorb(known.reads);
    return known.value;
  }

  /** The result of `compute`, which runs only if something that it read last time has changed. */
  remember<T>(key: string, into: Recorder, compute: (recorder: Recorder) => T): T {
    const known = this.getIfFresh<T>(key, into);
    if (known !== undefined) return known;
    const recorder = new Recorder(into.snapshot);
    try {
      const value = compute(recorder);
      this.set(key, { reads: recorder.reads, value });
      return value;
    } finally {
      into.absorb(recorder.reads);
    }
  }

  /** Writes this process's changes over what is on disk now, which a parallel build may have added to. */
  save(): void {
    if (!this.folder || (this.#changed.size === 0 && !this.#restamped)) return;
    const path = join(this.folder, this.fileName);
    const records = new Map((identityOf(path) !== this.#identity && this.#load()?.records) || this.#records);
    for (const [key, record] of this.#records) {
      if (!this.#changed.has(key)) continue;
      records.delete(key);
      records.set(key, record);
    }
    const capacity = this.#makeRoom();
    const saved: Saved = { stamps: [...this.#stamps].slice(-capacity), records: [...records].slice(-capacity) };
    const body = JSON.stringify(saved);
    this.#changed.clear();
    this.#restamped = false;
    prepareCacheFolder(this.folder);
    writeWhole(path, `${SOURCE_HASH}\n${body}\n${body}`);
    for (const [key, record] of records) this.#records.set(key, record);
    this.#identity = identityOf(path);
  }

  /** A large site must not lose on each run what the next one needs. */
  #makeRoom(): number {
    this.#capacity = Math.max(this.#capacity, 3 * (this.#latest?.size ?? 0));
    return this.#capacity;
  }

  /**
   * The file holds the release that wrote it, then the body twice: damage makes the copies differ. A checksum would be
   * smaller, but loading node:crypto for it would add a tenth to a build with nothing to do.
   */
  #load(): Saved | undefined {
    if (!this.folder) return undefined;
    try {
      const bytes = readFileSync(join(this.folder, this.fileName));
      const [start, middle] = [bytes.indexOf(0x0a) + 1, bytes.lastIndexOf(0x0a)];
      const body = bytes.subarray(start, middle);
      const isWhole = bytes.toString('latin1', 0, start - 1) === SOURCE_HASH && body.equals(bytes.subarray(middle + 1));
      return isWhole ? JSON.parse(body.toString()) : undefined;
    } catch {
      return undefined;
    }
  }
}

function identityOf(path: string): string | undefined {
  const stats = statOf(path);
  return stats && `${stats.ino} ${stats.ctimeMs}`;
}
