// The tags of a template: Django's and Jinja's, and as far as their marks go, those of PHP, EJS, Twig and the like.

import { decodePath } from '../../support/paths.js';
import { splitUrl } from '../../support/urls.js';
import {
  attributeOf,
  type Element,
  elementsOf,
  isRunType,
  MASK,
  plainPathOf,
  type Span,
  type Tag,
  tagsIn,
} from './tags.js';
import { codeIn, type Engine, type TemplateCode, tagNameOf } from './template-code.js';

export interface TemplateTag extends Tag {
  /** The file's name among the static files, if a helper such as `{% static %}` gives it. */
  staticName?: string;
  /** Or else the path that is written out. */
  path?: string;
  /** Whether its URL has a query or a fragment that may mean something. */
  hasQuery: boolean;
  /** Its URL as it is written, if only rendering can tell which file that is. */
  unknownUrl?: string;
  endLine: number;
  /** Its place among the template's compress blocks, if it is in one. */
  block?: number;
}

export interface TemplateBlock {
  line: number;
  /** The code between its tags that may print more of them, such as an include. */
  unknownCode: string[];
  inline: InlineCode[];
}

/** A `<script>` or `<style>` that holds its code. */
export interface InlineCode {
  tagName: string;
  /** Its type, if it would need compiling. */
  sourceType?: string;
  mayHaveNonce: boolean;
}

export interface TemplateFacts {
  tags: TemplateTag[];
  blocks: TemplateBlock[];
  hasImportMap: boolean;
}

const NAME = `(?:"([^"]+)"|'([^']+)')`;
const VERSION_KEYWORD = String.raw`(?:,\s*(?:v|ver|version|rev|t|q|h|hash|_)\s*=[^,]+)?`;
const JOINED_VERSION = String.raw`(?:[~+]\s*["']\?(?:v|ver|version)?=?["']\s*[~+][^{}]+?)?`;

/** Each gives the name in one of its first two groups, or leaves it to the text that follows. */
const STATIC_HELPERS = [
  String.raw`\{%-?\s*static\s+${NAME}\s*-?%\}`,
  String.raw`\{\{-?\s*(?:static|asset)\(\s*${NAME}\s*\)\s*${JOINED_VERSION}-?\}\}`,
  String.raw`\{\{-?\s*url_for\(\s*["']static["']\s*,\s*(?:filename|path)\s*=\s*${NAME}\s*${VERSION_KEYWORD}\)\s*${JOINED_VERSION}-?\}\}`,
  String.raw`(?:\{\{\s*(?:settings\.)?STATIC_URL\s*\}\}|\{%\s*get_static_prefix\s*%\})()()`,
].map((source) => new RegExp(`^${source}(.*)`, 's'));

/** Tags that choose or repeat what stands between them, or print nothing. */
const PRINTS_NOTHING = /^(end\w*|if\w*|elif|else|for|empty|with|load|set|compress|spaceless|autoescape|comment)$/;
const SOURCE_TYPE = /^text\/(x-)?(s[ac]ss|less|typescript|jsx|coffeescript|stylus|es6)$/i;
/** A condition around a query alone, as in `{% if version %}?v={{ version }}{% endif %}`. */
const CONDITIONAL_QUERY = /\{%[-+]?\s*if\b[^%]*%\}(\?.*)\{%[-+]?\s*endif\s*[-+]?%\}$/s;

/** As long as the text. A comment becomes space, and code becomes MASK. */
function masked(text: string, code: readonly TemplateCode[]): string {
  let html = '';
  for (const { kind, start, end } of code)
    html += text.slice(html.length, start) + (kind === 'comment' ? ' ' : MASK).repeat(end - start);
  return html + text.slice(html.length);
}

export function readTemplate(text: string, engine?: Engine): TemplateFacts {
  const code = codeIn(text, engine);
  const html = masked(text, code);
  const spans = compressSpansOf(code, text.length);
  const closed = withScriptsClosed(text, html, spans);
  if (closed !== text) return readTemplate(closed, engine);
  const elements = elementsOf(html);
  const lineAt = lineFinderOf(text);
  const tags = tagsIn(elements, html, true).map((tag): TemplateTag => {
    const block = spans.findIndex(({ start, end }) => start <= tag.start && tag.end <= end);
    const file = fileOf(text.slice(tag.url.start, tag.url.end));
    return { ...tag, ...file, line: lineAt(tag.start), endLine: lineAt(tag.end), block: block < 0 ? undefined : block };
  });
  const blocks = spans.map((span) => ({
    line: lineAt(span.start),
    unknownCode: unknownCodeIn(span, code, elements),
    inline: inlineCodeIn(span, elements),
  }));
  return { tags, blocks, hasImportMap: /\btype\s*=\s*["']?importmap/.test(html) };
}

/** django-compressor takes `<script src="a.js" />` for a whole tag, where a browser would read on to the next end tag. */
function withScriptsClosed(text: string, html: string, spans: readonly Span[]): string {
  let closed = '';
  let from = 0;
  for (const { 0: tag, index } of html.matchAll(/<script\s[^<>]*\/>(?!\s*<\/script)/gi)) {
    if (!spans.some(({ start, end }) => start <= index && index < end)) continue;
    closed += `${text.slice(from, index + tag.length)}</script>`;
    from = index + tag.length;
  }
  return closed + text.slice(from);
}

function inlineCodeIn(span: Span, elements: readonly Element[]): InlineCode[] {
  const found: InlineCode[] = [];
  for (const element of elements) {
    const { tagName, attrs, sourceCodeLocation } = element;
    const start = sourceCodeLocation?.startOffset ?? 0;
    const isInline = /^(script|style)$/.test(tagName) && attributeOf(element, 'src') === undefined;
    if (!isInline || start < span.start || start >= span.end) continue;
    const type = attributeOf(element, 'type') ?? '';
    const mayHaveNonce = attrs.some(({ name }) => name === 'nonce' || name.includes(MASK));
    if (SOURCE_TYPE.test(type)) found.push({ tagName, sourceType: type, mayHaveNonce });
    else if (isRunType(type)) found.push({ tagName, mayHaveNonce });
  }
  return found;
}

function lineFinderOf(text: string): (offset: number) => number {
  const breaks = Array.from(text.matchAll(/\r\n?|\n/g), ({ index }) => index);
  return (offset) => breaks.findLastIndex((each) => each < offset) + 2;
}

function compressSpansOf(code: readonly TemplateCode[], length: number): Span[] {
  const spans: Span[] = [];
  for (const each of code) {
    const last = spans.at(-1);
    if (each.kind === 'comment') continue;
    if (tagNameOf(each) === 'compress') spans.push({ start: each.start, end: length });
    else if (tagNameOf(each) === 'endcompress' && last) last.end = each.start;
  }
  return spans;
}

function unknownCodeIn(span: Span, code: readonly TemplateCode[], elements: readonly Element[]): string[] {
  const tags = elements.filter(({ tagName }) => /^(script|link|style)$/.test(tagName));
  const isInTag = ({ start }: Span): boolean =>
    tags.some(({ sourceCodeLocation: place }) => place && place.startOffset <= start && start < place.endOffset);
  return code
    .filter((each) => each.kind === 'code' && span.start <= each.start && each.end <= span.end && !isInTag(each))
    .filter((each) => !PRINTS_NOTHING.test(tagNameOf(each) ?? '') && !/\sas \w+\s*%\}$/.test(each.text))
    .map(({ text }) => text);
}

/** The path in a URL that has template code. It is not known if any of the code stands in it. */
export function pathOfWritten(url: string): { path?: string; hasQuery: boolean } {
  const plain = url.replace(CONDITIONAL_QUERY, '$1');
  const html = masked(plain, codeIn(plain, 'other'));
  const [path] = splitUrl(html);
  return path.includes(MASK) ? { hasQuery: false } : { path, hasQuery: plainPathOf(html) === undefined };
}

function fileOf(url: string): Pick<TemplateTag, 'staticName' | 'path' | 'hasQuery' | 'unknownUrl'> {
  const [, first, second, rest] = STATIC_HELPERS.map((helper) => helper.exec(url)).find(Boolean) ?? [];
  const { path, hasQuery } = pathOfWritten(rest ?? url);
  if (path === undefined) return { hasQuery, unknownUrl: /^(https?:)?\/\//.test(url) ? undefined : url };
  if (rest === undefined) return { path: decodePath(path), hasQuery };
  return { staticName: (first ?? second ?? '').replace(/^\//, '') + path, hasQuery };
}
