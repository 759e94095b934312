// Puts the URLs of the finished manifest into pages.

import type { Edit } from '../hunks/hunk.js';
import type { Loading, Place } from '../markup/pages/outline.js';
import { type Page, placesOf } from '../markup/pages/page-reader.js';
import { type Fate, IMAGES_BUNDLE, type PagesPlan } from '../markup/pages/plan.js';
import type { Named } from '../markup/pages/site-urls.js';
import { type ManifestBundle, type ManifestFile, tailOf } from '../page/manifest.js';
import { escapeHtml } from '../page/tags.js';
import { digest } from '../support/digest.js';

/** What happens at one place of a page. `isBundle` also drops the query, which only defeated caches. */
type Change = { url: string; isBundle?: boolean; tagsBefore?: string } | 'removed' | undefined;

interface Changes {
  list: Change[];
  /** Stands for the list. It is empty if nothing changes. */
  key: string;
}

function changesOf(list: Change[]): Changes {
  return { list, key: list.some(Boolean) ? digest(JSON.stringify(list)).slice(0, 16) : '' };
}

export class PageEdits {
  /** The versioned copy of each image and font, by its name in the site. */
  readonly #copies = new Map<string | undefined, ManifestFile>();
  readonly #ofLoading = new Map<Loading, Changes>();
  readonly #ofImages = new Map<readonly Named[], Changes>();

  constructor(
    private readonly plan: PagesPlan,
    private readonly entries: ReadonlyMap<string, ManifestBundle>,
  ) {
    for (const file of entries.get(IMAGES_BUNDLE)?.files ?? []) this.#copies.set(file.source, file);
    // Where a stylesheet or a module has a copy, pages use that one, so that the browser loads the file once.
    for (const { linked = [] } of entries.values()) for (const file of linked) this.#copies.set(file.source, file);
  }

  /** Stands for a page's edits, without working out their places. It is empty if there are none. */
  keyOf(page: Page): string {
    return this.#loadingChanges(page.loading).key + this.#imageChanges(page.images).key;
  }

  of(page: Page): Edit[] {
    const { tags, preloads, images } = placesOf(page);
    const changes = [...this.#loadingChanges(page.loading).list, ...this.#imageChanges(page.images).list];
    return [...tags, ...preloads, ...images].flatMap((place, index) => editsAt(place, changes[index]));
  }

  #loadingChanges(loading: Loading): Changes {
    const known = this.#ofLoading.get(loading);
    if (known) return known;
    const fates = this.plan.fates.get(loading);
    const loaded = new Set<string>();
    const changes = changesOf([
      ...loading.tags.map(({ file }, index) => this.#ofCode(fates?.tags[index], file?.prefix ?? '', loaded)),
      ...loading.preloads.map(
        (file, index) => this.#ofCode(fates?.preloads[index], file.prefix) ?? this.#ofImage(file),
      ),
    ]);
    this.#ofLoading.set(loading, changes);
    return changes;
  }

  #imageChanges(images: readonly Named[]): Changes {
    const changes = this.#ofImages.get(images) ?? changesOf(images.map((image) => this.#ofImage(image)));
    this.#ofImages.set(images, changes);
    return changes;
  }

  /** For a tag, `loaded` holds the stylesheets and chunks that earlier tags of the page have brought. */
  #ofCode(fate: Fate, prefix: string, loaded?: Set<string>): Change {
    if (typeof fate !== 'object') return fate;
    const { files = [], linked = [] } = this.entries.get(fate.bundle) ?? {};
    const own = files.at(-1);
    if (!own) return undefined;
    let tagsBefore = '';
    for (const file of loaded ? [...files.slice(0, -1), ...linked.filter(({ preload }) => preload)] : []) {
      const rel = file.type === 'css' ? 'stylesheet' : 'modulepreload';
      if (!loaded?.has(file.url)) tagsBefore += `<link rel="${rel}" href="${urlOf(file, prefix)}">`;
      loaded?.add(file.url);
    }
    return { url: urlOf(own, prefix), isBundle: true, tagsBefore };
  }

  #ofImage({ name, prefix }: Named): Change {
    const copy = this.plan.kept.has(name) ? undefined : this.#copies.get(name);
    return copy && { url: urlOf(copy, prefix) };
  }
}

function editsAt([, start, end, tagStart = 0, tagEnd = 0, queryEnd = end]: Place, change: Change): Edit[] {
  if (!change) return [];
  if (change === 'removed') return [{ start: tagStart, end: tagEnd, text: '' }];
  const own = { start, end: change.isBundle ? queryEnd : end, text: change.url };
  return change.tagsBefore ? [{ start: tagStart, end: tagStart, text: change.tagsBefore }, own] : [own];
}

/** It is safe in an attribute with any quotes or none, in a srcset and in url(). */
function urlOf(file: ManifestFile, prefix: string): string {
  const [tail = ''] = tailOf(file).split('?');
  return escapeHtml(prefix) + tail.replace(/[,&]/g, encodeURIComponent);
}
