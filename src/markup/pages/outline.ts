// A page as the rules see it: which files of the site it names, and how.

import { isRecord } from '../../config/checking/shapes.js';
import { MEDIA, mentionsIn } from '../../languages/html/mentions.js';
import { type PageFacts, readPage } from '../../languages/html/page.js';
import { plainPathOf, type TagTraits } from '../../languages/html/tags.js';
import type { ImageUse } from '../../languages/html/url-spans.js';
import type { Registration } from '../../languages/js/service-worker.js';
import { namesInScript } from './script-names.js';
import type { SiteFiles } from './site-files.js';
import type { Named, SiteUrls } from './site-urls.js';

export interface PageTag extends TagTraits {
  /** Absent if it is not the site's. */
  file?: Named;
  /** Whether its URL has a query that may mean something. */
  hasQuery: boolean;
}

export interface PageImage extends Named {
  use: ImageUse;
}

/** How a page loads its code. Most pages of a site have the same. */
export interface Loading {
  tags: PageTag[];
  preloads: (Named & { isModule: boolean })[];
  /** Whether its inline code may load modules whose URLs it works out. */
  isLoader: boolean;
  /** Absent if it has no import map. Only what leads to the site's own files is listed. */
  importMap?: [specifier: string, name: string][];
  registrations: Registration[];
  /** What its inline code looks for in URLs. */
  urlTests: string[];
  hasUrlInVariable: boolean;
}

/** What else a page names. */
export interface Names {
  /** Files that it requests under their own URLs. */
  loads: string[];
  /** Files that it links to, and that are published only for that reason. */
  links: string[];
  packages: string[];
  mentions: string[];
}

/**
 * Where a URL is written, and for a tag or a preload, where its element and its query end.
 * For an image that may get a `srcset`, `tagStart` is where that goes.
 */
export type Place = [line: number, start: number, end: number, tagStart?: number, tagEnd?: number, queryEnd?: number];

/** One for each of a page's tags, preloads and images. */
export type Places = Record<'tags' | 'preloads' | 'images', Place[]>;

export interface Outline {
  loading: Loading;
  images: PageImage[];
  names: Names;
  places: Places;
}

export function outlinePage(name: string, bytes: Buffer, urls: SiteUrls, files: SiteFiles): Outline {
  const facts = readPage(bytes);
  const folder = urls.folderOfPage(name, facts.base);
  const find = (url: string): Named | undefined => (folder === undefined ? undefined : urls.find(url, folder));
  const namesOf = (list: readonly string[]): string[] => (folder === undefined ? [] : urls.namesOf(list, folder));
  const scripts = folder === undefined ? [] : facts.scripts.map((code) => namesInScript(code, folder, urls));
  const loads = [...namesOf(facts.loads), ...scripts.flatMap((script) => script.loads)];
  const places: Places = { tags: [], preloads: [], images: [] };

  const tags: PageTag[] = [];
  for (const { start, end, line, url, href, ...traits } of facts.tags) {
    tags.push({ ...traits, file: find(href), hasQuery: plainPathOf(href) === undefined });
    places.tags.push([line, url.start, url.end, start, end]);
  }
  const preloads: Loading['preloads'] = [];
  for (const { url, isModule, line, start, end, tag, queryEnd } of facts.preloads) {
    const file = find(url);
    if (!file) continue;
    preloads.push({ ...file, isModule });
    places.preloads.push([line, start, end, tag.start, tag.end, queryEnd]);
  }
  const images: PageImage[] = [];
  for (const { url, line, start, end, use, nameEnd } of facts.media) {
    const file = find(url);
    if (!file) continue;
    if (!MEDIA.test(file.name)) {
      loads.push(file.name);
      continue;
    }
    // A preload names one file, and with a srcset the browser would load a second.
    const isPreloaded = use === 'any-size' && preloads.some((preload) => preload.name === file.name);
    images.push({ ...file, use: isPreloaded ? 'any-format' : use });
    places.images.push(use === 'any-size' ? [line, start, end, nameEnd] : [line, start, end]);
  }

  const loading: Loading = {
    tags,
    preloads,
    isLoader: scripts.some(({ isLoader }) => isLoader),
    importMap: importMapOf(facts, find),
    registrations: scripts.flatMap(({ registrations }) => registrations),
    urlTests: facts.urlTests,
    hasUrlInVariable: facts.hasUrlInVariable,
  };
  const mentions = [...mentionsIn(facts.data.join('\n')), ...scripts.flatMap((script) => script.mentions)];
  // Inline code may write a tag, as a fallback for a CDN does. The data that it mentions may be meant to stay private.
  const linked = [...namesOf(facts.links).flatMap(filesBehind), ...namesOf(mentions).filter(isForTag)];
  const names: Names = {
    loads: [...new Set(loads)],
    links: [...new Set(linked)].filter((each) => files.isPublicIfNamed(each)),
    packages: scripts.flatMap(({ packages }) => packages),
    mentions: [...new Set(mentions)],
  };
  return { loading, images, names, places };
}

const isForTag = (name: string): boolean => MEDIA.test(name) || /\.(m?js|css)$/.test(name);

/** The files that a host may answer a link with. */
function filesBehind(name: string): string[] {
  if (name === '' || name.endsWith('/')) return [`${name}index.html`];
  return /\.\w+$/.test(name) ? [name] : [name, `${name}.html`, `${name}/index.html`];
}

function importMapOf({ importMaps }: PageFacts, find: (url: string) => Named | undefined): Loading['importMap'] {
  if (importMaps.length === 0) return undefined;
  const entries: [string, string][] = [];
  for (const [specifier, url] of importMaps.flatMap(entriesOfImportMap)) {
    const file = typeof url === 'string' && find(url);
    if (file) entries.push([specifier, file.name]);
  }
  return entries;
}

function entriesOfImportMap(text: string): [string, unknown][] {
  try {
    const { imports, scopes } = JSON.parse(text);
    return [imports, ...Object.values(scopes ?? {})].filter(isRecord).flatMap((map) => Object.entries(map));
  } catch {
    // The browser ignores such a map too.
    return [];
  }
}
