// Where a project keeps its static files and templates: as its framework says, or else as their names suggest.

import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import { isInside, nameFrom, realPathOf, statOf } from '../../support/paths.js';
import { templateFoldersIn } from '../template-folders.js';
import type { Answer } from './ask-python.js';
import type { Files } from './files.js';

/** Every path is from the project's folder. */
export interface Places {
  directory: string;
  url: string;
  loadPath: string[];
  /** The project's own folders that `directory` and `loadPath` stand for. */
  folders: string[];
  /** All that hold static files, in the order in which they are searched, each with the prefix of its names. */
  searched: [folder: string, prefix: string][];
  /** The folders of templates, as globs. */
  templates: string[];
  /** Whether the framework is known to serve `directory`. */
  isServed: boolean;
}

export interface Hints {
  framework?: string;
  /** What a webassets YAML file, a Flask app's source or another bundler's config says. */
  directory?: string;
  url?: string;
}

/** Each app's folder stands for those of the apps beside it, also the ones that are added later. */
const asGlobs = (folders: readonly string[]): string[] => [
  ...new Set(folders.map((name) => name.replace(/[^/]+(?=\/(static|templates)$)/, '*'))),
];

export function placesOf(answer: Answer, root: string): Places {
  const realRoot = realPathOf(root);
  const nameOf = (folder: string): string => nameFrom(realRoot, realPathOf(folder)) || '.';
  const isOwn = (folder: string): boolean =>
    isInside(realRoot, realPathOf(folder)) && !/(^|\/)(node_modules|(site|dist)-packages)(\/|$)/.test(nameOf(folder));
  const listed = answer.directories.find(isOwn);
  // The build's outputs must not lie where collectstatic writes.
  const isCollected = answer.django?.staticRoot && nameOf(answer.django.staticRoot) === 'static';
  const unlisted = isCollected ? 'static_build' : 'static';
  const directory = listed ? nameOf(listed) : unlisted;
  const existing = answer.staticFolders.filter(([folder]) => existsSync(folder));
  const own = existing.filter(([folder, prefix]) => !prefix && isOwn(folder)).map(([folder]) => nameOf(folder));
  const folders = [...new Set([...own, directory])];
  return {
    directory,
    // A host in the config would come before the framework's, which may differ where the site runs.
    url: answer.url === null || answer.url.includes('//') ? '/static' : answer.url.replace(/\/$/, '') || '/',
    loadPath: folders.length > 1 ? folders : [],
    folders,
    searched: existing.map(([folder, prefix]) => [nameOf(folder), prefix]),
    templates: [...new Set(answer.templateFolders.filter((each) => existsSync(each) && isOwn(each)).map(nameOf))],
    isServed: listed !== undefined,
  };
}

export function guessPlaces(hints: Hints, files: Files): Places {
  const { framework } = hints;
  const isFlat = framework !== 'django' && (framework === 'php' || ['css', 'js'].some(files.has));
  const usual = ['static', 'public', 'web', 'htdocs', 'wwwroot'].find(files.has);
  const directory = hints.directory ?? usual ?? (isFlat ? '.' : 'static');
  const holdsSources = (name: string): boolean =>
    directory !== '.' && files.find(`${name}/**/*.{js,css,scss}`).length > 0;
  const candidates =
    framework === 'django'
      ? files.find('**/static', { onlyDirectories: true, deep: 6 })
      : ['resources', 'assets'].filter(holdsSources);
  const others = candidates.filter((name) => name !== directory);
  const folders = [directory, ...others];
  // Django's views are code, though other frameworks call their templates so.
  const holdsTemplates = (name: string): boolean => framework !== 'django' || posix.basename(name) !== 'views';
  const isDocumentRoot = /^(public|web|htdocs|wwwroot|\.)$/.test(directory);
  return {
    directory,
    url: hints.url ?? (isDocumentRoot ? '/' : `/${posix.basename(directory)}`),
    loadPath: others.length > 0 ? [directory, ...asGlobs(others)] : [],
    folders,
    searched: folders.map((folder) => [folder, '']),
    templates: asGlobs(templateFoldersIn(files.root).filter(holdsTemplates)),
    isServed: false,
  };
}

/** The file that a template calls `name`, and whether only Django could tell a build where it lies. */
export function findStatic(
  name: string,
  { searched, folders, directory }: Places,
  root: string,
): { path: string; source: string; needsDjango: boolean } | undefined {
  for (const [folder, prefix] of searched) {
    const start = prefix && `${prefix}/`;
    const path = join(root, folder, name.slice(start.length));
    if (!name.startsWith(start) || !statOf(path)?.isFile()) continue;
    // A bundle's contents know no prefixes.
    const source = prefix ? nameFrom(join(root, directory), path) : name;
    return { path, source, needsDjango: prefix !== '' || !folders.includes(folder) };
  }
  return undefined;
}
