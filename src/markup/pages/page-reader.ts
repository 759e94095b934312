import { join } from 'node:path';
import { Table } from '../../cache/table.js';
import { digest } from '../../support/digest.js';
import { changedDuringBuild } from '../../support/errors.js';
import { nameFrom } from '../../support/paths.js';
import type { Reading } from '../traits.js';
import { type Loading, type Names, outlinePage, type PageImage, type Places } from './outline.js';
import type { SiteFiles } from './site-files.js';
import type { SiteUrls } from './site-urls.js';

/** Pages that have an equal part have the same object for it, so that what follows from it is worked out once. */
export interface Page {
  name: string;
  loading: Loading;
  images: PageImage[];
  names: Names;
  /** As JSON, since only a page that is written, or warned of, needs them. */
  places: string;
}

export function placesOf(page: Page): Places {
  const [tags, preloads, images] = JSON.parse(page.places);
  return { tags, preloads, images };
}

type Parts = Pick<Page, 'loading' | 'images' | 'names'>;

/** `partKeys` has the keys of its three parts, with spaces between them. */
type Row = [hash: string, partKeys: string, places: string];

/** Reads the pages of a site, and parses only those that have changed. */
export class PageReader {
  readonly #rows: Table<Row>;
  readonly #parts: Table<unknown>;
  readonly #partsByKeys = new Map<string, Parts>();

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

  #pageOf(name: string, [, partKeys, places]: Row): Page | undefined {
    const parts = this.#partsByKeys.get(partKeys) ?? this.#findParts(partKeys);
    return parts && { name, loading: parts.loading, images: parts.images, names: parts.names, places };
  }

  /** Nothing, if a parallel build has dropped one of them from the cache. */
  #findParts(partKeys: string): Parts | undefined {
    const [loading, images, names] = partKeys.split(' ').map((key) => this.#parts.get(key));
    if (!loading || !images || !names) return undefined;
    const parts = { loading, images, names } as Parts;
    this.#partsByKeys.set(partKeys, parts);
    return parts;
  }

  #parse(name: string, hash: string): Row {
    const { recorder } = this.reading;
    const path = join(this.files.folder, name);
    const content = recorder.read(path);
    if (content.hash !== hash) throw changedDuringBuild(nameFrom(recorder.root, path));
    const { loading, images, names, places } = outlinePage(name, content.bytes, this.urls, this.files);
    const partKeys = [loading, images, names].map((part) => this.#share(part)).join(' ');
    return [hash, partKeys, JSON.stringify([places.tags, places.preloads, places.images])];
  }

  #share(part: object): string {
    const text = JSON.stringify(part);
    const key = digest(text).slice(0, 16);
    // The parsed copy holds no slices of the page's text, which would keep every page in memory.
    if (!this.#parts.get(key)) this.#parts.set(key, JSON.parse(text));
    return key;
  }
}
