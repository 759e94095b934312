// Decides which referenced files may be published, so that a stylesheet cannot expose a private one.

import { existsSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, sep } from 'node:path';
import type { FileSource } from '../bundles/plan.js';
import { isPresent } from '../support/collections.js';
import { ancestorsOf, isInside, nameFrom, realPathOf } from '../support/paths.js';
import type { Aliases } from './aliases.js';
import type { JobSettings } from './job.js';

/** The folder of the npm package that a path lies in. */
function packageOf(path: string): string | undefined {
  return ancestorsOf(dirname(path)).find((folder) => {
    const [name, above] = [basename(folder), dirname(folder)];
    if (basename(above) === 'node_modules') return !/^[@.]/.test(name);
    return basename(above).startsWith('@') && basename(dirname(above)) === 'node_modules';
  });
}

/**
 * Whether a file that a source refers to may be published. A vendor's stylesheet must not be able to pull `../../.env`
 * into the served folder, by its path or through a link, so real paths are compared.
 */
export function mayPublish(
  path: string,
  source: string | undefined,
  settings: JobSettings,
  aliases: Aliases = [],
): boolean {
  const { root, directory, loadPath, libraryFolders, urlMapping } = settings;
  const declared = [directory, ...loadPath, ...libraryFolders, ...urlMapping.map(([folder]) => folder)];
  const aliased = aliases.map(([, target]) => target).filter((target) => isAbsolute(target) && !isInside(target, root));
  const folders = [...declared, ...aliased, packageOf(path), ...(source ? homesOf(source, root, declared) : [])];
  const real = realPathOf(path);
  return folders.filter(isPresent).some((folder) => liesOpenlyIn(realPathOf(folder), real));
}

/** Whether a file is in a folder, and is no dotfile nor in a dotted folder there. */
function liesOpenlyIn(folder: string, path: string): boolean {
  return isInside(folder, path) && !/(^|\/)\./.test(nameFrom(folder, path));
}

/** The folders that a source vouches for, because the config named it. The project's own is never among them. */
function homesOf(source: string, root: string, declared: readonly string[]): string[] {
  const own = foldersAround(source, root, declared);
  // A source that is itself a link also vouches for the folder that it really lies in.
  const linked = dirname(realPathOf(source));
  return isInside(linked, realPathOf(root)) ? own : [...own, linked];
}

function foldersAround(source: string, root: string, declared: readonly string[]): string[] {
  const above = ancestorsOf(dirname(source)).filter((folder) => !isInside(folder, root));
  const top = packageOf(source) ?? declared.find((folder) => isInside(folder, source));
  if (top) return above.filter((folder) => isInside(top, folder));
  if (source.startsWith(root + sep)) return above;
  // Outside the project it may lie in a package of the same workspace.
  return [above[0], above.find((folder) => existsSync(join(folder, 'package.json')))].filter(isPresent);
}

/** Whether a file of a folder bundle is really in it, in a source folder, or in a folder that this one mirrors with links. */
export function belongsToFolder({ path, item }: FileSource, settings: JobSettings): boolean {
  const folder = path.slice(0, -item.length - 1);
  const real = realPathOf(path);
  return (
    isInside(realPathOf(folder), real) ||
    real.endsWith(sep + join(basename(folder), item)) ||
    mayPublish(path, undefined, settings)
  );
}
