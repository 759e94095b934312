import type { TagAttributes } from './manifest.js';

/** One file as a page loads it. */
export interface PageFile extends TagAttributes {
  url: string;
  type: string;
  integrity?: string;
  module?: boolean;
  shared?: boolean;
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

function attributes(values: Readonly<Record<string, string | boolean | undefined>>): string {
  return Object.entries(values)
    .map(([name, value]) => (value === true ? ` ${name}` : value ? ` ${name}="${escapeHtml(String(value))}"` : ''))
    .join('');
}

/** The browser checks integrity only on a request that is made with CORS. */
function crossoriginOf({ crossorigin, integrity }: PageFile): string | undefined {
  return crossorigin ?? (integrity && 'anonymous');
}

function tagOf(file: PageFile, nonce: string | undefined): string {
  const { url, integrity, media, module, defer, async } = file;
  const security = { integrity, crossorigin: crossoriginOf(file), nonce };
  if (file.type === 'css') return `<link${attributes({ rel: 'stylesheet', href: url, media, ...security })}>`;
  return `<script${attributes({ type: module && 'module', src: url, defer, async, ...security })}></script>`;
}

/** The tags of these files, each after the preloads that no earlier one has. */
export function tagsOf(files: readonly PageFile[], nonce: string | undefined): string[] {
  return withPreloads(files).map((file) => {
    const { url: href, integrity } = file;
    return files.includes(file)
      ? tagOf(file, nonce)
      : `<link${attributes({ rel: 'modulepreload', href, integrity, crossorigin: crossoriginOf(file), nonce })}>`;
  });
}

export function withPreloads(files: readonly PageFile[]): PageFile[] {
  const seen = new Set<string>();
  return files.flatMap((file) => [...(file.preloads ?? []).filter(({ url }) => !seen.has(url) && seen.add(url)), file]);
}

/** The escapes mean the same inside a string, a template or a pattern, and the HTML parser sees no end in them. */
export function inlineScript(code: string, nonce: string | undefined): string {
  const safe = code.replace(/<\/(?=script)/gi, '<\\/').replaceAll('<!--', '\\u003C!--');
  return `<script${attributes({ nonce })}>${safe}</script>`;
}

export function faviconTag({ url, rel = 'icon', type, sizes }: Favicon): string {
  const guessed = ICON_TYPES[/\.(\w+)(?:[?#]|$)/.exec(url)?.[1]?.toLowerCase() ?? ''];
  return `<link${attributes({ rel, href: url, type: type ?? guessed, sizes })}>`;
}

/** A preload is only used if it asks exactly as the tag will. */
export function preloadLink(file: PageFile, nonce: string | undefined): string {
  const url = file.url.replace(/[^!#-;=?-~]+/g, encodeURIComponent);
  const quoted = Object.entries({ integrity: file.integrity, media: file.media, nonce }).flatMap(([name, value]) =>
    value ? [`${name}="${value.replace(/[^ -~]/g, ' ').replace(/["\\]/g, '\\$&')}"`] : [],
  );
  const crossorigin =
    crossoriginOf(file) && `crossorigin=${file.crossorigin === 'use-credentials' ? 'use-credentials' : 'anonymous'}`;
  const kind = file.module ? 'rel=modulepreload' : `rel=preload; as=${file.type === 'css' ? 'style' : 'script'}`;
  return [`<${url}>`, kind, crossorigin, ...quoted].filter(Boolean).join('; ');
}

export function liveTag(url: string, nonce: string | undefined): string {
  return tagOf({ url, type: 'js', async: true }, nonce);
}
