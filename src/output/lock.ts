import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Settings } from '../config/definitions.js';
import { scratchPath, sweep } from '../support/scratch.js';

export const lockFolderOf = ({ manifest, outputDirectory }: Settings): string =>
  manifest ? dirname(manifest) : outputDirectory;

/**
 * Runs `task` while no other process runs one for this folder. Each contender puts down a ticket and goes ahead only if
 * it then sees no other. A ticket names its process, so a killed holder's is void at once; the lock libraries can only
 * wait for such a lock to grow old. `task` is synchronous, so the lock is never held while waiting for something else.
 */
export async function whileLocked<T>(folder: string, task: () => T): Promise<T> {
  mkdirSync(folder, { recursive: true });
  for (let attempt = 1; ; attempt++) {
    const ticket = scratchPath(folder, 'lock');
    writeFileSync(ticket, '');
    try {
      if (sweep(folder).every((path) => path === ticket || !path.endsWith('.lock'))) return task();
    } finally {
      rmSync(ticket, { force: true });
    }
    await new Promise((resume) => setTimeout(resume, Math.random() * Math.min(5 * attempt, 100)));
  }
}
