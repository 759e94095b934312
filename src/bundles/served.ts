import { posix, resolve } from 'node:path';
import type { Settings } from '../config/definitions.js';
import { decodePath, encodePath, isInside, nameFrom } from '../support/paths.js';
import { joinUrl } from '../support/urls.js';

type Serving = Pick<Settings, 'directory' | 'url' | 'urlMapping'>;

/** Each folder that the web server serves, with its URL. The deepest comes first. */
function servedFolders({ directory, url, urlMapping }: Serving): (readonly [folder: string, url: string])[] {
  return [[directory, url] as const, ...urlMapping].sort(([a], [b]) => b.length - a.length);
}

/** The URL of a file that the web server serves as it is. */
export function servedUrl(path: string, settings: Serving): string | undefined {
  const served = servedFolders(settings).find(([folder]) => isInside(folder, path));
  return served && joinUrl(served[1], encodePath(nameFrom(served[0], path)));
}

/** A file's path from the deepest load path that holds it, or from `directory`: its name once all are collected in one folder. */
export function logicalNameOf(
  path: string,
  { directory, loadPath, html }: Pick<Settings, 'directory' | 'loadPath' | 'html'>,
): string | undefined {
  const [holder] = [directory, html?.folder ?? directory, ...loadPath]
    .filter((folder) => isInside(folder, path))
    .sort((a, b) => b.length - a.length);
  return holder && nameFrom(holder, path);
}

/** The files that would be served under the same name as this one. */
export function namesakesOf(path: string, settings: Pick<Settings, 'directory' | 'loadPath'>): string[] {
  const name = logicalNameOf(path, { directory: settings.directory, loadPath: settings.loadPath });
  return name === undefined ? [] : [...settings.loadPath, settings.directory].map((folder) => resolve(folder, name));
}

/** Where a relative reference leads as a URL, which may climb out of one served folder and into another. */
export function servedPathOf(reference: string, source: string, settings: Serving): string | undefined {
  const from = servedUrl(source, settings);
  if (!from?.startsWith('/') || from.startsWith('//')) return undefined;
  const path = posix.resolve(posix.dirname(decodePath(from)), reference);
  const [folder, prefix = ''] =
    servedFolders(settings)
      .map(([each, url]) => [each, joinUrl(url, '')] as const)
      .sort(([, a], [, b]) => b.length - a.length)
      .find(([, url]) => url.startsWith('/') && path.startsWith(url)) ?? [];
  return folder && resolve(folder, path.slice(prefix.length));
}
