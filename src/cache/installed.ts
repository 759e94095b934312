// What is installed: the lockfiles and the programs that a result may rest on.

import { existsSync, statSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { packageFolders } from '../support/packages.js';
import { ancestorsOf } from '../support/paths.js';

/** npm's own copy in `node_modules` says what is installed, which a lockfile that was just pulled does not. */
const LOCKFILES = [
  'package-lock.json',
  'npm-shrinkwrap.json',
  'yarn.lock',
  'pnpm-lock.yaml',
  'bun.lock',
  'bun.lockb',
  'node_modules/.package-lock.json',
  'node_modules/.pnpm/lock.yaml',
  'node_modules/.yarn-integrity',
  'node_modules/.yarn-state.yml',
];

/** The lockfiles of the project, and of a workspace that it is a part of. */
export function lockfilesOf(root: string): string[] {
  return ancestorsOf(root).flatMap((folder) => LOCKFILES.map((name) => join(folder, name)).filter(existsSync));
}

/** Finds a program as a shell would, with the project's own `node_modules/.bin` first. */
export function findProgram(name: string, root: string): string | undefined {
  const folders = /[/\\]/.test(name)
    ? [root]
    : [...packageFolders(root, '.bin'), ...(process.env.PATH ?? '').split(delimiter).filter(Boolean)];
  const endings = process.platform === 'win32' ? [...(process.env.PATHEXT ?? '.EXE;.CMD').split(';'), ''] : [''];
  return folders
    .flatMap((folder) => endings.map((ending) => resolve(folder, name + ending)))
    .find((path) => existsSync(path) && statSync(path).isFile());
}
