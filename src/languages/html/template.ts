// The tags of a template: Django's and Jinja's, and as far as their marks go, those of PHP, EJS, Twig and the like.

import { decodePath } from '../../support/paths.js';
import { elementsOf, MASK, plainPathOf, type Tag, tagsIn } from './tags.js';

export interface TemplateTag extends Tag {
  /** The file's name among the static files, if a helper such as `{% static %}` gives it. */
  staticName?: string;
  /** Or else the path that is written out. */
  path?: string;
  isCompressed: boolean;
}

export interface TemplateFacts {
  tags: TemplateTag[];
  /** Whether a compress block holds a block or an include, so that other templates may put tags in it. */
  isOpen: boolean;
  hasImportMap: boolean;
}

const COMMENT = String.raw`\{#.*?#\}|\{%\s*comment\b.*?\{%\s*endcomment\s*%\}|\{\{--.*?--\}\}|\{\{!.*?\}\}|<%#.*?%>`;
const CODE = String.raw`\{%.*?%\}|\{\{.*?\}\}|<\?(?:php|=).*?(?:\?>|$)|<%.*?%>`;
const SYNTAX = new RegExp(`(${COMMENT})|${CODE}`, 'gs');
const NAME = `(?:"([^"]+)"|'([^']+)')`;

/** Each gives the name in one of its first two groups, or leaves it to the text that follows. */
const STATIC_HELPERS = [
  String.raw`\{%-?\s*static\s+${NAME}\s*-?%\}`,
  String.raw`\{\{-?\s*(?:static|asset)\(\s*${NAME}\s*\)\s*-?\}\}`,
  String.raw`\{\{-?\s*url_for\(\s*["']static["']\s*,\s*(?:filename|path)\s*=\s*${NAME}\s*\)\s*-?\}\}`,
  String.raw`(?:\{\{\s*(?:settings\.)?STATIC_URL\s*\}\}|\{%\s*get_static_prefix\s*%\})()()`,
].map((source) => new RegExp(`^${source}(.*)`, 's'));

/** As long as the text, with the same lines. A comment becomes space, and code becomes MASK. */
const masked = (text: string): string =>
  text.replace(SYNTAX, (code, comment) =>
    code.replace(/[^\n]/g, comment ? ' ' : MASK).replace(/(?<=\ue000)\n/g, comment ? '\n' : MASK),
  );

export function readTemplate(text: string): TemplateFacts {
  const html = masked(text);
  const blocks: { start: number; end: number }[] = [];
  for (const { 0: code, index } of text.matchAll(SYNTAX)) {
    const name = /^\{%[-+]?\s*((?:end)?compress)\b/.exec(code)?.[1];
    const last = blocks.at(-1);
    if (name === 'compress') blocks.push({ start: index + code.length, end: text.length });
    else if (name && last) last.end = index;
  }
  const tags = tagsIn(elementsOf(html), html).map((tag): TemplateTag => {
    const isCompressed = blocks.some(({ start, end }) => start <= tag.start && tag.end <= end);
    const line = text.slice(0, tag.start).split('\n').length;
    return { ...tag, ...fileOf(text.slice(tag.url.start, tag.url.end)), line, isCompressed };
  });
  return {
    tags,
    isOpen: blocks.some(({ start, end }) => /\{%[-+]?\s*(block|include)\b/.test(text.slice(start, end))),
    hasImportMap: /\btype\s*=\s*["']?importmap/.test(html),
  };
}

function fileOf(url: string): Pick<TemplateTag, 'staticName' | 'path'> {
  for (const helper of STATIC_HELPERS) {
    const [, first, second, rest] = helper.exec(url) ?? [];
    if (rest !== undefined)
      return { staticName: plainPathOf((first ?? second ?? '').replace(/^\//, '') + masked(rest)) };
  }
  const path = plainPathOf(masked(url));
  return { path: path && decodePath(path) };
}
