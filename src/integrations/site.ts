import { readFileSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { checkFormat, type Manifest } from '../page/manifest.js';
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
}

/** What is published at one moment. */
export interface Site {
  manifest: Manifest;
  /** The file for a decoded URL path. Requests are only ever looked up here; no part of one reaches the file system. */
  find(pathname: string): Servable | undefined | Promise<Servable | undefined>;
}

export function pathnameOf(url: string): string {
  return decodePath(`/${url.replace(/^([a-z]+:)?\/\/[^/]*|[?#].*$/gis, '').replace(/^\//, '')}`);
}

export function servablesOf(manifest: Manifest, folder: string): Map<string, Servable> {
  const files = Object.values(manifest.bundles).flatMap(({ files, linked = [] }) => [...files, ...linked]);
  return new Map(
    files.flatMap(({ url, path, integrity, immutable, encodings }) =>
      path && isInside(folder, resolve(folder, path))
        ? [
            [
              pathnameOf(url),
              { path: resolve(folder, path), query: url.split('?')[1], integrity, immutable, encodings },
            ],
          ]
        : [],
    ),
  );
}

/** Reads the manifest now, and again whenever a deploy replaces it. */
export function manifestSite(file: string): () => Site {
  const path = resolve(file);
  let current: { stamp: string; site: Site; servables: Map<string, Servable> } | undefined;
  const refresh = (): Site => {
    try {
      const { ino, size, ctimeMs } = statSync(path);
      const stamp = `${ino} ${size} ${ctimeMs}`;
      if (current?.stamp === stamp) return current.site;
      const manifest: Manifest = JSON.parse(readFileSync(path, 'utf8'));
      checkFormat(manifest);
      // Pages that were sent just before the deploy still ask for the files of the last manifest.
      const [servables, earlier] = [
        servablesOf(manifest, resolve(dirname(path), manifest.directory)),
        current?.servables,
      ];
      const find = (pathname: string): Servable | undefined => servables.get(pathname) ?? earlier?.get(pathname);
      current = { stamp, servables, site: { manifest, find } };
    } catch (error) {
      // A deploy tool may be halfway through copying it.
      if (!current)
        throw new Error(`the manifest ${file} cannot be read: ${messageOf(error)}. Run "assets build" first.`);
    }
    return current.site;
  };
  refresh();
  return refresh;
}
