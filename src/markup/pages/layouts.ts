// Reads the pages of a site, and finds the files of their tags and images.

import { join } from 'node:path';
import { PAGE } from '../../languages/html/page.js';
import { append } from '../../support/collections.js';
import type { Problem } from '../../support/errors.js';
import { nameFrom } from '../../support/paths.js';
import type { Loading, PageTag } from './outline.js';
import { type Page, PageReader } from './page-reader.js';
import type { SiteReading, SiteTag } from './site-reading.js';
import type { Occurrence } from './warnings.js';

/** The pages that load their code in the same way. */
export interface Layout {
  loading: Loading;
  pages: Page[];
  /** One for each of `loading.tags`, with a gap where there is no file to publish or to build. */
  tags: (SiteTag | undefined)[];
}

export function readLayouts(site: SiteReading): Layout[] {
  const { files, urls, reading, warnings } = site;
  const reader = new PageReader(files, urls, reading);
  const byLoading = new Map<Loading, Page[]>();
  const byImages = new Map<Page['images'], Page[]>();
  // A link can get a page published, and the loop then comes to that page too.
  for (const [name, hash] of files.hashes) {
    if (!PAGE.test(name)) continue;
    const page = reader.read(name, hash);
    append(byLoading, page.loading, page);
    append(byImages, page.images, page);
    for (const link of page.names.links) files.claim(link);
  }
  reader.save();

  const layouts = Array.from(byLoading, ([loading, pages]): Layout => {
    const tags = loading.tags.map((tag, index) => findTag(tag, loading, site.inPages(pages, 'tags', index), site));
    return { loading, pages, tags };
  });
  for (const [images, pages] of byImages) {
    for (const [index, image] of images.entries()) {
      const absence = files.claim(image.name);
      if (absence) warnings.absent(image, absence, site.inPages(pages, 'images', index));
    }
  }
  return layouts;
}

function findTag(tag: PageTag, loading: Loading, occurrence: Occurrence, site: SiteReading): SiteTag | undefined {
  const { files, warnings } = site;
  if (!tag.file) return undefined;
  const local = { tag, name: tag.file.name, path: join(files.folder, tag.file.name) };
  const absence = files.claim(local.name);
  // A server may answer a URL with a query itself.
  if (absence === 'missing' && tag.hasQuery) return undefined;
  // A source that only a compiler reads is not needed in the site, so "exclude" does not stop its bundle.
  const isSource = (!absence || absence === 'excluded') && site.needsBuilding(local, loading);
  if (absence && !isSource) {
    warnings.absent(tag.file, absence, occurrence);
    return undefined;
  }
  return !isSource || mayBuild(local, occurrence, site) ? local : undefined;
}

/** A bundle publishes all that its entry imports, so none of that may be private. */
function mayBuild(local: SiteTag, occurrence: Occurrence, site: SiteReading): boolean {
  const { files, warnings, finder } = site;
  const paths = local.tag.kind === 'module' ? finder.modules.of(local.path).files : [local.path];
  const isEntryExcluded = files.whyPrivate(local.name) === 'excluded';
  for (const path of paths) {
    const name = nameFrom(files.folder, path);
    const absence = files.whyPrivate(name);
    if (absence === 'excluded' && !isEntryExcluded && /\.(m?js|json|css)$/.test(name))
      warnings.add(excludedImportProblem(name, local.name), occurrence);
    if (absence === undefined || absence === 'excluded' || absence === 'missing') continue;
    warnings.absent({ name }, absence, occurrence);
    return false;
  }
  return true;
}

function excludedImportProblem(name: string, entry: string): Problem {
  return {
    message: `${name} is excluded, and its content is published all the same, because ${entry} imports it`,
    cure: `If it is private, remove the import. If both are only sources, exclude ${entry} too.`,
  };
}
