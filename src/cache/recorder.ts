import { nameFrom } from '../support/paths.js';
import { type Content, isHash, MISSING, type ReadKind, type Reads, type Snapshot, splitRead } from './snapshot.js';

/** No later look finds this, so a result that rests on it is stale. */
export const CHANGED_WHILE_READ = 'changed while it was read';

/**
 * Reads through a snapshot and keeps the record. That one record is a cache entry's validity check, the updater's
 * input, the watch list and the text of "why": whatever is read past it can go stale unnoticed.
 */
export class Recorder {
  readonly reads: Reads = {};

  constructor(readonly snapshot: Snapshot) {}

  get root(): string {
    return this.snapshot.root;
  }

  read(path: string): Content {
    const read = `file:${nameFrom(this.root, path)}`;
    try {
      const content = this.snapshot.read(path);
      this.#keep(read, content.hash);
      return content;
    } catch (error) {
      this.#keep(read, this.snapshot.look(read));
      throw error;
    }
  }

  /** Reads a file now, unless its stamp vouches for its hash; then only if its bytes turn out to be needed. */
  open(path: string, name: string): { content: Content } | { lazy: { hash: string; read(): Content } } {
    if (!this.snapshot.hasStamp(name) || !isHash(this.note('file', name))) return { content: this.read(path) };
    return { lazy: { hash: this.note('file', name), read: () => this.read(path) } };
  }

  /** Records a read of something with a path, and returns what it found. */
  notePath(kind: 'file' | 'probe' | 'folder' | 'listing' | 'link' | 'site', path: string): string {
    return this.note(kind, nameFrom(this.root, path));
  }

  note(kind: ReadKind, name: string): string {
    const found = this.snapshot.look(`${kind}:${name}`);
    this.#keep(`${kind}:${name}`, found);
    return found;
  }

  isFile(path: string): boolean {
    return this.notePath('probe', path) === 'file';
  }

  isFolder(path: string): boolean {
    return this.notePath('probe', path) === 'folder';
  }

  absorb(reads: Reads): void {
    for (const read in reads) this.#keep(read, reads[read] ?? MISSING);
  }

  /** Two answers to one question mean an edit during the build. */
  #keep(read: string, found: string): void {
    const earlier = this.reads[read] ?? found;
    this.reads[read] = earlier === found ? found : CHANGED_WHILE_READ;
  }
}

/** Puts a changed read into words. */
export function describeChange(read: string, before: string, now: string): string {
  const [kind, name] = splitRead(read);
  if (kind === 'env') return `the environment variable${name ? ` ${name}` : 's'} changed`;
  if (kind === 'shared') return 'another entry that it shares chunks with was built since';
  if (kind === 'cwd') return 'the current folder changed';
  if (kind === 'process') return 'it was built by plugins that had run before, and may have remembered something';
  if (kind === 'lockfiles') return 'the installed packages changed';
  if (kind === 'site') return `the site publishes ${name} in another way`;
  if (now === MISSING) return `${name} is gone`;
  if (before === MISSING) return `${name} appeared`;
  if (kind === 'library' || kind === 'peer') return `${name} went from ${before} to ${now}`;
  return kind === 'folder' || kind === 'listing' ? `the files in ${name || '.'} changed` : `${name} changed`;
}
