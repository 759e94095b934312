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
import type { Aliases } from '../../support/aliases.js';
import { escapeRegExp } from '../../support/paths.js';
import type { CompilerOptions } from '../esbuild/tsconfig.js';

export const MODULE_OPTIONS = {
  format: oneOf('iife', 'esm'),
  split: flag,
  globalName: dottedName,
  external: listOf(text),
  define: recordOf(text),
  alias: recordOf(text),
  plugins: listOf(anything),
  inlineLimit: size,
  loadPaths: texts,
};

export type ModuleOptions = ValuesOf<typeof MODULE_OPTIONS>;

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

export function aliasesOfPaths({ paths = {} }: CompilerOptions): Aliases {
  const withoutStar = (text: string): string => text.replace(/[/\\]\*$/, '');
  return Object.entries(paths).flatMap(([pattern, [place]]) =>
    place && !withoutStar(pattern).includes('*') ? [[withoutStar(pattern), withoutStar(place)] as const] : [],
  );
}
