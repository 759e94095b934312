import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { digest } from '../support/digest.js';
import { statOf } from '../support/paths.js';
import { SOURCE_HASH } from '../support/release.js';
import { writeWhole } from '../support/scratch.js';
import { prepareCacheFolder } from './folder.js';
import { Recorder } from './recorder.js';
import { type Reads, Snapshot } from './snapshot.js';
import { type SavedStamps, Stamps } from './stamps.js';

/** A result together with the reads that it rests on. */
export interface Recorded<T> {
  reads: Reads;
  value: T;
}

interface Saved {
  stamps: SavedStamps;
  records: [string, Recorded<unknown>][];
}

/** Past this many, unless a run needs more, the stamps and records that were set longest ago go. That only costs work. */
const CAPACITY = 50_000;
const LARGE = 1e6;
/** Parsing a byte of a source takes about so many times as long as writing a byte of the state. */
const COST_OF_READING = 20;
const BYTES_FOR_OPENING = 1000;

/**
 * What earlier runs found out, in one file. Every record carries its own reads and is checked against them,
 * so a file that is lost, old or overwritten by a parallel build can cost time and never correctness.
 */
export class State {
  readonly #stamps: Stamps;
  readonly #records: Map<string, Recorded<unknown>>;
  readonly #changed = new Set<string>();
  #latest: Snapshot | undefined;
  #capacity = CAPACITY;
  /** In bytes: the files that were read since the last save, and the state's own file. */
  #unsavedWork = 0;
  #size = 0;
  /** Of the file as this process last saw it. */
  #identity: string | undefined;

  /** With no folder, it lives in memory only. */
  constructor(
    private readonly folder: string | undefined,
    private readonly fileName: string,
  ) {
    this.#identity = folder && identityOf(join(folder, fileName));
    const saved = this.#load();
    this.#stamps = new Stamps(saved?.stamps);
    this.#records = new Map(saved?.records);
  }

  snapshot(root: string): Snapshot {
    this.#makeRoom();
    this.#latest = new Snapshot(root, this.#stamps, {
      get: (name) => this.get(`shared ${name}`)?.reads,
      set: (name, reads) => this.set(`shared ${name}`, { reads, value: null }),
    });
    this.#latest.onRead = (size) => {
      this.#unsavedWork += size + BYTES_FOR_OPENING;
    };
    return this.#latest;
  }

  get<T>(key: string): Recorded<T> | undefined {
    return this.#records.get(key) as Recorded<T> | undefined;
  }

  /** What follows the prefix in each key that has it. */
  keys(prefix: string): string[] {
    return [...this.#records.keys()].filter((key) => key.startsWith(prefix)).map((key) => key.slice(prefix.length));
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

  /** For a state whose records all come from reading files. A large one costs more to write than a few files to read again. */
  saveIfWorthIt(): void {
    if (this.#size < LARGE || this.#unsavedWork * COST_OF_READING > this.#size) this.save();
  }

  /** Writes this process's changes over what is on disk now, which a parallel build may have added to. */
  save(): void {
    if (!this.folder || (this.#changed.size === 0 && !this.#stamps.hasChanged)) return;
    const path = join(this.folder, this.fileName);
    const ofOtherBuild = identityOf(path) === this.#identity ? undefined : this.#load();
    const records = new Map(ofOtherBuild?.records ?? this.#records);
    for (const [key, record] of this.#records) {
      if (!this.#changed.has(key)) continue;
      records.delete(key);
      records.set(key, record);
    }
    const capacity = this.#makeRoom();
    const saved: Saved = { stamps: this.#stamps.save(capacity), records: [...records].slice(-capacity) };
    const body = Buffer.from(JSON.stringify(saved));
    this.#changed.clear();
    this.#unsavedWork = 0;
    this.#size = body.length;
    prepareCacheFolder(this.folder);
    writeWhole(path, Buffer.concat([Buffer.from(`${SOURCE_HASH}\n`), body, Buffer.from('\n'), checkOf(body)]));
    for (const [key, record] of records) this.#records.set(key, record);
    this.#identity = identityOf(path);
  }

  /** A large site must not lose on each run what the next one needs. */
  #makeRoom(): number {
    this.#capacity = Math.max(this.#capacity, 3 * (this.#latest?.size ?? 0));
    return this.#capacity;
  }

  /** The file has three lines: the release that wrote it, the body, and a check of the body. */
  #load(): Saved | undefined {
    if (!this.folder) return undefined;
    try {
      const bytes = readFileSync(join(this.folder, this.fileName));
      const [start, middle] = [bytes.indexOf(0x0a) + 1, bytes.lastIndexOf(0x0a)];
      const body = bytes.subarray(start, middle);
      const isWhole =
        bytes.toString('latin1', 0, start - 1) === SOURCE_HASH && checkOf(body).equals(bytes.subarray(middle + 1));
      if (!isWhole) return undefined;
      this.#size = body.length;
      return JSON.parse(body.toString());
    } catch {
      return undefined;
    }
  }
}

/** A small body is its own check, since loading node:crypto would add a tenth to a build with nothing to do. */
function checkOf(body: Buffer): Buffer {
  return body.length < LARGE ? body : Buffer.from(digest(body));
}

function identityOf(path: string): string | undefined {
  const stats = statOf(path);
  return stats && `${stats.ino} ${stats.ctimeMs}`;
}
