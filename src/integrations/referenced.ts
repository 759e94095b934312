import { dirname, resolve } from 'node:path';
import type { BundlePlan } from '../bundles/plan.js';
import { servedUrl } from '../bundles/served.js';
import type { Session } from '../environment/session.js';
import { FileHunk } from '../hunks/hunk.js';
import { referencesOf } from '../languages/css/references.js';
import { readStylesheet } from '../languages/css/stylesheet.js';
import { mayPublish } from '../pipeline/boundary.js';
import { decodePath, typeOf } from '../support/paths.js';
import { isRelative, splitUrl } from '../support/urls.js';
import type { Servable } from './site.js';
import { pathnameOf } from './site.js';

interface ListedSource {
  url: string;
  path: string;
}

/** The files that pages load as they are, as they do in debug. */
export function listedSourcesOf(plans: Iterable<BundlePlan>): ListedSource[] {
  const sources: ListedSource[] = [];
  for (const { entries } of plans) {
    for (const entry of entries)
      if (entry.kind === 'listed' && entry.path) sources.push({ url: entry.url, path: entry.path });
  }
  return sources;
}

/** A stylesheet that is listed as a source needs its imports, fonts and images too: those that a build would publish. */
export function referencedBy(
  sources: readonly ListedSource[],
  { definitions: { settings }, snapshot }: Session,
): Map<string, Servable> {
  const found = new Map<string, Servable>();
  const paths = sources.map(({ path }) => path);
  const sheets = new Set(paths.filter((path) => typeOf(path) === 'css' && snapshot.stat(path)?.isFile()));
  for (const source of sheets) {
    const sheet = readStylesheet(new FileHunk(source, { encoding: 'windows-1252' }).text, source);
    const imports = sheet.lead.filter((part) => 'url' in part);
    for (const reference of [...imports, ...referencesOf(sheet)].filter(({ url }) => isRelative(url))) {
      const path = resolve(dirname(source), decodePath(splitUrl(reference.url)[0]));
      const url = servedUrl(path, settings);
      if (!url || !snapshot.stat(path)?.isFile() || !mayPublish(path, source, settings)) continue;
      found.set(pathnameOf(url), { path });
      if (imports.some((rule) => rule === reference)) sheets.add(path);
    }
  }
  return found;
}
