import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { checkFormat, FROM_DEV, filesIn, type Manifest, withBaseUrl } from '../page/manifest.js';
import { messageOf } from '../support/errors.js';
import { decodePath, isInside } from '../support/paths.js';

/** A file that may be served. */
export interface Servable {
  path: string;
  /** The query that makes its URL versioned, if its name does not. */
  query?: string;
  /** A hash of the content, for what the build wrote. */
  integrity?: string;
  immutable?: boolean;
  encodings?: readonly string[];
  isFolder?: boolean;
}

/** What is published at one moment. */
export interface Site {
  manifest: Manifest;
  /** The script of the `dev --hot` that has built it, if one has. */
  liveScript?: string;
  /** The file for a decoded URL path. Only below a folder bundle does any part of a request reach the file system. */
  find(pathname: string): Servable | undefined;
}

export function pathnameOf(url: string): string {
  return decodePath(`/${url.replace(/^([a-z]+:)?\/\/[^/]*|[?#].*$/gis, '').replace(/^\//, '')}`);
}

export function servablesOf(manifest: Manifest, folder: string, base: string | undefined): Map<string, Servable> {
  const files = [...new Set([manifest, withBaseUrl(manifest, base)])].flatMap(filesIn);
  const servables = new Map<string, Servable>();
  for (const { url, path: name, type, integrity, immutable, encodings } of files) {
    const path = name && resolve(folder, name);
    if (!path || !isInside(folder, path)) continue;
    const query = url.split('?')[1];
    servables.set(pathnameOf(url), { path, query, integrity, immutable, encodings, isFolder: type === 'folder' });
  }
  return servables;
}

/** The file of that name, or one below a published folder. No dotfile is ever published, which also rules out `..`. */
export function findServable(servables: ReadonlyMap<string, Servable>, pathname: string): Servable | undefined {
  const known = servables.get(pathname);
  if (known) return known.isFolder ? undefined : known;
  if (/[\\:\0]|\/[./]/.test(pathname)) return undefined;
  for (let end = pathname.lastIndexOf('/'); end > 0; end = pathname.lastIndexOf('/', end - 1)) {
    const folder = servables.get(pathname.slice(0, end));
    const path = folder?.isFolder && join(folder.path, pathname.slice(end));
    if (path) return existsSync(path) && statSync(path).isFile() ? { ...folder, path } : undefined;
  }
  return undefined;
}

/** Reads the manifest now, and again whenever a deploy replaces it. */
export function manifestSite(file: string, base?: string): () => Site {
  const path = resolve(file);
  let current: { stamp: string; site: Site; servables: Map<string, Servable> } | undefined;
  const refresh = (): Site => {
    try {
      const { ino, size, ctimeMs } = statSync(path);
      const stamp = `${ino} ${size} ${ctimeMs}`;
      if (current?.stamp === stamp) return current.site;
      const manifest: Manifest = JSON.parse(readFileSync(path, 'utf8'));
      checkFormat(manifest);
      const servables = servablesOf(manifest, resolve(dirname(path), manifest.directory), base);
      // Pages that were sent just before the deploy still ask for the files of the last manifest.
      const earlier = current?.servables;
      const find = (pathname: string): Servable | undefined =>
        findServable(servables, pathname) ?? (earlier && findServable(earlier, pathname));
      current = { stamp, servables, site: { manifest, find } };
    } catch (error) {
      // A deploy tool may be halfway through copying it.
      if (!current)
        throw new Error(
          `the manifest ${file} cannot be read: ${messageOf(error)}. Run "assets build" first. If the config's "directory" is not static, set the middleware's "manifest" option to the assets-manifest.json in it.`,
        );
    }
    return current.site;
  };
  refresh();
  return refresh;
}

/** As `manifestSite`. One that `dev` wrote is served too, since tests run beside `dev`, but it is told once. */
export function productionSite(file: string, base?: string): () => Site {
  const currentSite = manifestSite(file, base);
  let hasWarned = false;
  const checked = (): Site => {
    const site = currentSite();
    if (site.manifest.development && !hasWarned) {
      hasWarned = true;
      console.warn(`assetwright: warning: ${file}: ${FROM_DEV.message}. ${FROM_DEV.cure}`);
    }
    return site;
  };
  checked();
  return checked;
}
