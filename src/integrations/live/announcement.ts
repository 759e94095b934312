// Keeps the live file beside the manifest for as long as the live server runs.

import { existsSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Cycle } from '../../environment/watch/watch.js';
import { backUp } from '../../output/backup.js';
import { formatLiveFile, type LiveFile, liveFileOf, readLiveFile } from '../../output/live-file.js';
import { writeWhole } from '../../support/scratch.js';

export class Announcement {
  readonly #content: string;
  readonly #keeper: NodeJS.Timeout;
  #file: string | undefined;

  constructor(
    private readonly script: string,
    command: LiveFile['command'],
  ) {
    this.#content = formatLiveFile(script, command);
    this.#keeper = setInterval(() => this.#restore(), 250).unref();
    process.on('exit', () => this.#withdraw());
  }

  update({ session, warn }: Cycle): void {
    const file = session ? liveFileOf(session.definitions.settings) : this.#file;
    const isKnown = file === this.#file;
    if (!isKnown) this.#withdraw();
    this.#file = file;
    if (!file || (isKnown && existsSync(file))) return;
    if (session && !readLiveFile(file)) warn(backUp(file, session.project.root));
    writeWhole(file, this.#content);
  }

  close(): void {
    clearInterval(this.#keeper);
    this.#withdraw();
  }

  /** Another watch may have taken the file over. It is not fought for it, and removes it when it ends. */
  #restore(): void {
    const file = this.#file;
    try {
      if (file && !existsSync(file) && existsSync(dirname(file))) writeWhole(file, this.#content);
    } catch {
      // The next build writes it too, and reports why it cannot.
    }
  }

  #withdraw(): void {
    if (this.#file && readLiveFile(this.#file)?.script === this.script) rmSync(this.#file, { force: true });
  }
}
