// Puts the URLs of the finished manifest into pages.

import type { Edit } from '../hunks/hunk.js';
import { FORMATS } from '../images/formats.js';
import { COMMON_FORMAT } from '../images/settings.js';
import type { Loading, PageImage, Place } from '../markup/pages/outline.js';
import { type Page, placesOf } from '../markup/pages/page-reader.js';
import { type Fate, IMAGES_BUNDLE, type PagesPlan } from '../markup/pages/plan.js';
import type { Named } from '../markup/pages/site-urls.js';
import { type ManifestBundle, type ManifestFile, type ManifestVariants, tailOf } from '../page/manifest.js';
import { escapeHtml } from '../page/tags.js';
import { digest } from '../support/digest.js';

/** What happens at one place of a page. `isBundle` also drops the query, which only defeated caches. */
type Change = { url: string; isBundle?: boolean; tagsBefore?: string; srcset?: string } | 'removed' | undefined;

interface Changes {
  list: Change[];
  /** Stands for the list. It is empty if nothing changes. */
  key: string;
}

function changesOf(list: Change[]): Changes {
  return { list, key: list.some(Boolean) ? digest(JSON.stringify(list)).slice(0, 16) : '' };
}

export class PageEdits {
  /** The versioned copy of each image and font that a stylesheet or a module names, by its name in the site. */
  readonly #linkedCopies = new Map<string | undefined, ManifestFile>();
  /** The same for the images that pages name, whose variants have the widths. */
  readonly #pageCopies = new Map<string | undefined, ManifestFile>();
  readonly #ofLoading = new Map<Loading, Changes>();
  readonly #ofImages = new Map<readonly PageImage[], Changes>();

  constructor(
    private readonly plan: PagesPlan,
    private readonly entries: ReadonlyMap<string, ManifestBundle>,
  ) {
    for (const file of entries.get(IMAGES_BUNDLE)?.files ?? []) this.#pageCopies.set(file.source, file);
    for (const { linked = [] } of entries.values())
      for (const file of linked) this.#linkedCopies.set(file.source, file);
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
    const ofTags = loading.tags.map(({ file }, index) => this.#ofTag(fates?.tags[index], file?.prefix ?? '', loaded));
    const ofPreloads = loading.preloads.map((file, index) => this.#ofPreload(fates?.preloads[index], file));
    const changes = changesOf([...ofTags, ...ofPreloads]);
    this.#ofLoading.set(loading, changes);
    return changes;
  }

  #imageChanges(images: readonly PageImage[]): Changes {
    const changes = this.#ofImages.get(images) ?? changesOf(images.map((image) => this.#ofImage(image)));
    this.#ofImages.set(images, changes);
    return changes;
  }

  /** `loaded` holds the stylesheets and chunks that earlier tags of the page have brought. */
  #ofTag(fate: Fate, prefix: string, loaded: Set<string>): Change {
    if (typeof fate !== 'object') return fate;
    const { files = [], linked = [] } = this.entries.get(fate.bundle) ?? {};
    const own = files.at(-1);
    if (!own) return undefined;
    let tagsBefore = '';
    for (const file of [...files.slice(0, -1), ...linked.filter(({ preload }) => preload)]) {
      const rel = file.type === 'css' ? 'stylesheet' : 'modulepreload';
      if (!loaded.has(file.url)) tagsBefore += `<link rel="${rel}" href="${urlOf(file, prefix)}">`;
      loaded.add(file.url);
    }
    return { url: urlOf(own, prefix), isBundle: true, tagsBefore };
  }

  #ofPreload(fate: Fate, file: Named): Change {
    if (fate === 'removed') return fate;
    const bundled = fate && this.entries.get(fate.bundle)?.files.at(-1);
    if (bundled) return { url: urlOf(bundled, file.prefix), isBundle: true };
    return this.#ofImage({ ...file, use: 'any-format' });
  }

  #ofImage({ name, prefix, use }: PageImage): Change {
    const own = this.#pageCopies.get(name);
    // Where a stylesheet or a module has a copy, pages use that one, so that the browser loads the file once.
    const copy = this.#linkedCopies.get(name) ?? own;
    if (!copy || this.plan.kept.has(name)) return undefined;
    if (use === 'own-format') return { url: urlOf(copy, prefix) };
    // A copy that went along with its neighbours, and that no code names, has not been looked at as an image.
    const image = copy.width === undefined ? (own ?? copy) : copy;
    const fullSize = commonVariantsOf(image).find(({ width }) => width === image.width) ?? copy;
    const url = urlOf(fullSize, prefix);
    if (use === 'any-format' || !own?.width) return { url };
    const narrower = commonVariantsOf(own).filter(({ width }) => width !== own.width);
    const candidates = narrower.map((variant) => `${urlOf(variant, prefix)} ${variant.width}w`);
    return { url, srcset: [...candidates, `${url} ${own.width}w`].join(', ') };
  }
}

function commonVariantsOf({ variants }: ManifestFile): ManifestVariants['files'] {
  return variants?.find(({ type }) => type === FORMATS[COMMON_FORMAT].mediaType)?.files ?? [];
}

function editsAt([, start, end, tagStart = 0, tagEnd = 0, queryEnd = end]: Place, change: Change): Edit[] {
  if (!change) return [];
  if (change === 'removed') return [{ start: tagStart, end: tagEnd, text: '' }];
  const own = { start, end: change.isBundle ? queryEnd : end, text: change.url };
  const added = change.srcset ? ` srcset="${change.srcset}"` : change.tagsBefore;
  return added ? [{ start: tagStart, end: tagStart, text: added }, own] : [own];
}

/** It is safe in an attribute with any quotes or none, in a srcset and in url(). */
function urlOf(file: Pick<ManifestFile, 'url' | 'path'>, prefix: string): string {
  const [tail = ''] = tailOf(file).split('?');
  return escapeHtml(prefix) + tail.replace(/[,&]/g, encodeURIComponent);
}
