import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Options } from 'fast-glob';
import { decode } from '../../hunks/decode.js';
import { loadLibrary } from '../../support/packages.js';
import { byCodePoint } from '../../support/paths.js';
import { FOREIGN_FOLDERS } from '../template-folders.js';

const SKIPPED = [...FOREIGN_FOLDERS, '**/{tests,test}/**'];

/** A project's files, by their names from its folder. */
export class Files {
  constructor(readonly root: string) {}

  readonly has = (name: string): boolean => existsSync(join(this.root, name));

  /** The shallowest come first. */
  find(pattern: string, options: Options = {}): string[] {
    return loadLibrary<typeof import('fast-glob')>('fast-glob')
      .sync(pattern, { cwd: this.root, ignore: SKIPPED, deep: 4, suppressErrors: true, ...options })
      .sort((a, b) => a.split('/').length - b.split('/').length || byCodePoint(a, b));
  }

  /** What is no text counts as empty. */
  read(name: string): string {
    try {
      return decode(name, readFileSync(join(this.root, name)), { fallback: 'windows-1252' });
    } catch {
      return '';
    }
  }
}
