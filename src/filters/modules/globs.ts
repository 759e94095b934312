// The files that `import.meta.glob` and computed paths stand for. Every folder that is listed is recorded.

import { dirname, isAbsolute, join, resolve } from 'node:path';
import { glob } from '../../cache/glob.js';
import { expandAlias } from '../../pipeline/aliases.js';
import { loadLibrary, packageFolders, splitSpecifier } from '../../support/packages.js';
import { byCodePoint, nameFrom } from '../../support/paths.js';
import type { ModuleBuild } from './build.js';

type BuildParts = Pick<ModuleBuild, 'context' | 'folderAliases'>;

export interface GlobOptions {
  eager?: boolean;
  import?: string;
  query?: string | Record<string, string | number | boolean>;
  as?: string;
  base?: string;
  exhaustive?: boolean;
}

export const GLOB_OPTIONS = ['eager', 'import', 'query', 'as', 'base', 'exhaustive'];

/** A path from a folder, as an import must spell it. */
export function specifierOf(folder: string, path: string): string {
  const name = nameFrom(folder, path);
  return name.startsWith('../') || isAbsolute(name) ? name : `./${name}`;
}

/** The folder that a path starts from, and the rest of it: an alias's, the project's, a package's, or else `folder`. */
export function startOf(
  path: string,
  folder: string,
  { context, folderAliases }: BuildParts,
): [folder: string, rest: string] | undefined {
  if (path.startsWith('.')) return [folder, path];
  for (const alias of folderAliases) {
    const isFolder = isAbsolute(alias[1]) && expandAlias(path, [alias]) !== undefined;
    if (isFolder) return [alias[1], path.slice(alias[0].length).replace(/^\//, '')];
  }
  if (/^(\/|\*\*)/.test(path)) return [context.root, path.replace(/^\//, '')];
  const [name, rest] = splitSpecifier(path);
  const home = rest ? packageFolders(folder, name).find((each) => context.recorder.isFolder(each)) : undefined;
  return home ? [home, rest] : undefined;
}

function matching(folder: string, pattern: string, { context }: BuildParts, exhaustive = false): string[] {
  const ignore = exhaustive || pattern.includes('node_modules') ? [] : ['**/node_modules/**'];
  const [, up = '', rest = ''] = /^((?:\.\.?\/)*)(.*)/s.exec(pattern) ?? [];
  const base = resolve(folder, up);
  return glob(context.recorder, base, rest, 'listing', { dot: exhaustive, ignore }).map((name) => join(base, name));
}

/** What `import.meta.glob` matches: each file by the key that Vite gives it. Undefined if a pattern leads nowhere. */
export function matchGlobs(
  patterns: readonly string[],
  options: GlobOptions,
  importer: string,
  build: BuildParts,
): Map<string, string> | undefined {
  const { root } = build.context;
  const { base, exhaustive } = options;
  const folder = base === undefined ? dirname(importer) : join(base.startsWith('/') ? root : dirname(importer), base);
  const included = patterns.filter((each) => !each.startsWith('!'));
  const starts = included.map((pattern) => startOf(pattern, folder, build));
  if (starts.includes(undefined)) return undefined;
  const paths = new Set(starts.flatMap((start) => (start ? matching(...start, build, exhaustive) : [])));
  const { isMatch } = loadLibrary<typeof import('picomatch')>('picomatch');
  for (const pattern of patterns.filter((each) => each.startsWith('!')).map((each) => each.slice(1))) {
    const [from, rest] = startOf(pattern, folder, build) ?? [folder, pattern];
    const [, up = '', inner = ''] = /^((?:\.\.?\/)*)(.*)/s.exec(rest) ?? [];
    for (const path of paths) {
      const name = nameFrom(resolve(from, up), path);
      if (isMatch(pattern.startsWith('**') ? name.replace(/^(\.\.\/)+/, '') : name, inner, { dot: true }))
        paths.delete(path);
    }
  }
  paths.delete(importer);
  const isRelative = base !== undefined || patterns.every((each) => /^[.!]/.test(each));
  const keyOf = (path: string): string =>
    isRelative ? specifierOf(folder, path) : specifierOf(root, path).replace(/^\.\//, '/');
  return new Map([...paths].sort(byCodePoint).map((path) => [keyOf(path), path]));
}

/** The files that a computed path can name, by the text that names each. A variable after a slash may hold slashes. */
export function matchComputed(parts: readonly string[], importer: string, build: BuildParts): Map<string, string> {
  const [head = '', ...tails] = parts;
  const prefix = head.slice(0, head.lastIndexOf('/') + 1);
  const [folder, rest] = startOf(`${prefix}x`, dirname(importer), build) ?? [dirname(importer), `${prefix}x`];
  const base = dirname(resolve(folder, rest));
  const literal = (text: string): string => text.replace(/[*?[\]{}()!|+@\\]/g, '\\$&');
  const name = [head.slice(prefix.length), ...tails].map(literal).join('*').replace(/\*+/g, '*');
  const paths = matching(base, head === prefix ? `**/${name}` : name, build).filter((path) => path !== importer);
  return new Map(paths.map((path) => [prefix + nameFrom(base, path), path]));
}

/** What stands for a call of `import.meta.glob`, and the imports that it needs above it. Their names start with `prefix`. */
export function codeOfGlob(
  files: ReadonlyMap<string, string>,
  options: GlobOptions,
  folder: string,
  prefix: string,
): { imports: string; value: string } {
  const { import: exported = options.as && 'default' } = options;
  const member = exported && exported !== '*' ? JSON.stringify(exported) : undefined;
  let imports = '';
  const fields: string[] = [];
  for (const [key, path] of files) {
    const specifier = JSON.stringify(specifierOf(folder, path) + queryOf(options));
    const local = `${prefix}_${fields.length}`;
    const binding = member ? `{ ${member} as ${local} }` : `* as ${local}`;
    const lazy = `() => import(${specifier})${member ? `.then((module) => module[${member}])` : ''}`;
    if (options.eager) imports += `import ${binding} from ${specifier};`;
    fields.push(`${JSON.stringify(key)}: ${options.eager ? local : lazy}`);
  }
  return { imports, value: `Object.assign({ ${fields.join(', ')} })` };
}

/** With its question mark, unless it is empty. */
function queryOf({ as = '', query = as }: GlobOptions): string {
  const pairOf = (pair: [string, unknown]): string => pair.join('=').replace(/=(true)?$/, '');
  const text = typeof query === 'string' ? query : Object.entries(query).map(pairOf).join('&');
  return text.replace(/^\??(?=.)/, '?');
}
