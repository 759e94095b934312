import { join } from 'node:path';
import { Table } from '../../cache/table.js';
import { digest } from '../../support/digest.js';
import { changedDuringBuild } from '../../support/errors.js';
import { nameFrom } from '../../support/paths.js';
import type { Reading } from '../traits.js';
import { type Loading, type Names, outlinePage, type Places } from './outline.js';
import type { SiteFiles } from './site-files.js';
import type { Named, SiteUrls } from './site-urls.js';

/** Pages that have an equal part have the same object for it, so that what follows from it is worked out once. */
export interface Page {
  name: string;
  loading: Loading;
  images: Named[];
  names: Names;
  /** As JSON, since only a page that is written, or warned of, needs them. */
  places: string;
}

export function placesOf(page: Page): Places {
  const [tags, preloads, images] = JSON.parse(page.places);
  return { tags, preloads, images };
}

type Row = [hash: string, loading: string, images: string, names: string, places: string];

/** Reads the pages of a site, and parses only those that have changed. */
export class PageReader {
  readonly #rows: Table<Row>;
  readonly #parts: Table<unknown>;

  constructor(
    private readonly files: SiteFiles,
    private readonly urls: SiteUrls,
    private readonly reading: Reading,
  ) {
    this.#rows = new Table(reading.state, 'pages', `${urls.url} ${files.publicIfNamedKey}`);
    this.#parts = new Table(reading.state, 'parts of pages');
  }

  read(name: string, hash: string): Page {
    const known = this.#rows.get(name);
    const remembered = known?.[0] === hash ? this.#pageOf(name, known) : undefined;
    return remembered ?? (this.#pageOf(name, this.#rows.set(name, this.#parse(name, hash))) as Page);
  }

  save(): void {
    this.#rows.save();
    this.#parts.save();
  }

  /** Nothing, if a parallel build has dropped one of its parts from the cache. */
  #pageOf(name: string, row: Row): Page | undefined {
    const loading = this.#parts.get(row[1]) as Loading | undefined;
    const images = this.#parts.get(row[2]) as Named[] | undefined;
    const names = this.#parts.get(row[3]) as Names | undefined;
    return loading && images && names && { name, loading, images, names, places: row[4] };
  }

  #parse(name: string, hash: string): Row {
    const { recorder } = this.reading;
    const path = join(this.files.folder, name);
    const content = recorder.read(path);
    if (content.hash !== hash) throw changedDuringBuild(nameFrom(recorder.root, path));
    const { loading, images, names, places } = outlinePage(name, content.bytes, this.urls, this.files);
    return [
      hash,
      this.#share(loading),
      this.#share(images),
      this.#share(names),
      JSON.stringify([places.tags, places.preloads, places.images]),
    ];
  }

  #share(part: object): string {
    const text = JSON.stringify(part);
    const key = digest(text).slice(0, 16);
    // The parsed copy holds no slices of the page's text, which would keep every page in memory.
    if (!this.#parts.get(key)) this.#parts.set(key, JSON.parse(text));
    return key;
  }
}
