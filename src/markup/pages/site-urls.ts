import { posix } from 'node:path';
import { isPresent } from '../../support/collections.js';
import { decodePath } from '../../support/paths.js';
import { isRelative, isUrl, joinUrl, parseUrl, pathBelow, splitUrl } from '../../support/urls.js';

/** A file of the site, as a URL names it. */
export interface Named {
  name: string;
  /** What that URL would start with for a file at the top of the site: `../../`, `/blog/` or a host's URL. */
  prefix: string;
}

/** The folder of a file, with a closing slash unless it is the top. */
export const folderOf = (name: string): string => name.slice(0, name.lastIndexOf('/') + 1);

/** Tells which file of a site a URL names. */
export class SiteUrls {
  /** The path that the site is served under. */
  readonly rootPath: string;
  /** Whether `url` is a path from the root, and not a full URL. */
  readonly isServedFromPath: boolean;
  readonly #prefixes: string[];

  constructor(readonly url: string) {
    const base = joinUrl(url, '');
    const full = isUrl(base) ? parseUrl(base) : undefined;
    this.rootPath = full?.pathname ?? (base.startsWith('/') ? base : '/');
    this.isServedFromPath = base === this.rootPath;
    const onOwnHost = full ? ['https:', 'http:', ''].map((scheme) => `${scheme}//${full.host}${full.pathname}`) : [];
    this.#prefixes = [...onOwnHost, this.rootPath];
  }

  /** A relative URL starts from `folder`. Nothing, if the URL leads out of the site. */
  find(url: string, folder: string): Named | undefined {
    const [path] = splitUrl(url);
    if (isRelative(path)) return named(folder, path, '../'.repeat(folder.split('/').length - 1));
    for (const prefix of this.#prefixes) {
      const below = pathBelow(prefix, path);
      if (below !== undefined) return named('', below, prefix);
    }
    return undefined;
  }

  /** The files that these URLs name, without those that lead out of the site. */
  namesOf(urls: readonly string[], folder: string): string[] {
    return urls.map((url) => this.find(url, folder)?.name).filter(isPresent);
  }

  /** The folder that a page's relative URLs start from. Nothing, if its `<base>` leads out of the site. */
  folderOfPage(name: string, base: string | undefined): string | undefined {
    const [path] = splitUrl(base ?? '');
    if (path === '') return folderOf(name);
    const found = this.find(path.replace(/(^|\/)\.\.?$/, '$&/'), folderOf(name));
    return found && folderOf(found.name);
  }
}

function named(folder: string, path: string, prefix: string): Named | undefined {
  const name = posix.join('.', folder, decodePath(path).replaceAll('\\', '/'));
  if (name === '..' || name.startsWith('../') || name.includes('\0')) return undefined;
  return { name: name.replace(/^\.(\/|$)/, ''), prefix };
}
