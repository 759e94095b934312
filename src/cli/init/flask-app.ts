// Finds a Flask app in a project's source, so that Python can then be asked about it.

import { posix } from 'node:path';

export interface PythonFile {
  name: string;
  text: string;
}

/** What ends the `python` setting when only the user knows the factory's arguments. */
export const UNKNOWN_ARGUMENTS = '("…")';

export const makesApp = ({ text }: PythonFile): boolean => /=\s*(flask\.)?Flask\(/.test(text);

export const staticFolderOf = ({ name, text }: PythonFile): string =>
  posix.join(posix.dirname(name), /static_folder\s*=\s*["']([^"']+)/.exec(text)?.[1] ?? 'static');

const moduleOf = ({ name }: PythonFile): string => name.replace(/(\/__init__)?\.py$/, '').replaceAll('/', '.');

/** The app as the `python` setting names it: `module:name`, or `module:factory()`. */
export function applicationOf(app: PythonFile, files: readonly PythonFile[]): string {
  const global = /^(\w+)\s*=\s*(flask\.)?Flask\(/m.exec(app.text)?.[1];
  if (global) return `${moduleOf(app)}:${global}`;

  const definitions = app.text.slice(0, app.text.search(/Flask\(/)).matchAll(/^def (\w+)\(([^,)]*)/gm);
  const [, factory = 'create_app', firstParameter = ''] = [...definitions].at(-1) ?? [];
  const needsArguments = firstParameter.trim() !== '' && !/[=*]/.test(firstParameter);
  if (!needsArguments) return `${moduleOf(app)}:${factory}()`;

  // Some module calls it with the right arguments, as wsgi.py does.
  const call = new RegExp(`^(\\w+)\\s*=\\s*${factory}\\(`, 'm');
  for (const file of files) {
    const made = call.exec(file.text)?.[1];
    if (made) return `${moduleOf(file)}:${made}`;
  }
  return `${moduleOf(app)}:${factory}${UNKNOWN_ARGUMENTS}`;
}
