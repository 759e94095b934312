import { dirname, isAbsolute, join, resolve } from 'node:path';
import type { TsconfigRaw } from 'esbuild';
import type { StepContext } from '../../pipeline/step-context.js';
import { AssetError, locateOffset } from '../../support/errors.js';
import { exportsOf, loadLibrary, packageFolders, splitSpecifier } from '../../support/packages.js';
import { ancestorsOf, nameFrom, realPathOf } from '../../support/paths.js';

export type CompilerOptions = NonNullable<TsconfigRaw['compilerOptions']>;

/** `paths` start from the final `baseUrl`, or else from the file that gave them. */
type Inherited = CompilerOptions & { pathsFolder?: string };

/** The options of the nearest tsconfig.json or jsconfig.json. It is read here, and not by esbuild, so that it is recorded. */
export function compilerOptionsFor(context: StepContext, source = context.path): CompilerOptions {
  const folders = ancestorsOf(dirname(source ?? join(context.root, 'x')));
  const nearest = folders
    .flatMap((folder) => [join(folder, 'tsconfig.json'), join(folder, 'jsconfig.json')])
    .find(context.exists);
  if (!nearest) return {};
  const file = (source && referenceFor(source, nearest, context, new Set())) || nearest;
  const own = read(file, context, []);
  // A project may keep its `paths` in the file that only lists the others, and then means them for all.
  const shared = own.paths || file === nearest ? {} : pathsIn(read(nearest, context, []));
  const { pathsFolder = '', paths, ...options }: Inherited = { ...shared, ...own };
  const absolute = (places: string[]): string[] =>
    places.map((place) => resolve(options.baseUrl ?? pathsFolder, inConfigFolder(place, file)));
  return {
    ...options,
    paths: paths && Object.fromEntries(Object.entries(paths).map(([pattern, places]) => [pattern, absolute(places)])),
  };
}

const pathsIn = ({ paths, pathsFolder, baseUrl }: Inherited): Inherited => ({ paths, pathsFolder, baseUrl });

/** Of the configs that one lists under `references`, the first that takes in this source. */
function referenceFor(source: string, file: string, context: StepContext, seen: Set<string>): string | undefined {
  seen.add(file);
  for (const { path } of parse(file, context).references ?? []) {
    const place = resolve(dirname(file), path);
    const referenced = [place, join(place, 'tsconfig.json')].find(context.exists);
    if (!referenced || seen.has(referenced)) continue;
    const inner = referenceFor(source, referenced, context, seen);
    if (inner) return inner;
    if (takesIn(source, referenced, context)) return referenced;
  }
  return undefined;
}

function takesIn(source: string, file: string, context: StepContext): boolean {
  const { files, include = files ? [] : ['**/*'], exclude = [] } = parse(file, context);
  const { isMatch } = loadLibrary<typeof import('picomatch')>('picomatch');
  const matches = (pattern: string): boolean => {
    const own = nameFrom(dirname(file), resolve(dirname(file), inConfigFolder(pattern, file)));
    return isMatch(nameFrom(dirname(file), source), own ? [own, `${own}/**`] : '**', { dot: true });
  };
  return (files ?? []).some(matches) || (include.some(matches) && !exclude.some(matches));
}

interface Tsconfig {
  extends?: string | string[];
  compilerOptions?: CompilerOptions;
  references?: { path: string }[];
  files?: string[];
  include?: string[];
  exclude?: string[];
}

/** One step asks for the options of every file that it bundles. */
const parsed = new WeakMap<StepContext, Map<string, Tsconfig>>();

function parse(file: string, context: StepContext): Tsconfig {
  const known = parsed.get(context) ?? new Map<string, Tsconfig>();
  parsed.set(context, known);
  const errors: import('jsonc-parser').ParseError[] = [];
  const options = { allowTrailingComma: true, allowEmptyContent: true };
  const json =
    known.get(file) ??
    loadLibrary<typeof import('jsonc-parser')>('jsonc-parser').parse(context.readFile(file), errors, options) ??
    {};
  if (errors.length > 0)
    throw new AssetError({
      message: 'it is not valid JSON',
      location: locateOffset(context.nameOf(file), context.readFile(file), errors[0]?.offset ?? 0),
    });
  known.set(file, json);
  return json;
}

const inConfigFolder = (path: string, nearest: string): string =>
  path.replace(/^\$\{configDir\}/, () => dirname(nearest));

function read(file: string, context: StepContext, open: readonly string[]): Inherited {
  const refuse = (message: string): AssetError => new AssetError({ message, location: { file: context.nameOf(file) } });
  if (open.includes(file)) throw refuse('it extends itself');
  const json = parse(file, context);
  const options: Inherited = {};
  for (const base of [json.extends ?? []].flat() as string[]) {
    const places =
      base.startsWith('.') || isAbsolute(base)
        ? [resolve(dirname(file), base)]
        : inPackage(base, dirname(realPathOf(file)), context);
    const found = places
      .flatMap((place) => [place, `${place}.json`, join(place, 'tsconfig.json')])
      .find(context.exists);
    if (!found) throw refuse(`it extends ${base}, which does not exist`);
    Object.assign(options, read(found, context, [...open, file]));
  }
  const own: CompilerOptions = json.compilerOptions ?? {};
  const baseUrl =
    typeof own.baseUrl === 'string'
      ? { baseUrl: resolve(dirname(file), inConfigFolder(own.baseUrl, open[0] ?? file)) }
      : {};
  const merged = { ...options, ...own, ...baseUrl, ...(own.paths && { pathsFolder: dirname(file) }) };
  // `null` takes back what a base has set.
  return open.length > 0 ? merged : Object.fromEntries(Object.entries(merged).filter(([, value]) => value !== null));
}

function inPackage(specifier: string, from: string, context: StepContext): string[] {
  const [name, subpath] = splitSpecifier(specifier);
  const folder = packageFolders(from, name).find((each) => context.recorder.isFolder(each));
  if (!folder) return [];
  const file = join(folder, 'package.json');
  const description = context.exists(file) ? JSON.parse(context.readFile(file)) : {};
  const offered = [
    ...exportsOf(description, [subpath ? `./${subpath}` : '.'], ['types', 'require', 'node']),
    subpath || description.tsconfig || '.',
  ];
  return offered.filter((path) => !/\.[cm]?[jt]s$/.test(path)).map((path) => resolve(folder, path));
}
