// What a finished page refers to. Its bytes are read one to a character, so that an edit keeps all others in any encoding.

import { encodingNamed } from '../../hunks/decode.js';
import { splitUrl } from '../../support/urls.js';
import { type OtherNames, otherNamesIn } from './other-names.js';
import { attributeOf, type Element, elementsOf, type Span, type Tag, tagsIn, valueSpanOf } from './tags.js';
import { type ImageUse, imageSpansOf, styleSpansOf } from './url-spans.js';
import { hasUrlInVariable, urlTestsIn } from './url-tests.js';

/** The path of a URL, where it is written and as the browser reads it. */
export interface PageUrl extends Span {
  url: string;
  line: number;
}

export interface Media extends PageUrl {
  use: ImageUse;
  /** Where its element's name ends, and so where an attribute can be added. */
  nameEnd: number;
}

export interface Preload extends PageUrl {
  isModule: boolean;
  /** The whole element, and the end of the URL with its query. */
  tag: Span;
  queryEnd: number;
}

export interface PageFacts extends OtherNames {
  tags: (Tag & { href: string })[];
  /** Images, and the fonts of inline styles. */
  media: Media[];
  preloads: Preload[];
  base?: string;
  /** What its inline code looks for in URLs. */
  urlTests: string[];
  hasUrlInVariable: boolean;
}

export const PAGE = /\.html?$/i;

const wideOrderOf = (bytes: Buffer): string | undefined => ({ fffe: 'le', feff: 'be' })[bytes.toString('hex', 0, 2)];

export function pageTextOf(bytes: Buffer): string {
  const order = bytes.length % 2 === 0 && wideOrderOf(bytes);
  if (!order) return bytes.toString('latin1');
  return (order === 'le' ? bytes : Buffer.from(bytes).swap16()).toString('utf16le');
}

/** The inverse of `pageTextOf`, for the page that `original` holds. */
export function pageBytesOf(text: string, original: Buffer): Buffer {
  const order = original.length % 2 === 0 && wideOrderOf(original);
  if (!order) return Buffer.from(text, 'latin1');
  return order === 'le' ? Buffer.from(text, 'utf16le') : Buffer.from(text, 'utf16le').swap16();
}

export function readPage(bytes: Buffer): PageFacts {
  const html = pageTextOf(bytes);
  // In ISO-2022-JP any mark of HTML can be half of a character.
  const elements = html.includes('\x1b$') ? [] : elementsOf(html);
  const decode = decoderFor(html, bytes);
  const urlAt = ({ start, end }: Span, { sourceCodeLocation }: Element): PageUrl => {
    const [path] = splitUrl(html.slice(start, end).replace(/&#/g, '&\0'));
    const url = decode(html.slice(start, start + path.length));
    return { start, end: start + path.length, url, line: sourceCodeLocation?.startLine ?? 1 };
  };
  const named = (name: string): Element[] => elements.filter(({ tagName }) => tagName === name);
  // A policy that lists hashes would refuse a style with another URL in it.
  const hashesStyles = named('meta').some((each) => /'sha\d+-/.test(attributeOf(each, 'content') ?? ''));
  const tags = tagsIn(elements, html).map((tag) => ({ ...tag, href: decode(html.slice(tag.url.start, tag.url.end)) }));
  const media: Media[] = [];
  const fixed: string[] = [];
  for (const element of elements) {
    const nameEnd = (element.sourceCodeLocation?.startOffset ?? 0) + `<${element.tagName}`.length;
    for (const span of imageSpansOf(element, html)) media.push({ ...urlAt(span, element), use: span.use, nameEnd });
    for (const span of styleSpansOf(element, html)) {
      if (span.isFixed || hashesStyles) fixed.push(urlAt(span, element).url);
      else media.push({ ...urlAt(span, element), use: 'any-format', nameEnd });
    }
  }
  const preloads: Preload[] = [];
  for (const link of named('link').filter(isPlainPreload)) {
    const span = valueSpanOf(link, 'href', html);
    const { startOffset: start = 0, endOffset: end = 0 } = link.sourceCodeLocation ?? {};
    const isModule = /^module/i.test(attributeOf(link, 'rel') ?? '');
    if (span) preloads.push({ ...urlAt(span, link), isModule, tag: { start, end }, queryEnd: span.end });
  }

  const taken = new Set([...tags.map(({ url }) => url), ...media, ...preloads].map(({ start }) => start));
  const others = otherNamesIn(elements, (element, name) => taken.has(valueSpanOf(element, name, html)?.start ?? -1));
  const base = named('base').flatMap((each) => valueSpanOf(each, 'href', html) ?? [])[0];
  const asText = (written: string): string => decode(written, false);
  return {
    tags,
    media,
    preloads,
    base: base && decode(html.slice(base.start, base.end)),
    urlTests: urlTestsIn(html),
    hasUrlInVariable: hasUrlInVariable(html),
    loads: [...fixed, ...others.loads.map(asText)],
    links: others.links.map(asText),
    data: others.data,
    scripts: others.scripts.map(asText),
    importMaps: others.importMaps.map(asText),
  };
}

/** With `onload` it may turn into a stylesheet, and with `integrity` it fits only the file as it is. */
const isPlainPreload = (link: Element): boolean =>
  /^(module)?preload$/i.test(attributeOf(link, 'rel') ?? '') &&
  !attributeOf(link, 'integrity') &&
  !attributeOf(link, 'onload');

function decoderFor(html: string, bytes: Buffer): (written: string, hasEntities?: boolean) => string {
  const declared = encodingNamed(/<meta[^>]+charset\s*=\s*["']?([\w-]+)/i.exec(html.slice(0, 2048))?.[1]);
  const encoding = html.startsWith('\xef\xbb\xbf') || !declared || declared.startsWith('utf') ? 'utf-8' : declared;
  return (written, hasEntities = true) => {
    const isText =
      html.length !== bytes.length || !/[\x80-\xff]/.test(written) || /[^\p{ASCII}\x80-\xff]/u.test(written);
    const text = isText ? written : new TextDecoder(encoding).decode(Buffer.from(written, 'latin1'));
    if (!hasEntities || !text.includes('&')) return text;
    const image = elementsOf(`<img alt="${text.replaceAll('"', '&quot;')}">`).at(-1);
    return (image && attributeOf(image, 'alt')) ?? text;
  };
}
