// Names that only webpack defines. They build, and then throw in the browser.

import { webpackNamesIn } from '../../languages/js/webpack-names.js';
import { locateOffset } from '../../support/errors.js';
import { type ModuleBuild, nameOfId } from './build.js';
import { locateInSource } from './messages.js';

type BuildParts = Pick<ModuleBuild, 'context' | 'define' | 'maps' | 'realRoot'>;

function cureOf(name: string): string {
  if (name === 'global') return "Write globalThis, or add this to the filter: define: { global: 'globalThis' }.";
  if (name === '__webpack_public_path__') return 'Remove it. Chunks and images are found from the URL of the script.';
  return name.startsWith('require.') ? 'Write import("./file.js").' : 'Remove it.';
}

export function warnOfWebpackNames(code: string, id: string, build: BuildParts): void {
  for (const [name, start] of webpackNamesIn(code)) {
    if (Object.hasOwn(build.define, name)) continue;
    const { line = 1, column = 1 } = locateOffset(nameOfId(id, build), code, start);
    const location = locateInSource(id, line, column - 1, build);
    build.context.warn(`${name} is webpack's, and is not defined in the browser`, location, cureOf(name));
  }
}
