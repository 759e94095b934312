import { resolve } from 'node:path';
import { joinUrl, pathBelow } from '../support/urls.js';
import type { Settings } from './definitions.js';

/**
 * Where the file may lie that a template calls `static(name)`, in order. A folder that is served below `url`,
 * as one with a prefix in Django's STATICFILES_DIRS is, gives its files names with that prefix.
 */
export function staticPathsOf(
  name: string,
  settings: Pick<Settings, 'loadPath' | 'directory' | 'url' | 'urlMapping'>,
): string[] {
  const { loadPath, directory, url, urlMapping } = settings;
  const paths = [...loadPath, directory].map((folder) => resolve(folder, name));
  for (const [folder, servedAt] of urlMapping) {
    const prefix = pathBelow(url, joinUrl(servedAt, ''));
    if (prefix && name.startsWith(prefix)) paths.push(resolve(folder, name.slice(prefix.length)));
  }
  return paths;
}
