import { dirname, isAbsolute, join, resolve } from 'node:path';
import type { TsconfigRaw } from 'esbuild';
import type { StepContext } from '../../pipeline/step-context.js';
import { AssetError } from '../../support/errors.js';
import { exportsOf, loadLibrary, packageFolders, splitSpecifier } from '../../support/packages.js';
import { ancestorsOf, realPathOf } from '../../support/paths.js';

type CompilerOptions = NonNullable<TsconfigRaw['compilerOptions']>;

/** `paths` start from the final `baseUrl`, or else from the file that gave them. */
type Inherited = CompilerOptions & { pathsFolder?: string };

/** The options of the nearest tsconfig.json or jsconfig.json. It is read here, and not by esbuild, so that it is recorded. */
export function compilerOptionsFor(context: StepContext, source = context.path): CompilerOptions {
  const folders = ancestorsOf(dirname(source ?? join(context.root, 'x')));
  const file = folders
    .flatMap((folder) => [join(folder, 'tsconfig.json'), join(folder, 'jsconfig.json')])
    .find(context.exists);
  if (!file) return {};
  const { pathsFolder = '', paths, ...options } = read(file, context, []);
  const absolute = (places: string[]): string[] =>
    places.map((place) => resolve(options.baseUrl ?? pathsFolder, inConfigFolder(place, file)));
  return {
    ...options,
    paths: paths && Object.fromEntries(Object.entries(paths).map(([pattern, places]) => [pattern, absolute(places)])),
  };
}

const inConfigFolder = (path: string, nearest: string): string =>
  path.replace(/^\$\{configDir\}/, () => dirname(nearest));

function read(file: string, context: StepContext, open: readonly string[]): Inherited {
  const refuse = (message: string): AssetError =>
    new AssetError({ message, location: { file: context.nameOf(file) }, cure: 'Correct the file.' });
  if (open.includes(file)) throw refuse('it extends itself');
  const errors: import('jsonc-parser').ParseError[] = [];
  const json =
    loadLibrary<typeof import('jsonc-parser')>('jsonc-parser').parse(context.readFile(file), errors, {
      allowTrailingComma: true,
      allowEmptyContent: true,
    }) ?? {};
  if (errors.length > 0) throw refuse('it is not valid JSON');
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
