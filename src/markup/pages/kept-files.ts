// Decides which files of a site keep their URLs. A file has one URL, so one reason holds for every page.

import type { Problem } from '../../support/errors.js';
import type { Layout } from './layouts.js';
import type { Page } from './page-reader.js';
import { findServiceWorkers, type ServiceWorker } from './service-workers.js';
import type { SiteReading } from './site-reading.js';
import { keepImporters, keepWhatMustStay } from './stays.js';

/** The result is in `site.reach.kept`. */
export function findKeptFiles(layouts: readonly Layout[], site: SiteReading): void {
  const { reach, files, warnings } = site;
  for (const { loading } of layouts) reach.addImportMap(loading.importMap ?? []);
  for (const layout of layouts) visitTags(layout, site);
  visitOtherNames(layouts, site);
  for (const name of [...files.hashes.keys()]) if (files.isKept(name)) reach.keep(name, '"keep" names it');
  for (const layout of layouts) keepWhatMustStay(layout, site);
  reach.settle();
  keepFilesOfUnchangedPages(layouts, site);
  keepImporters(layouts, site);
  for (const [name, { absence, by }] of reach.withheld) warnings.absent({ name }, absence, site.inFile(by));
}

function visitTags({ tags }: Layout, site: SiteReading): void {
  const { reach, names } = site;
  for (const local of tags) {
    if (!local) continue;
    for (const name of site.filesOf(local)) reach.visit(name);
    if (local.tag.kind !== 'js') continue;
    // What a classic script imports is never bundled.
    const { loads, packages } = names.of(local.name);
    for (const name of [...loads, ...reach.mapped(packages)]) reach.keep(name, `${local.name} imports it`, local.name);
  }
}

function visitOtherNames(layouts: readonly Layout[], { reach, files }: SiteReading): void {
  const distinct = new Map<Page['names'], string>();
  for (const { pages } of layouts) for (const { names, name } of pages) distinct.set(names, name);
  for (const [{ loads, links, packages, mentions }, page] of distinct) {
    for (const name of [...loads, ...reach.mapped(packages)]) reach.keep(name, `${page} loads it`, page);
    // A stylesheet for browsers without scripts needs its fonts too.
    for (const name of links) if (name.endsWith('.css') && files.hashes.has(name)) reach.visit(name);
    for (const mention of mentions) reach.mention(mention, page);
  }
  // Some hosts send the headers in this file, which may preload files.
  if (files.hashes.has('_headers')) reach.visit('_headers');
}

/** A page stays as it is if `keep` names it, or if a service worker may answer for it. */
function keepFilesOfUnchangedPages(layouts: readonly Layout[], site: SiteReading): void {
  const { files, reach, warnings } = site;
  const registrations = new Map([
    ...layouts.map(({ loading, pages }) => [pages[0]?.name ?? '', loading.registrations] as const),
    ...Array.from(reach.visited, ([name, names]) => [name, names.registrations] as const),
  ]);
  const workers = findServiceWorkers(registrations, site);
  const scopes = [...new Set(workers.map(({ scope }) => scope))];
  const controlled: string[] = [];
  for (const { loading, pages, tags } of layouts) {
    const unchanged = pages.filter(({ name }) => files.isKept(name) || scopes.some((scope) => name.startsWith(scope)));
    if (unchanged.length === 0) continue;
    const reason = `${unchanged[0]?.name} stays as it is`;
    for (const local of tags) if (local && !site.needsBuilding(local, loading)) reach.keep(local.name, reason);
    for (const { name } of loading.preloads) reach.keep(name, reason);
    for (const page of unchanged) {
      for (const { name } of page.images) reach.keep(name, reason);
      if (!files.isKept(page.name)) controlled.push(page.name);
    }
  }
  reach.settle();
  const worker = workers.find(({ scope }) => controlled.some((name) => name.startsWith(scope)));
  if (worker) warnings.add(problemOf(worker, controlled.length), site.inFile(worker.name));
}

function problemOf({ isKnown, scope }: ServiceWorker, pages: number): Problem {
  const cause = isKnown ? 'this service worker' : 'the service worker that this file registers';
  const whose = pages === 1 ? '1 page are' : `${pages} pages are`;
  return {
    message: `${cause} may list files by their URLs, so the files of ${whose} not bundled or versioned`,
    cure: `The site works offline as it did. To say that this is meant, add '${scope}**/*.html' to "keep" in the html setting.`,
  };
}
