// Most configs are one file of plain JavaScript. Starting esbuild for such a file would add a tenth to a cold build.

import { compileError } from '../../languages/js/parsers.js';

/**
 * A config and the local files it imports, as the body of an async function that holds no absolute path.
 * A module would need Node's module loader, which is slow to start and never lets go of what it has loaded.
 */
export interface CompiledScript {
  code: string;
  /** Absent if the code has the lines of the config's file. */
  map?: string;
  /** The packages it imports, each with a hash of its description. */
  packages: Record<string, string>;
  reachesOutside: boolean;
}

const OWN_IMPORT = /^import \{ ?defineConfig ?\} from (["'])assetwright\1;?$/m;
const EXPORT = /^export default/m;
/** What only the compiler can follow, or a `<` that TypeScript may read as the start of a type. */
const NEEDS_COMPILER = /\b(import|export|require|module\.exports|exports|__dirname|__filename)\b|<|^#!/;

/** Whether code names anything through which it could get at a file or a variable. */
export const reachesOutside = (code: string): boolean =>
  /\b(process|global(This)?|_*require|__ownImport|eval|Function|constructor)\b|load\("(?!assetwright")/.test(code);

/** Nothing, unless the text has a default export, and imports at most `defineConfig`. No line or column moves. */
export function compilePlainScript(text: string): CompiledScript | undefined {
  const body = text.replace(OWN_IMPORT, 'const defineConfig = (config) => config;').replace(EXPORT, 'var __given  =');
  if (!EXPORT.test(text) || NEEDS_COMPILER.test(body)) return undefined;
  const code = `${body}\n;__config.give(__given);`;
  if (compileError(`'use strict';${code}`)) return undefined;
  return { code, packages: {}, reachesOutside: reachesOutside(code) };
}
