import { resolve } from 'node:path';
import type { ValuesOf } from '../../config/checking/shapes.js';
import {
  anything,
  dottedName,
  flag,
  listOf,
  oneOf,
  recordOf,
  size,
  text,
  texts,
} from '../../config/checking/shapes.js';
import type { Aliases } from '../../pipeline/aliases.js';
import { escapeRegExp, toPosix } from '../../support/paths.js';
import type { CompilerOptions } from '../esbuild/tsconfig.js';

export const MODULE_OPTIONS = {
  format: oneOf('iife', 'esm'),
  split: flag,
  globalName: dottedName,
  external: listOf(text),
  define: recordOf(text),
  alias: recordOf(text),
  inject: recordOf(texts),
  plugins: listOf(anything),
  inlineLimit: size,
  loadPaths: texts,
};

export type ModuleOptions = ValuesOf<typeof MODULE_OPTIONS>;

/** A value is a module, or a module and the name of one of its exports. */
export function injectionsOf({ inject = {} }: ModuleOptions, root: string): Record<string, [string, string]> {
  const entries = Object.entries(inject).map(([name, value]) => {
    const [from = '', exported = 'default'] = [value].flat();
    return [name, [from.startsWith('.') ? toPosix(resolve(root, from)) : from, exported]];
  });
  return Object.fromEntries(entries);
}

/** Packages read variables that no browser has. A page may define `process` for them, and so may `inject`. */
export function definesOfVariables({ inject = {} }: ModuleOptions): Record<string, string> {
  const variables = '(Object(globalThis.process).env || {})';
  return 'process' in inject ? {} : { 'process.env': variables, 'global.process.env': variables };
}

/** A package's name covers the paths in it, and `*` stands for any text. A URL is always left to the browser. */
export function externalPatternsOf(names: readonly string[] = []): RegExp[] {
  const patterns = names.map(
    (name) => `^${escapeRegExp(name).replaceAll('\\*', '.*')}${name.endsWith('/') ? '' : '(/|$)'}`,
  );
  return [/^(https?:)?\/\//, ...patterns.map((pattern) => new RegExp(pattern))];
}

export function aliasesOfOptions({ alias = {} }: ModuleOptions, root: string): Aliases {
  return Object.entries(alias).map(([name, target]) => [name, target.startsWith('.') ? resolve(root, target) : target]);
}

/** Those of Vite's that are no regular expressions. */
export function aliasesByName(aliases: readonly { find: unknown; replacement: string }[]): Aliases {
  const byName: [string, string][] = [];
  for (const { find, replacement } of aliases) if (typeof find === 'string') byName.push([find, replacement]);
  return byName;
}

export function aliasesOfPaths({ paths = {} }: CompilerOptions): Aliases {
  const withoutStar = (text: string): string => text.replace(/[/\\]\*$/, '');
  const aliases: [string, string][] = [];
  for (const [pattern, [place]] of Object.entries(paths))
    if (place && !withoutStar(pattern).includes('*')) aliases.push([withoutStar(pattern), withoutStar(place)]);
  return aliases;
}
