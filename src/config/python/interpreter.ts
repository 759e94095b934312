import { join, resolve } from 'node:path';
import { findProgram } from '../../cache/installed.js';
import type { Recorder } from '../../cache/recorder.js';
import { DefinitionError } from '../../support/errors.js';

/** The active virtual environment, or else the project's own, or else the system's Python. */
export function findInterpreter(named: string | undefined, recorder: Recorder): string {
  const inside = process.platform === 'win32' ? ['Scripts/python.exe', 'python.exe'] : ['bin/python'];
  // On Windows the other two are often only a pointer to the store.
  const programs = [...(process.platform === 'win32' ? ['py'] : []), 'python3', 'python'];
  const homes = [process.env.VIRTUAL_ENV, '.venv', 'venv', 'env', process.env.CONDA_PREFIX].flatMap((home) =>
    home ? resolve(recorder.root, home) : [],
  );
  const found = named
    ? findProgram(named, recorder.root)
    : (homes.flatMap((home) => inside.map((name) => join(home, name))).find((path) => recorder.isFile(path)) ??
      programs.map((name) => findProgram(name, recorder.root)).find(Boolean));
  if (found) return found;
  throw new DefinitionError({
    message: `${named ?? 'Python'} was not found, and the "python" setting needs it`,
    cure: 'Activate the virtual environment, or set python: { environment, interpreter }.',
  });
}
