import { dirname, resolve } from 'node:path';
import { asList } from '../config/checking/shapes.js';
import { packageFolders } from '../support/packages.js';
import { realPathOf } from '../support/paths.js';
import type { StepContext } from './step-context.js';

/** Where a stylesheet language looks for an import that is not beside its importer, in order. */
export function importCandidates(specifier: string, importer: string | undefined, context: StepContext): string[] {
  const { root, directory, loadPath } = context.job.settings;
  const bare = specifier.replace(/^(~|npm:(\/\/)?|pkg:)/, '');
  // webassets' filters disagree on what a relative load path starts from, so both are tried.
  const own = asList(context.options.loadPaths as string[] | undefined).flatMap((folder) => [
    resolve(root, folder),
    resolve(directory, folder),
  ]);
  const folders = bare === specifier ? [...own, ...loadPath, directory] : [];
  const starts = [dirname(importer ?? root), root, dirname(realPathOf(importer ?? root))];
  const packages = bare.startsWith('.') ? [] : starts.flatMap((start) => packageFolders(start, bare));
  return [...new Set([...folders.map((folder) => resolve(folder, bare)), ...packages])];
}
