import { dirname, join, resolve } from 'node:path';
import type { TsconfigRaw } from 'esbuild';
import type { StepContext } from '../../pipeline/step-context.js';
import { AssetError } from '../../support/errors.js';
import { loadLibrary, packageFolders } from '../../support/packages.js';
import { ancestorsOf, isInside } from '../../support/paths.js';

type CompilerOptions = NonNullable<TsconfigRaw['compilerOptions']>;

/** The options of the nearest tsconfig.json in the project. It is read here, and not by esbuild, so that it is recorded. */
export function compilerOptionsFor(context: StepContext): CompilerOptions {
  const folders = ancestorsOf(dirname(context.path ?? join(context.root, 'x'))).filter((folder) =>
    isInside(context.root, folder),
  );
  const file = folders.map((folder) => join(folder, 'tsconfig.json')).find(context.exists);
  return file ? read(file, context, []) : {};
}

function read(file: string, context: StepContext, open: readonly string[]): CompilerOptions {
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
  const options: CompilerOptions = {};
  for (const base of [json.extends ?? []].flat() as string[]) {
    const places = base.startsWith('.') ? [resolve(dirname(file), base)] : packageFolders(dirname(file), base);
    const found = places
      .flatMap((place) => [place, `${place}.json`, join(place, 'tsconfig.json')])
      .find(context.exists);
    if (!found) throw refuse(`it extends ${base}, which does not exist`);
    Object.assign(options, read(found, context, [...open, file]));
  }
  const own: CompilerOptions = json.compilerOptions ?? {};
  const baseUrl = own.baseUrl === undefined ? options.baseUrl : resolve(dirname(file), own.baseUrl);
  const absolute = (paths: string[]): string[] => paths.map((path) => resolve(baseUrl ?? dirname(file), path));
  const paths =
    own.paths && Object.fromEntries(Object.entries(own.paths).map(([pattern, to]) => [pattern, absolute(to)]));
  return { ...options, ...own, baseUrl, paths: paths ?? options.paths };
}
