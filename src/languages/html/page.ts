// What a finished page refers to. Its bytes are read one to a character, so that an edit keeps all others in any encoding.

import { encodingNamed } from '../../support/decode.js';
import { splitUrl } from '../../support/urls.js';
import { outline } from '../css/outline.js';
import { referencesOf } from '../css/references.js';
import { attributeOf, type Element, elementsOf, type Span, type Tag, tagsIn, textIn, valueSpanOf } from './tags.js';
import { urlTestsIn } from './url-tests.js';

/** The path of a URL, where it is written and as the browser reads it. */
export interface PageUrl extends Span {
  url: string;
  line: number;
}

export interface PageFacts {
  tags: (Tag & { href: string })[];
  /** Images, and the fonts of inline styles. */
  media: PageUrl[];
  preloads: PageUrl[];
  base?: string;
  /** Whether an import map or an inline module names modules, which must then keep their URLs. */
  namesModules: boolean;
  /** What its inline code looks for in URLs. */
  urlTests: string[];
}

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
  const base = named('base').flatMap((each) => valueSpanOf(each, 'href', html) ?? [])[0];
  const isPreload = (link: Element): boolean =>
    /^(module)?preload$/i.test(attributeOf(link, 'rel') ?? '') && !attributeOf(link, 'integrity');
  return {
    tags: tagsIn(elements, html).map((tag) => ({ ...tag, href: decode(html.slice(tag.url.start, tag.url.end)) })),
    media: elements.flatMap((element) =>
      [...imagesOf(element, html), ...(hashesStyles ? [] : styleUrlsOf(element, html))].map((span) =>
        urlAt(span, element),
      ),
    ),
    preloads: named('link').flatMap((link) => {
      const span = isPreload(link) && valueSpanOf(link, 'href', html);
      return span ? { ...urlAt(span, link), end: span.end } : [];
    }),
    base: base && decode(html.slice(base.start, base.end)),
    urlTests: urlTestsIn(html),
    namesModules: named('script').some((script) => {
      const type = attributeOf(script, 'type')?.toLowerCase();
      return type?.startsWith('importmap') || /\b(import\s*\(?|from)\s*["'`]\.{0,2}\/(?!\/)/.test(textIn(script));
    }),
  };
}

function decoderFor(html: string, bytes: Buffer): (written: string) => string {
  const declared = encodingNamed(/<meta[^>]+charset\s*=\s*["']?([\w-]+)/i.exec(html.slice(0, 2048))?.[1]);
  const encoding = html.startsWith('\xef\xbb\xbf') || !declared || declared.startsWith('utf') ? 'utf-8' : declared;
  return (written) => {
    const isText = html.length !== bytes.length || /^[ -~]*$/.test(written);
    const text = isText ? written : new TextDecoder(encoding).decode(Buffer.from(written, 'latin1'));
    if (!text.includes('&')) return text;
    const image = elementsOf(`<img alt="${text.replaceAll('"', '&quot;')}">`).at(-1);
    return (image && attributeOf(image, 'alt')) ?? text;
  };
}

function imagesOf(element: Element, html: string): Span[] {
  const { tagName } = element;
  const span = (name: string): Span[] => [valueSpanOf(element, name, html) ?? []].flat();
  const candidates = (name: string): Span[] => span(name).flatMap((each) => srcsetUrlsIn(html, each));
  if (tagName === 'img') return [...span('src'), ...candidates('srcset')];
  if (tagName === 'source') return candidates('srcset');
  if (tagName === 'video') return span('poster');
  if (tagName === 'input') return span('src');
  if (tagName !== 'link') return [];
  return /icon|startup-image/i.test(attributeOf(element, 'rel') ?? '') ? span('href') : candidates('imagesrcset');
}

/** A URL ends at white space, and may hold commas unless it ends in them. */
function srcsetUrlsIn(html: string, { start, end }: Span): Span[] {
  const candidates = html.slice(start, end).matchAll(/([^\s,](?:[^ \t\n\r\f]*[^ \t\n\r\f,])?)(?:,+|[^,]*)/g);
  return Array.from(candidates, ({ 1: url = '', index }) => ({
    start: start + index,
    end: start + index + url.length,
  }));
}

function styleUrlsOf(element: Element, html: string): Span[] {
  const { startTag, endTag } = element.sourceCodeLocation ?? {};
  const inAttribute = valueSpanOf(element, 'style', html);
  const inElement = element.tagName === 'style' &&
    startTag &&
    endTag && { start: startTag.endOffset, end: endTag.startOffset };
  return [inAttribute, inElement].flatMap((span) => {
    const written = span ? html.slice(span.start, span.end) : '';
    if (!span || !/url\(|image-set\(/i.test(written)) return [];
    // An entity for a quote becomes that quote and spaces outside the string, so that every offset holds.
    let isOpen = false;
    const quoted = (entity: string): string => {
      isOpen = !isOpen;
      return isOpen ? '"'.padStart(entity.length) : '"'.padEnd(entity.length);
    };
    const opening = span === inAttribute ? 'a{' : '';
    const css = opening + (opening ? written.replace(/&(quot|apos|#3[49]|#x2[27]);/gi, quoted) : written);
    return referencesOf(outline(css)).flatMap(({ token, url, inVariable }) => {
      const at = css.indexOf(url, token.start);
      const start = span.start + at - opening.length;
      return url && !inVariable && at >= 0 && at < token.end ? { start, end: start + url.length } : [];
    });
  });
}
