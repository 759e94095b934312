// The config of a Vite server, from the options of the `modules` filter.

import type { Server } from 'node:http';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { CACHE_FILES, CACHE_FOLDER } from '../../cache/folder.js';
import type { Settings } from '../../config/definitions.js';
import type { ModuleOptions } from '../../filters/modules/options.js';
import type { Aliases } from '../../pipeline/aliases.js';
import { loadLibrary } from '../../support/packages.js';
import { realPathOf } from '../../support/paths.js';
import { joinUrl } from '../../support/urls.js';

/** Where a server is reached, and where it reports. */
export interface Mount {
  /** Its number among the project's servers. */
  index: number;
  origin: string;
  /** The path of all its URLs, with a closing slash. */
  base: string;
  /** It never listens. It is handed the requests for a WebSocket that may have one. */
  sockets: Server;
  poll: boolean;
  isOwnFile(path: string): boolean;
  say(level: 'info' | 'warning' | 'detail', text: string): void;
}

export interface Parts {
  options: ModuleOptions;
  viteVersion: number;
  /** Whether the tsconfig asks for a JSX factory. */
  hasOwnJsx: boolean;
  aliases: Aliases;
  entries: readonly string[];
  plugins: readonly unknown[];
  postcssPlugin: object;
}

/** They may hold many thousands of files, and the system limits how many can be watched. */
const UNWATCHED = /[/\\](\.?venv|\.tox|site-packages|__pycache__|\.assets-cache)([/\\]|$)/;

/** Each of these comes again as the error of a request, and is told then. */
const TOLD_ELSEWHERE = /Pre-transform error|Internal server error|Failed to (run dependency scan|scan for dep)/;

export function viteConfigOf(parts: Parts, mount: Mount, settings: Settings): object {
  const { options, aliases, entries, plugins, postcssPlugin } = parts;
  const root = realPathOf(settings.root);
  const cache = join(settings.cache?.folder ?? join(root, CACHE_FOLDER), CACHE_FILES.vite);
  const { convertPathToPattern } = loadLibrary<typeof import('fast-glob')>('fast-glob');
  const variables = Object.entries(options.define ?? {}).filter(([name]) => name.startsWith('import.meta.env'));
  return {
    configFile: false,
    appType: 'custom',
    mode: 'development',
    root,
    base: mount.base,
    // Plugins pass over what lies in a folder of this name, and must not compile the bundled packages.
    cacheDir: join(cache, 'node_modules', String(mount.index)),
    publicDir: false,
    // A build reads no .env file and no variable.
    envDir: false,
    envPrefix: '\0',
    clearScreen: false,
    customLogger: loggerOf(mount),
    plugins,
    define: { 'import.meta.env.BASE_URL': JSON.stringify(joinUrl(settings.url, '')), ...Object.fromEntries(variables) },
    resolve: { alias: aliases.map(([find, replacement]) => aliasOf(find, replacement)) },
    // From Vite 8 this is the default, as it is in a build.
    ...(parts.viteVersion < 8 && !parts.hasOwnJsx && { esbuild: { jsx: 'automatic' } }),
    assetsInclude: /\.glb$/,
    css: { postcss: { plugins: [postcssPlugin] } },
    // Vite would inline what `new URL()` names, which a build never does.
    build: { outDir: join(cache, 'out'), assetsInlineLimit: 0 },
    optimizeDeps: {
      entries: entries.map((path) => convertPathToPattern(path)),
      exclude: options.external?.map((name) => name.replace(/\/\*?$/, '')).filter((name) => !name.includes('*')),
    },
    server: serverOptionsOf(mount),
  };
}

function aliasOf(find: string, replacement: string): object {
  if (!find.endsWith('/')) return { find, replacement };
  return { find, replacement: `${replacement.replace(/\/$/, '')}/` };
}

/** The live server has checked the host and the origin of each request that gets here. */
function serverOptionsOf({ origin, sockets, poll, isOwnFile }: Mount): object {
  return {
    middlewareMode: true,
    origin,
    cors: true,
    allowedHosts: true,
    // A module that the browser keeps for good would not be transformed, and so would not name its imports.
    headers: { 'Cache-Control': 'no-cache' },
    fs: { strict: true, allow: [] },
    hmr: { server: sockets, overlay: false },
    forwardConsole: false,
    watch: { usePolling: poll, ignored: [UNWATCHED, isOwnFile] },
  };
}

function loggerOf({ say, base }: Mount): object {
  const told = new Set<string>();
  const plain = (text: string): string =>
    stripVTControlCharacters(text)
      .replaceAll(base, '/')
      .replace(/^\s*warning: /, '')
      .trim();
  const warn = (text: string): void => say(TOLD_ELSEWHERE.test(text) ? 'detail' : 'warning', plain(text));
  return {
    info: (text: string) => say(/hmr (update|invalidate)|page reload/.test(text) ? 'info' : 'detail', plain(text)),
    warn,
    warnOnce(text: string) {
      if (!told.has(text)) warn(text);
      told.add(text);
    },
    error: warn,
    clearScreen() {},
    hasErrorLogged: () => false,
  };
}
