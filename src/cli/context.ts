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
  return new Project({ file: findConfig(process.cwd(), config) }, terminal.log, overrides);
}
