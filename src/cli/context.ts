import { dirname } from 'node:path';
import type { Overrides } from '../config/checking/settings.js';
import { findConfig } from '../config/loading/find.js';
import { Project } from '../environment/project.js';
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
  const project = new Project({ file, ownApi: () => import('../index.js') }, terminal.log, overrides);
  project.onEncoded = () => terminal.noteEncoded();
  return project;
}
