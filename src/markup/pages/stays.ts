// The rules by which a page's tags, and the way it loads them, make a file keep its URL.

import { MEDIA } from '../../languages/html/mentions.js';
import { isTestedBy } from '../../languages/html/url-tests.js';
import { isPresent } from '../../support/collections.js';
import { packageNameOf } from '../../support/packages.js';
import { typeOf } from '../../support/paths.js';
import type { Layout } from './layouts.js';
import type { Loading } from './outline.js';
import type { SiteReading, SiteTag } from './site-reading.js';
import type { Occurrence } from './warnings.js';

const URL_IS_TESTED = 'code looks into its URL';

export function keepWhatMustStay(layout: Layout, site: SiteReading): void {
  const { loading } = layout;
  const tags = layout.tags.filter(isPresent);
  const urlTests = [...loading.urlTests, ...tags.flatMap(({ name }) => site.names.of(name).urlTests)];
  keepTags(layout, urlTests, site);
  keepSheets(tags, loading, site);
  for (const [, name] of loading.importMap ?? []) site.reach.keep(name, 'an import map names it');
  if (loading.preloads.length > 0) keepPreloaded(layout, site);
  if (urlTests.length > 0) keepTestedImages(layout, urlTests, site);
}

function keepTags({ loading, pages, tags }: Layout, urlTests: string[], site: SiteReading): void {
  const hasModule = tags.some((local) => local?.tag.kind === 'module');
  const hasLoader = hasModule && (loading.isLoader || leadsToLoader(tags.filter(isPresent), site));
  for (const [index, local] of tags.entries()) {
    if (!local || site.needsBuilding(local, loading)) continue;
    const reason = isTestedBy(urlTests, local.name) ? URL_IS_TESTED : whyStaysOnPage(local, loading, hasLoader, site);
    if (reason) site.reach.keep(local.name, reason);
    warnOfTag(local, site.inPages(pages, 'tags', index), site);
  }
}

function keepSheets(tags: readonly SiteTag[], loading: Loading, site: SiteReading): void {
  const { reach, names } = site;
  const { sheets, twice } = sheetsOf(tags, site);
  for (const name of twice) reach.keep(name, 'a page loads it twice, and would get two copies');
  if (loading.hasUrlInVariable || sheets.some((name) => names.of(name).hasUrlInVariable))
    for (const name of sheets) reach.keep(name, 'it may use a custom property that holds a relative URL');
}

function keepPreloaded({ loading, pages, tags }: Layout, site: SiteReading): void {
  const loaded = new Set(tags.filter(isPresent).flatMap((local) => site.filesOf(local)));
  for (const { name } of loading.preloads) {
    if (MEDIA.test(name)) site.files.claim(name);
    else if (!loaded.has(name)) site.reach.keep(name, `${pages[0]?.name} preloads it, and has no tag for it`);
  }
}

function keepTestedImages({ pages }: Layout, urlTests: string[], { reach }: SiteReading): void {
  for (const images of new Set(pages.map((page) => page.images)))
    for (const { name } of images) if (isTestedBy(urlTests, name)) reach.keep(name, URL_IS_TESTED);
}

function whyStaysOnPage(
  local: SiteTag,
  { importMap }: Loading,
  hasLoader: boolean,
  { finder }: SiteReading,
): string | undefined {
  const { tag } = local;
  if (tag.compiler !== undefined) return 'its type is for a compiler in the page';
  if (tag.hasQuery) return 'its URL has a query';
  if (tag.kind === 'module' && hasLoader) return 'a loader of the page may import it too';
  if (finder.traitsOf(local).callsRequire)
    return 'it calls require(), and if that throws, it would stop the rest of a bundle';
  return finder.whyStays(local, importMap !== undefined);
}

/** Whether any script that these tags bring in may load modules by URLs that it works out. */
function leadsToLoader(tags: readonly SiteTag[], { names, reach, files }: SiteReading): boolean {
  const reached = new Set(tags.filter(({ tag }) => tag.kind !== 'css').map(({ name }) => name));
  for (const name of reached) {
    const { isLoader, loads, mentions } = names.of(name);
    if (isLoader) return true;
    const mentioned = mentions.flatMap((mention) => reach.meantBy(mention));
    for (const each of [...loads, ...mentioned]) if (files.hashes.has(each)) reached.add(each);
  }
  return false;
}

/** The stylesheets that these tags load, with their imports. */
function sheetsOf(tags: readonly SiteTag[], { names, files }: SiteReading): { sheets: string[]; twice: string[] } {
  const loaded = new Set(tags.filter(({ tag }) => tag.kind === 'css').map(({ name }) => name));
  const twice: string[] = [];
  for (const name of loaded) {
    for (const sheet of names.of(name).sheets) {
      if (loaded.has(sheet)) twice.push(sheet);
      else if (!files.claim(sheet)) loaded.add(sheet);
    }
  }
  return { sheets: [...loaded].filter((name) => typeOf(name) === 'css'), twice };
}

function warnOfTag(local: SiteTag, occurrence: Occurrence, { finder, files, warnings }: SiteReading): void {
  const syntaxWarning = finder.syntaxWarningOf(local);
  if (syntaxWarning) warnings.add(syntaxWarning, occurrence);

  const inPackage = `node_modules/${packageNameOf(local.name)}/`;
  if (!local.name.includes(inPackage) || !finder.traitsOf(local).locatesItself) return;
  const folder = local.name.slice(0, local.name.lastIndexOf(inPackage)) + inPackage;
  if (files.hashes.has(`${folder}package.json`)) return;
  const message = `${local.name} may load other files of its package, and only those that pages name are published`;
  warnings.add({ message, cure: `If it does, add '${folder}**' to "include" in the html setting.` }, occurrence);
}

/** A bundle would hold a second copy of a file that keeps its URL, or a first one of a file that is private. */
export function keepImporters(layouts: readonly Layout[], site: SiteReading): void {
  const { reach } = site;
  const importers = new Map<string, SiteTag>();
  for (const { tags, loading } of layouts) {
    for (const local of tags)
      if (local && local.tag.kind !== 'js' && !site.needsBuilding(local, loading)) importers.set(local.name, local);
  }
  // Each file that is kept may be one that another imports, so this repeats until no more are.
  let keptBefore: number;
  do {
    keptBefore = reach.kept.size;
    for (const [name, local] of importers) {
      if (reach.kept.has(name)) continue;
      const reason = local.tag.kind === 'module' ? whyModuleStays(local, site) : whySheetStays(name, site);
      if (reason) reach.keep(name, reason);
    }
    reach.settle();
  } while (reach.kept.size > keptBefore);
}

function whyModuleStays(local: SiteTag, site: SiteReading): string | undefined {
  const isShared = (name: string): boolean => site.reach.kept.has(name) && !MEDIA.test(name);
  const apart = site.filesOf(local).find((name) => isShared(name) || site.files.whyPrivate(name));
  return apart && `it imports ${apart}, which is not bundled`;
}

function whySheetStays(entry: string, { reach, names, files }: SiteReading): string | undefined {
  const imported = new Set([entry]);
  for (const name of imported) {
    const { loads, sheets, leadsOut } = names.of(name);
    if (reach.kept.has(name)) return `it imports ${name}, which is not bundled`;
    if (leadsOut || loads.some((each) => reach.withheld.has(each)))
      return `${name} names a file that is not the site's`;
    for (const each of sheets) if (files.hashes.has(each)) imported.add(each);
  }
  return undefined;
}
