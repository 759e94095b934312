import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CACHE_FILES, prepareCacheFolder } from '../cache/folder.js';
import { writeWhole } from '../support/scratch.js';

/** `name` is from the project's folder. `owner` stands for the config, since several may share one cache. */
export type LedgerLine = [name: string, hash: string, series: string | undefined, owner: string];

/** The files that this tool wrote, oldest first. Without it, those that are named by their hash can still be told. */
export class Ledger {
  readonly #path: string | undefined;

  constructor(private readonly folder: string | undefined) {
    this.#path = folder && join(folder, CACHE_FILES.ledger);
  }

  read(): LedgerLine[] {
    try {
      return this.#path ? readFileSync(this.#path, 'utf8').split('\n').flatMap(parseLine) : [];
    } catch {
      return [];
    }
  }

  /** The leading line break ends a line that a killed process left unfinished. */
  append(lines: readonly LedgerLine[]): void {
    if (!this.folder || !this.#path || lines.length === 0) return;
    prepareCacheFolder(this.folder);
    appendFileSync(this.#path, `\n${format(lines)}`);
  }

  replace(lines: readonly LedgerLine[]): void {
    if (this.#path) writeWhole(this.#path, format(lines));
  }
}

function format(lines: readonly LedgerLine[]): string {
  return lines.map((line) => JSON.stringify(line)).join('\n');
}

function parseLine(text: string): LedgerLine[] {
  try {
    const [name, hash, series, owner = ''] = text ? JSON.parse(text) : [];
    return typeof name === 'string' && typeof hash === 'string' ? [[name, hash, series ?? undefined, owner]] : [];
  } catch {
    return [];
  }
}
