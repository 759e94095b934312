import { dirname } from 'node:path';
import { Project } from '../build/project.js';
import { findConfig } from '../config/find.js';
import type { Overrides } from '../config/settings.js';
import type { Terminal } from './terminal.js';

/** What every command is given. */
export interface CommandContext {
  terminal: Terminal;
  config: string | undefined;
}

export function openProject({ terminal, config }: CommandContext, overrides?: Overrides): Project {
  const file = findConfig(process.cwd(), config);
  // Plugins look at the current folder, and a build from a subfolder must give the same result.
  if (config === undefined) process.chdir(dirname(file));
  return new Project({ file }, terminal.log, overrides);
}
