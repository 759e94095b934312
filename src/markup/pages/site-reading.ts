// What the steps that read a site's pages share.

import { join } from 'node:path';
import type { Location } from '../../support/errors.js';
import { isInside, nameFrom } from '../../support/paths.js';
import { RunFinder } from '../runs.js';
import type { LocalTag, Reading } from '../traits.js';
import { FileNameReader } from './file-names.js';
import type { Loading, PageTag, Places } from './outline.js';
import { type Page, placesOf } from './page-reader.js';
import { Reach } from './reach.js';
import type { SiteFiles } from './site-files.js';
import type { SiteUrls } from './site-urls.js';
import { type Occurrence, PageWarnings } from './warnings.js';

export type SiteTag = LocalTag<PageTag>;

export class SiteReading {
  readonly finder: RunFinder;
  readonly names: FileNameReader;
  readonly reach: Reach;
  readonly warnings: PageWarnings;

  constructor(
    readonly files: SiteFiles,
    readonly urls: SiteUrls,
    readonly reading: Reading,
  ) {
    this.finder = new RunFinder(reading, (url) => {
      const file = urls.find(url, '');
      return file && join(files.folder, file.name);
    });
    this.names = new FileNameReader(files.folder, urls, this.finder.modules, reading);
    this.reach = new Reach(files, this.names);
    this.warnings = new PageWarnings(files, urls.rootPath);
  }

  /** Whether a browser could not load this tag's file as it is, on a page that loads its code in this way. */
  needsBuilding(local: SiteTag, { importMap }: Loading): boolean {
    // A `type` such as text/less is for a compiler in the page.
    return local.tag.compiler === undefined && this.finder.needsBuilding(local, importMap !== undefined);
  }

  /** A tag's file, and for a module all files of the site that it imports, directly or not. */
  filesOf({ tag, name, path }: SiteTag): string[] {
    if (tag.kind !== 'module') return [name];
    const { folder } = this.files;
    const inSite = [...this.finder.modules.of(path).files].filter((each) => isInside(folder, each));
    return inSite.map((each) => nameFrom(folder, each));
  }

  inFile(name: string): Occurrence {
    return { count: 1, placeAt: () => this.#locate(name) };
  }

  /** These pages have the same tags, preloads or images. */
  inPages(pages: readonly Page[], kind: keyof Places, index: number): Occurrence {
    const placeAt = (at: number): Location => {
      const page = pages[at] as Page;
      return this.#locate(page.name, placesOf(page)[kind][index]?.[0]);
    };
    return { count: pages.length, placeAt };
  }

  #locate(name: string, line?: number): Location {
    return { file: nameFrom(this.reading.recorder.root, join(this.files.folder, name)), line };
  }
}
