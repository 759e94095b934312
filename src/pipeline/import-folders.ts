// Lists the places where an import in CSS, Sass or Less may be found.

import { dirname, isAbsolute, join, resolve } from 'node:path';
import { namesakesOf } from '../bundles/served.js';
import { asList } from '../config/checking/shapes.js';
import { staticPathsOf } from '../config/static-paths.js';
import { exportsOf, packageFolders, splitSpecifier } from '../support/packages.js';
import { realPathOf } from '../support/paths.js';
import { expandAlias } from './aliases.js';
import type { StepContext } from './step-context.js';

const PACKAGE_PREFIX = /^(~|npm:(\/\/)?|pkg:|(\.\/)?node_modules\/)/;

/** Where a stylesheet language looks for an import that is not beside its importer, in order. */
export function* importCandidates(
  specifier: string,
  importer: string | undefined,
  fields: readonly string[],
  context: StepContext,
): Generator<string> {
  const { settings } = context.job;
  const { root, directory } = settings;
  if (!PACKAGE_PREFIX.test(specifier) && expandAlias(specifier, context.job.aliases ?? []) === undefined) {
    // webassets' filters disagree on what a relative load path starts from, so both are tried.
    const own = asList(context.options.loadPaths as string[] | undefined).flatMap((folder) => [
      resolve(root, folder),
      resolve(directory, folder),
    ]);
    yield* new Set([
      ...own.map((folder) => resolve(folder, specifier)),
      ...staticPathsOf(specifier, settings),
      ...(importer ? namesakesOf(resolve(dirname(importer), specifier), settings) : []),
    ]);
  }
  yield* packageCandidates(specifier, importer ?? join(root, 'x'), fields, context);
}

/** What an import may mean by an alias, or in a package: what its `exports` or one of `fields` offers, and the plain path. */
export function* packageCandidates(
  specifier: string,
  importer: string,
  fields: readonly string[],
  context: StepContext,
): Generator<string> {
  const bare = specifier.replace(PACKAGE_PREFIX, '');
  const aliases = context.job.aliases ?? [];
  const meant = expandAlias(specifier, aliases) ?? expandAlias(bare, aliases) ?? bare;
  if (meant !== bare && isAbsolute(meant)) {
    yield resolve(meant);
    return;
  }
  const [name, subpath] = splitSpecifier(meant);
  if (name === '' || name.startsWith('.')) return;
  const starts = [dirname(importer), context.root, dirname(realPathOf(importer))];
  for (const folder of new Set(starts.flatMap((start) => packageFolders(start, name)))) {
    if (!context.recorder.isFolder(folder)) continue;
    const file = join(folder, 'package.json');
    const description = context.exists(file) ? JSON.parse(context.readFile(file)) : {};
    const offered = [
      ...exportsOf(description, spellingsOf(subpath), fields),
      ...(subpath ? [] : [...fields, 'main'].map((field) => description[field])),
    ];
    const paths = offered
      .filter((each) => typeof each === 'string' && !/\.[cm]?js(on)?$/.test(each))
      .map((each) => resolve(folder, each));
    // Only `pkg:` promises to go by `exports`. Otherwise a path that exists is what was meant.
    yield* specifier.startsWith('pkg:') ? [...paths, join(folder, subpath)] : [join(folder, subpath), ...paths];
  }
}

function spellingsOf(subpath: string): string[] {
  const stems = [subpath, subpath.replace(/[^/]*$/, '_$&'), `${subpath}/index`, `${subpath}/_index`];
  return subpath
    ? stems.flatMap((stem) => ['', '.scss', '.sass', '.less', '.css'].map((ending) => `./${stem}${ending}`))
    : ['.'];
}
