import type { Settings } from '../config/definitions.js';
import { encodePath, isInside, nameFrom } from '../support/paths.js';
import { joinUrl } from '../support/urls.js';

type Serving = Pick<Settings, 'directory' | 'url' | 'urlMapping'>;

/** Each folder that the web server serves, with its URL. The deepest comes first. */
function servedFolders({ directory, url, urlMapping }: Serving): (readonly [folder: string, url: string])[] {
  return [...urlMapping, [directory, url] as const].sort(([a], [b]) => b.length - a.length);
}

/** The URL of a file that the web server serves as it is. */
export function servedUrl(path: string, settings: Serving): string | undefined {
  const served = servedFolders(settings).find(([folder]) => isInside(folder, path));
  return served && joinUrl(served[1], encodePath(nameFrom(served[0], path)));
}
