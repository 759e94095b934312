// Turns what is not code into modules: images, fonts, texts, and imports with one of Vite's queries.

import { isUtf8 } from 'node:buffer';
import { isAbsolute } from 'node:path';
import type { Plugin, SourceDescription } from 'rolldown';
import { AssetError } from '../../support/errors.js';
import { IMAGE_EXTENSIONS } from '../../support/media-types.js';
import { loadLibrary } from '../../support/packages.js';
import { extensionOf } from '../../support/paths.js';
import { parseSize } from '../../support/sizes.js';
import { IN_PACKAGE, type ModuleBuild, pathOf, splitId } from './build.js';
import { STUB } from './resolve.js';
import { codeOfStandIn } from './stand-ins.js';
import { isPlainStylesheet, STYLESHEET } from './styles.js';
import { exporting, markOfUrl } from './urls.js';

type BuildParts = Pick<ModuleBuild, 'context' | 'options' | 'publisher' | 'realRoot' | 'settings' | 'sheets' | 'texts'>;

const OTHER_FILE = /^(woff2?|[ot]tf|eot|wasm|mp[34]|m4a|mov|webm|og[gv]|opus|flac|aac|wav|pdf|vtt|glb|webmanifest)$/;
const KNOWN_QUERY = /^(url|raw|inline|no-inline|worker|sharedworker|init|bytes|sheet|import|\d+)$/;
const DEFAULT_INLINE_LIMIT = 4096;

/** An entry point that only passes on what a file exports. */
export const stubOf = (path: string, exports: readonly string[], index: number): string =>
  `${STUB}${index}:${exports.includes('default') ? 'default' : ''}:${path}.js`;

/** It comes after the user's plugins. Rolldown itself reads only the scripts and JSON of packages. */
export function loadPlugin(build: BuildParts): Plugin {
  const packagedCode = new RegExp(`${IN_PACKAGE.source}[^?]*\\.([cm]?js|json)$`);
  return {
    name: 'assetwright:load',
    load: { filter: { id: { exclude: packagedCode } }, handler: (id) => loadModule(id, build) },
    // Only now, since a plugin may have made a script of it.
    transform: {
      filter: { id: /\.(txt|html)$/ },
      handler: (code, id) => (code === readText(id, build) ? exporting(JSON.stringify(code)) : null),
    },
  };
}

function readText(id: string, build: BuildParts): string | undefined {
  const path = pathOf(id, build);
  return build.texts.get(id) ?? (build.context.exists(path) ? build.context.readFile(path) : undefined);
}

function loadModule(id: string, build: BuildParts): SourceDescription | null {
  const standIn = codeOfStandIn(id);
  if (standIn !== undefined) return { code: standIn, moduleType: 'js' };
  if (id.startsWith(STUB)) return loadStub(id);
  const [real, query] = splitId(id);
  if (id.startsWith('\0') || !isAbsolute(real)) return null;
  const { context, options, settings, publisher } = build;
  const path = pathOf(id, build);
  const extension = extensionOf(path);
  if (query.has('raw')) return exporting(JSON.stringify(context.readFile(path)));
  if (query.has('worker') || query.has('sharedworker')) return loadWorker(path, query, build);
  if (query.has('bytes')) {
    const base64 = context.open(path).bytes.toString('base64');
    return exporting(`Uint8Array.from(atob("${base64}"), (each) => each.charCodeAt(0))`);
  }
  if (STYLESHEET.test(id)) {
    const isDeferred = isPlainStylesheet(id) && !options.plugins?.length;
    if (isDeferred) build.sheets.set(id, { name: context.nameOf(path) });
    return { code: isDeferred ? '' : context.readFile(path), moduleType: 'js' };
  }
  const isAsset = IMAGE_EXTENSIONS.includes(extension) || OTHER_FILE.test(extension) || settings.isAsset(real);
  if (!isAsset && !['url', 'inline', 'no-inline'].some((flag) => query.has(flag))) {
    const code = readText(real, build);
    return code === undefined ? null : { code, moduleType: extension === 'txt' ? 'js' : undefined };
  }

  refuseUnknownQuery(query, path, build);
  const { bytes } = context.open(path);
  const limit = parseSize(options.inlineLimit ?? settings.inlineLimit ?? DEFAULT_INLINE_LIMIT);
  // `<use>` refuses a data URL.
  const isSprite = extension === 'svg' && /<(symbol|view)\b/.test(bytes.toString('latin1', 0, limit));
  const isSmall = IMAGE_EXTENSIONS.includes(extension) && bytes.length <= limit && !isSprite;
  const hasOwnUrl = /^(kept|private)$/.test(context.siteRoleOf(path) ?? '');
  if (query.has('inline') || (isSmall && !hasOwnUrl && !query.has('url') && !query.has('no-inline')))
    return exporting(JSON.stringify(dataUrlOf(path, bytes)));
  const url = markOfUrl('file', publisher.copy(path));
  if (!query.has('init')) return exporting(url);
  return exporting(
    `async (imports) => (await WebAssembly.instantiate(await (await fetch(${url})).arrayBuffer(), imports)).instance`,
  );
}

function loadStub(id: string): SourceDescription {
  const [, hasDefault, file] = /^\d+:(default)?:(.*)\.js$/s.exec(id.slice(STUB.length)) ?? [];
  const from = `from ${JSON.stringify(file)};`;
  return { code: `export * ${from}${hasDefault ? `export { default } ${from}` : ''}`, moduleType: 'js' };
}

function loadWorker(path: string, query: URLSearchParams, { publisher }: BuildParts): SourceDescription {
  const key = publisher.worker(path, false);
  if (query.has('url')) return exporting(markOfUrl('file', key));
  const kind = query.has('worker') ? 'Worker' : 'SharedWorker';
  return exporting(
    `function (options) { return new ${kind}(${markOfUrl('classic', key)}, { name: options && options.name }); }`,
  );
}

/** A query such as `?react` asks a plugin for a component, and the code would get a URL. */
function refuseUnknownQuery(query: URLSearchParams, path: string, { context }: BuildParts): void {
  const [unknown] = [...query].find(([name, value]) => value === '' && !KNOWN_QUERY.test(name)) ?? [];
  if (unknown === undefined) return;
  throw new AssetError({
    message: `?${unknown} is not supported`,
    location: { file: context.nameOf(path) },
    cure: 'Use ?url, ?raw or ?inline, or add the plugin that handles it to the filter\'s "plugins".',
  });
}

function dataUrlOf(path: string, bytes: Buffer): string {
  const type = loadLibrary<typeof import('mime-types')>('mime-types').lookup(path) || 'application/octet-stream';
  if (type !== 'image/svg+xml' || !isUtf8(bytes)) return `data:${type};base64,${bytes.toString('base64')}`;
  // It compresses better as text. It must stay whole inside url(), with or without quotes.
  const text = encodeURIComponent(bytes.toString()).replace(/['()]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`);
  return `data:${type},${text.replace(/%(2F|3A|3D)/g, decodeURIComponent)}`;
}
