import { ATTRIBUTE_NAME, RESERVED_ATTRIBUTE, type TagAttributes } from './manifest.js';

/** One file as a page loads it. */
export interface PageFile extends TagAttributes {
  url: string;
  type: string;
  integrity?: string;
  module?: boolean;
  shared?: boolean;
  /** Besides those that have keys of their own. */
  attributes?: Readonly<Record<string, string | boolean>>;
  /** The chunks that it imports statically. */
  preloads?: readonly PageFile[];
  extra?: Readonly<Record<string, unknown>>;
}

export interface Favicon {
  /** A URL, or the source name of a published image. */
  url: string;
  rel?: string;
  type?: string;
  sizes?: string;
}

const ENTITIES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
};
const ICON_TYPES: Readonly<Record<string, string>> = {
  svg: 'image/svg+xml',
  png: 'image/png',
  gif: 'image/gif',
  ico: 'image/x-icon',
};

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (mark) => ENTITIES[mark] ?? mark);
}

export function attributes(values: Readonly<Record<string, string | boolean | undefined>>): string {
  let text = '';
  for (const [name, value] of Object.entries(values)) {
    if (value === true) text += ` ${name}`;
    else if (value !== false && value != null) text += ` ${name}="${escapeHtml(String(value))}"`;
  }
  return text;
}

/** Sorted, as the manifest has them, and checked, since they are written into tags. */
export function checkedAttributes(given: Readonly<Record<string, unknown>> = {}): PageFile['attributes'] {
  const entries = Object.entries(given).sort(([a], [b]) => (a < b ? -1 : 1));
  const checked: Record<string, string | boolean> = {};
  for (const [name, value] of entries) {
    if (!ATTRIBUTE_NAME.test(name) || RESERVED_ATTRIBUTE.test(name))
      throw new Error(`"${name}" cannot be given as an attribute of a tag`);
    if (value !== false && value != null) checked[name] = value === true || String(value);
  }
  return checked;
}

/** The browser checks integrity only on a request that is made with CORS. */
function crossoriginOf({ crossorigin, integrity }: PageFile): string | undefined {
  return crossorigin ?? (integrity && 'anonymous');
}

function tagOf(file: PageFile, nonce: string | undefined): string {
  const { url, integrity, media, module, defer, async } = file;
  const others = { integrity, crossorigin: crossoriginOf(file), nonce: nonce || undefined, ...file.attributes };
  if (file.type === 'css') return `<link${attributes({ rel: 'stylesheet', href: url, media, ...others })}>`;
  return `<script${attributes({ type: module && 'module', src: url, defer, async, ...others })}></script>`;
}

/** The tags of these files, each after the preloads that no earlier one has. */
export function tagsOf(files: readonly PageFile[], nonce: string | undefined): string[] {
  return withPreloads(files).map((file) => (files.includes(file) ? tagOf(file, nonce) : preloadTagOf(file, nonce)));
}

function preloadTagOf(file: PageFile, nonce: string | undefined): string {
  const security = { integrity: file.integrity, crossorigin: crossoriginOf(file), nonce: nonce || undefined };
  return `<link${attributes({ rel: 'modulepreload', href: file.url, ...security })}>`;
}

export function withPreloads(files: readonly PageFile[]): PageFile[] {
  const preloaded = new Set<string>();
  const all: PageFile[] = [];
  for (const file of files) {
    for (const chunk of file.preloads ?? []) {
      if (!preloaded.has(chunk.url)) all.push(chunk);
      preloaded.add(chunk.url);
    }
    all.push(file);
  }
  return all;
}

/** The escapes mean the same inside a string, a template or a pattern, and the HTML parser sees no end in them. */
export function inlineScript(code: string, nonce: string | undefined): string {
  const safe = code.replace(/<\/(?=script)/gi, '<\\/').replaceAll('<!--', '\\u003C!--');
  return `<script${attributes({ nonce: nonce || undefined })}>${safe}</script>`;
}

export function faviconTag({ url, rel = 'icon', type, sizes }: Favicon): string {
  const guessed = ICON_TYPES[/\.(\w+)(?:[?#]|$)/.exec(url)?.[1]?.toLowerCase() ?? ''];
  return `<link${attributes({ rel, href: url, type: type ?? guessed, sizes })}>`;
}

/** A preload is only used if it asks exactly as the tag will. */
export function preloadLink(file: PageFile, nonce: string | undefined): string {
  const url = file.url.replace(/[^!#-;=?-~]+/g, encodeURIComponent);
  const parts = [`<${url}>`];
  if (file.module) parts.push('rel=modulepreload');
  else parts.push('rel=preload', file.type === 'css' ? 'as=style' : 'as=script');
  if (crossoriginOf(file))
    parts.push(`crossorigin=${file.crossorigin === 'use-credentials' ? 'use-credentials' : 'anonymous'}`);
  for (const [name, value] of Object.entries({ integrity: file.integrity, media: file.media, nonce })) {
    if (value) parts.push(`${name}="${value.replace(/[^ -~]/g, ' ').replace(/["\\]/g, '\\$&')}"`);
  }
  return parts.join('; ');
}

export function liveTag(url: string, nonce: string | undefined): string {
  return tagOf({ url, type: 'js', async: true }, nonce);
}
