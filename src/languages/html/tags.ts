// The one reader of <script> and <link> tags, for pages and for templates. It gives places in the text, and changes nothing.

import type { DefaultTreeAdapterTypes } from 'parse5';
import { loadLibrary } from '../../support/packages.js';
import { typeOf } from '../../support/paths.js';
import { splitUrl } from '../../support/urls.js';

export type Element = DefaultTreeAdapterTypes.Element;

export interface Span {
  start: number;
  end: number;
}

/** How a tag loads its script or stylesheet. */
export interface TagTraits {
  kind: 'js' | 'module' | 'css';
  /** The filter that its `type` asks for. */
  compiler?: string;
  /** A `type` that neither browsers nor the built-in filters know. */
  otherType?: string;
  /** When and how it applies. Tags that differ in this are not merged. */
  conditions: Record<string, string>;
  /** Whether it has no attribute or text that a script may read, and none that only rendering knows. */
  isPlain: boolean;
  /** Whether only white space and comments lie between the tag before and this one. */
  follows: boolean;
}

/** A tag, and its place in the text. */
export interface Tag extends TagTraits, Span {
  line: number;
  /** Where its `src` or `href` is written. */
  url: Span;
  /** The attributes by which a rendered tag is looked up. Absent if only rendering knows one of them. */
  form?: Record<string, string>;
}

/** Stands for each character of what only rendering knows. */
export const MASK = '\ue000';

const HTML = 'http://www.w3.org/1999/xhtml';
const PLAIN_TYPE = /^(|(text|application)\/(x-)?(java|ecma)script|text\/css)$/;
const COMPILED_TYPE = /^(?:text\/(?:x-)?|stylesheet\/)(s[ac]ss|less|typescript|jsx)$/;
const CONDITIONS = ['defer', 'async', 'nomodule', 'media', 'crossorigin', 'nonce'];
const HARMLESS = ['src', 'href', 'rel', 'type', 'charset', 'language'];
/** A conditional comment is markup to the browsers that it is for. */
const NOTHING = /^(\s|<!--(?!\s*(\[if|<!\[endif))((?!-->).)*-->)*$/s;
/** A query that only defeats caches. Any other may be meant for the server or for the script. */
const CACHE_BUSTER = /^(\?((v|ver|version|rev|t|q|h|hash|_)=)?[\w.\ue000-]*)?$/;

/** The elements that a browser with scripts would act on, in the order of the text. */
export function elementsOf(html: string): Element[] {
  const document = loadLibrary<typeof import('parse5')>('parse5').parse(html, { sourceCodeLocationInfo: true });
  return elementsBelow(document);
}

export function elementsBelow({ childNodes }: DefaultTreeAdapterTypes.ParentNode): Element[] {
  const nodes = [...childNodes];
  for (const node of nodes) if ('childNodes' in node) for (const child of node.childNodes) nodes.push(child);
  const elements = nodes.filter((node): node is Element => 'tagName' in node && Boolean(node.sourceCodeLocation));
  const byStart = new Map(elements.map((element) => [element.sourceCodeLocation?.startOffset ?? 0, element]));
  return [...byStart].sort(([a], [b]) => a - b).map(([, element]) => element);
}

/** Whether browsers run a script or apply a style of this type, unlike JSON or a client-side template. */
export const isRunType = (type: string): boolean => /^module$/i.test(type) || PLAIN_TYPE.test(type.toLowerCase());

export const attributeOf = ({ attrs }: Element, name: string): string | undefined =>
  attrs.find((each) => each.name === name)?.value;

export const textIn = ({ childNodes }: Element): string =>
  childNodes.map((node) => ('value' in node ? node.value : '')).join('');

/** Where an attribute's value is written, without its quotes and the space around it. */
export function valueSpanOf(element: Element, name: string, html: string): Span | undefined {
  const place = element.sourceCodeLocation?.attrs?.[name];
  const match = place && /^([^=]*=\s*(["']?)\s*)(.*?)\s*\2$/s.exec(html.slice(place.startOffset, place.endOffset));
  if (!match?.[3] || !place) return undefined;
  const start = place.startOffset + (match[1]?.length ?? 0);
  return { start, end: start + match[3].length };
}

export function tagsIn(elements: readonly Element[], html: string, withOtherTypes = false): Tag[] {
  const tags: Tag[] = [];
  for (const element of elements) {
    const { tagName, attrs, sourceCodeLocation: place } = element;
    const lower = (name: string): string => attributeOf(element, name)?.trim().toLowerCase() ?? '';
    const isLink = tagName === 'link' && /^stylesheet(\/less)?$/.test(lower('rel'));
    if ((!isLink && tagName !== 'script') || element.namespaceURI !== HTML) continue;
    const url = valueSpanOf(element, isLink ? 'href' : 'src', html);
    const language = (COMPILED_TYPE.exec(lower('type')) ?? COMPILED_TYPE.exec(lower('rel')))?.[1];
    const isModule = !isLink && lower('type') === 'module';
    const otherType = language || isModule || PLAIN_TYPE.test(lower('type')) ? undefined : lower('type');
    if (!url || !place || (otherType && !withOtherTypes) || (!isLink && !place.endTag)) continue;

    const before = tags.at(-1);
    tags.push({
      kind: isLink ? 'css' : isModule ? 'module' : 'js',
      start: place.startOffset,
      end: place.endOffset,
      line: place.startLine,
      url,
      compiler: language === 'jsx' ? 'typescript' : language,
      otherType,
      form: formOf(element),
      conditions: conditionsOf(element),
      isPlain: attrs.every(isUnderstood) && textIn(element).trim() === '' && /^(utf-?8)?$/.test(lower('charset')),
      follows: before !== undefined && NOTHING.test(html.slice(before.end, place.startOffset)),
    });
  }
  return tags;
}

function conditionsOf({ attrs }: Element): Tag['conditions'] {
  const conditions: Tag['conditions'] = {};
  for (const { name, value } of attrs)
    if (CONDITIONS.includes(name)) conditions[name] = /^(defer|async|nomodule)$/.test(name) ? '' : value.trim();
  if (/^(all)?$/i.test(conditions.media ?? '')) delete conditions.media;
  return conditions;
}

/** Only the URL and the nonce may hold template code, since no rule depends on their values. */
function isUnderstood({ name, value }: Element['attrs'][number]): boolean {
  if (!CONDITIONS.includes(name) && !HARMLESS.includes(name)) return false;
  return /^(src|href|nonce)$/.test(name) || !value.includes(MASK);
}

/** The URL changes with each deploy, and the nonce with each request. Text in the tag counts as an attribute. */
function formOf(element: Element): Tag['form'] {
  const pairs = element.attrs.filter(({ name }) => !/^(src|href|nonce)$/.test(name));
  if (pairs.some(({ name, value }) => name.includes(MASK) || value.includes(MASK))) return undefined;
  if (textIn(element).trim()) pairs.push({ name: '#text', value: '' });
  return Object.fromEntries(pairs.map(({ name, value }) => [name, value]));
}

/** The path in a tag's URL, unless its query or fragment may mean something. */
export function plainPathOf(url: string): string | undefined {
  const [path, suffix] = splitUrl(url);
  return CACHE_BUSTER.test(suffix) && !path.includes(MASK) ? path : undefined;
}

/** The filter that a tag's file needs, by its `type` or else by its extension. */
export function compilerOf({ kind, compiler }: TagTraits, name: string): string | undefined {
  const type = typeOf(name);
  if (kind === 'css') return compiler ?? (/^(s[ac]ss|less)$/.test(type) ? type : undefined);
  if (kind === 'module') return undefined;
  return compiler ?? (/^([cm]?ts|[jt]sx)$/.test(type) ? 'typescript' : undefined);
}
