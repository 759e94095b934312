// Where an element writes the URLs of its images and of its styles.

import { outline } from '../css/outline.js';
import { importRuleOf, referencesOf } from '../css/references.js';
import { attributeOf, type Element, type Span, valueSpanOf } from './tags.js';

export function imageSpansOf(element: Element, html: string): Span[] {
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

/** `isFixed` marks what cannot be given another URL: an import, and a URL in a custom property. */
export function styleSpansOf(element: Element, html: string): (Span & { isFixed: boolean })[] {
  const { startTag, endTag } = element.sourceCodeLocation ?? {};
  const inAttribute = valueSpanOf(element, 'style', html);
  const inElement = element.tagName === 'style' &&
    startTag &&
    endTag && { start: startTag.endOffset, end: endTag.startOffset };
  return [inAttribute, inElement].flatMap((span) => {
    const written = span ? html.slice(span.start, span.end) : '';
    if (!span || !/url\(|image-set\(|@import/i.test(written)) return [];
    // An entity for a quote becomes that quote and spaces outside the string, so that every offset holds.
    let isOpen = false;
    const quoted = (entity: string): string => {
      isOpen = !isOpen;
      return isOpen ? '"'.padStart(entity.length) : '"'.padEnd(entity.length);
    };
    const opening = span === inAttribute ? 'a{' : '';
    const css = opening + (opening ? written.replace(/&(quot|apos|#3[49]|#x2[27]);/gi, quoted) : written);
    const sheet = outline(css);
    const imports = sheet.statements.flatMap((statement) => importRuleOf(css, statement) ?? []);
    return [...imports, ...referencesOf(sheet)].flatMap((reference) => {
      const { token, url, inVariable = false } = reference;
      const isFixed = inVariable || 'media' in reference;
      const at = css.indexOf(url, token.start);
      const start = span.start + at - opening.length;
      return url && at >= 0 && at < token.end ? { start, end: start + url.length, isFixed } : [];
    });
  });
}
