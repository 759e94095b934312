// The pages and copies of a published site. Its record proves them.

import { chunksOf } from '../cache/read-file.js';
import type { SiteRecord } from '../output/site-record.js';
import { digestOfChunks } from '../support/digest.js';
import { isPlainFile, pathFrom } from '../support/paths.js';
import { removeFiles } from './prune.js';

export const isPageOrItsCopy = (name: string): boolean => /\.html?(\.gz|\.br)?$/i.test(name);

/** Whether a file in the output folder is as a build of the site wrote it. */
export function isIntact(name: string, { files }: SiteRecord, folder: string): boolean {
  const hashes = files.get(name);
  const path = pathFrom(folder, name);
  return hashes !== undefined && isPlainFile(path) && hashes.includes(digestOfChunks(chunksOf(path)));
}

/** The pages go first, so that none is ever left without its files. */
export function removeSiteFiles(names: readonly string[], folder: string): void {
  const inOrder = [...names.filter(isPageOrItsCopy), ...names.filter((name) => !isPageOrItsCopy(name))];
  removeFiles(
    inOrder.map((name) => pathFrom(folder, name)),
    [],
    folder,
  );
}
