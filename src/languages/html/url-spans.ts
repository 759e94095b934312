// Where an element writes the URLs of its images and of its styles.

import { outline } from '../css/outline.js';
import { importRuleOf, referencesOf } from '../css/references.js';
import { attributeOf, type Element, type Span, valueSpanOf } from './tags.js';

/**
 * What may stand in for an image at its place. `own-format` takes only a copy of the file, `any-format` also the same
 * pixels in another format, and `any-size` also a `srcset` beside it.
 */
export type ImageUse = 'own-format' | 'any-format' | 'any-size';

export function imageSpansOf(element: Element, html: string): (Span & { use: ImageUse })[] {
  const use = useOf(element);
  return urlSpansOf(element, html).map((span) => ({ ...span, use }));
}

function urlSpansOf(element: Element, html: string): Span[] {
  const { tagName } = element;
  const span = (name: string): Span[] => [valueSpanOf(element, name, html) ?? []].flat();
  const candidates = (name: string): Span[] => span(name).flatMap((each) => srcsetUrlsIn(html, each));
  if (tagName === 'img') return [...span('src'), ...candidates('srcset')];
  if (tagName === 'source') return candidates('srcset');
  if (tagName === 'video') return span('poster');
  if (tagName === 'input') return span('src');
  if (tagName !== 'link') return [];
  return isIcon(element) ? span('href') : candidates('imagesrcset');
}

const isIcon = (link: Element): boolean => /icon|startup-image/i.test(attributeOf(link, 'rel') ?? '');

const isTypedSource = (element: Element): boolean =>
  element.tagName === 'source' && attributeOf(element, 'type') !== undefined;

function useOf(element: Element): ImageUse {
  if (element.tagName === 'link' && isIcon(element)) return 'own-format';
  if (isTypedSource(element)) return 'own-format';
  if (element.tagName !== 'img') return 'any-format';
  // Beside sources that name their formats, the image is there for the browsers that can show none of those.
  const isInPicture = element.parentNode?.nodeName === 'picture';
  const siblings = (isInPicture && element.parentNode?.childNodes) || [];
  if (siblings.some((node) => 'tagName' in node && isTypedSource(node))) return 'own-format';
  // A lazy loader sets `src` from such an attribute, and a srcset would then outrank what it sets.
  const hasOtherSource = element.attrs.some(({ name }) => /^srcset$|.src(set)?$|^data-(original|lazy)$/.test(name));
  return attributeOf(element, 'sizes') && !hasOtherSource ? 'any-size' : 'any-format';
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
