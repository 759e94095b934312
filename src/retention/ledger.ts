import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CACHE_FILES, prepareCacheFolder } from '../cache/folder.js';
import { writeWhole } from '../support/scratch.js';

/** `name` is from the project's folder. `series` is the name that all versions of an output share. */
export type LedgerFile = [name: string, hash: string, series?: string | null];

/** One published version: an output with all that it needs. */
export interface LedgerEntry {
  /** The config that published it, since several may share one cache. */
  owner: string;
  files: LedgerFile[];
  /** It lists files by themselves, as an earlier release did, and so does not say what an output needs. */
  partial?: boolean;
}

/** The versions that this tool published, oldest first. It lies in the cache, so it may be lost at any time. */
export class Ledger {
  readonly #path: string | undefined;

  constructor(private readonly folder: string | undefined) {
    this.#path = folder && join(folder, CACHE_FILES.ledger);
  }

  read(): LedgerEntry[] {
    try {
      return this.#path ? readFileSync(this.#path, 'utf8').split('\n').flatMap(parseLine) : [];
    } catch {
      return [];
    }
  }

  /** The leading line break ends a line that a killed process left unfinished. */
  append(entries: readonly LedgerEntry[]): void {
    if (!this.folder || !this.#path || entries.length === 0) return;
    prepareCacheFolder(this.folder);
    appendFileSync(this.#path, `\n${format(entries)}`);
  }

  replace(entries: readonly LedgerEntry[]): void {
    if (this.#path) writeWhole(this.#path, format(entries));
  }
}

const format = (entries: readonly LedgerEntry[]): string => entries.map((entry) => JSON.stringify(entry)).join('\n');

function parseLine(text: string): LedgerEntry[] {
  try {
    const line = JSON.parse(text);
    const entry = Array.isArray(line) ? { owner: line[3] ?? '', files: [line.slice(0, 3)], partial: true } : line;
    return entry.files.every(([name, hash]: unknown[]) => typeof name === 'string' && typeof hash === 'string')
      ? [entry]
      : [];
  } catch {
    return [];
  }
}
