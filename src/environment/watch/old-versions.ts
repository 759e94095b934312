import { resolve } from 'node:path';
import type { Staged } from '../../output/staging.js';
import { clean } from '../clean.js';
import type { Project } from '../project.js';

const QUIET_MS = 300;
const MOST_WAITING = 40;

/** The versions that one watch wrote and has since replaced. The last of them stay for the pages that are still open. */
export class OldVersions {
  readonly #written = new Set<string>();
  #current: ReadonlySet<string> = new Set();
  #previous: ReadonlySet<string> = new Set();
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly project: Project) {}

  note(staged: readonly Staged[]): void {
    for (const { path, aside, replaces } of staged) if (aside && !replaces) this.#written.add(path);
  }

  /** Removal waits for a pause, so that it holds up no save. */
  async after(current: readonly string[]): Promise<void> {
    if (current.some((path) => !this.#current.has(path))) {
      this.#previous = this.#current;
      this.#current = new Set(current);
    }
    clearTimeout(this.#timer);
    if (this.#outdated(false).length > MOST_WAITING) await this.remove(false);
    else this.#timer = setTimeout(() => void this.remove(false), QUIET_MS).unref();
  }

  async remove(all: boolean): Promise<void> {
    clearTimeout(this.#timer);
    const only = this.#outdated(all);
    if (only.length === 0) return;
    // What cannot be removed now is left for `assets clean`.
    const removed = await clean(this.project, { keep: 0, only }).catch(() => []);
    for (const name of removed) this.#written.delete(resolve(this.project.root, name));
  }

  #outdated(all: boolean): string[] {
    return [...this.#written].filter((path) => !this.#current.has(path) && (all || !this.#previous.has(path)));
  }
}
