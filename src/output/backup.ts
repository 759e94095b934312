import { chunksOf } from '../cache/read-file.js';
import { digestOfChunks } from '../support/digest.js';
import type { Problem } from '../support/errors.js';
import { nameFrom, statOf } from '../support/paths.js';
import { copyAside, moveIntoPlace } from '../support/scratch.js';

/** Saves a copy of a file that is about to be replaced and may be someone's work. Equal content is kept once. */
export function backUp(path: string, root: string): Problem[] {
  const stats = statOf(path);
  if (!stats?.isFile() || stats.size === 0) return [];
  const kept = `${path}.kept-${digestOfChunks(chunksOf(path)).slice(0, 8)}`;
  moveIntoPlace(copyAside(path, kept), kept);
  return [
    {
      message: `nothing shows that this config wrote the file that was here, so it is kept as ${nameFrom(root, kept)}`,
      location: { file: nameFrom(root, path) },
      cure: /\.(gz|br)$/.test(path)
        ? 'Delete the copy. To have compressed files written, set compress: true in place of the tool or filter that made it.'
        : 'If it is a source, move it back and give the output another name. If it is an old output, delete it.',
    },
  ];
}
