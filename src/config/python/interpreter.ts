import { resolve } from 'node:path';
import { findProgram } from '../../cache/installed.js';
import type { Recorder } from '../../cache/recorder.js';
import { DefinitionError } from '../../support/errors.js';

/** The active virtual environment, or else the project's own, or else the system's Python. */
export function findInterpreter(named: string | undefined, recorder: Recorder): string {
  const found = named ? findProgram(named, recorder.root) : (findInEnvironments(recorder) ?? findOnPath(recorder.root));
  if (found) return found;
  throw new DefinitionError({
    message: `${named ?? 'Python'} was not found, and the "python" setting needs it`,
    cure: 'Activate the virtual environment, or set python: { environment, interpreter }.',
  });
}

function findInEnvironments(recorder: Recorder): string | undefined {
  const { VIRTUAL_ENV, CONDA_PREFIX } = process.env;
  const homes = [VIRTUAL_ENV, '.venv', 'venv', 'env', CONDA_PREFIX].filter(Boolean) as string[];
  const names = process.platform === 'win32' ? ['Scripts/python.exe', 'python.exe'] : ['bin/python'];
  const paths = homes.flatMap((home) => names.map((name) => resolve(recorder.root, home, name)));
  return paths.find((path) => recorder.isFile(path));
}

function findOnPath(root: string): string | undefined {
  // On Windows the other two are often only a pointer to the store.
  const names = process.platform === 'win32' ? ['py', 'python3', 'python'] : ['python3', 'python'];
  return names.map((name) => findProgram(name, root)).find(Boolean);
}
