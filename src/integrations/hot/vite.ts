// The part of Vite's interface that is used here. Vite is the project's own, so its types cannot be imported.

import type { EventEmitter } from 'node:events';
import { existsSync } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { stripVTControlCharacters } from 'node:util';
import { readText } from '../../output/manifest-file.js';
import { AssetError, locateLine, messageOf, type Problem } from '../../support/errors.js';
import { importPeer, libraryVersion, packageFolders } from '../../support/packages.js';
import { nameFrom, statOf, toPosix } from '../../support/paths.js';

export type Next = (error?: unknown) => void;

export interface ViteDevServer {
  middlewares: {
    (request: IncomingMessage, response: ServerResponse, next: Next): void;
    use(handler: (error: unknown, request: IncomingMessage, response: ServerResponse, next: Next) => void): void;
  };
  config: { server: { fs: { allow: string[] } }; resolve: { alias: { find: unknown; replacement: string }[] } };
  watcher: EventEmitter;
  environments: { client: ViteEnvironment };
  transformIndexHtml(url: string, html: string): Promise<string>;
  close(): Promise<void>;
}

interface ViteModule {
  importers: ReadonlySet<unknown>;
}

interface ViteEnvironment {
  hot: { send(payload: { type?: string; err?: { id?: string } }, ...rest: unknown[]): void };
  moduleGraph: {
    getModuleByUrl(url: string): Promise<ViteModule | undefined>;
    getModuleById(id: string): ViteModule | undefined;
  };
  transformRequest(url: string): Promise<unknown>;
  reloadModule(module: ViteModule): Promise<void>;
}

export interface Vite {
  version: string;
  createServer(config: object): Promise<ViteDevServer>;
}

const OLDEST_VERSION = 6;

export function checkVite(root: string): void {
  // One that some package of this tool has brought along is not the one that the project's plugins were made for.
  const isInstalled = packageFolders(root, 'vite').some((folder) => existsSync(folder));
  const version = isInstalled ? libraryVersion('vite', root) : undefined;
  if (Number.parseInt(version ?? '', 10) >= OLDEST_VERSION) return;
  throw new AssetError({
    message: `--hot needs Vite ${OLDEST_VERSION} or later, ${version ? `and the project has ${version}` : 'which is not installed'}`,
    cure: 'Install it: npm install --save-dev vite',
  });
}

export const importVite = (root: string): Promise<Vite> => importPeer<Vite>(root, 'vite');

/** Vite's watcher drops a change that comes within 50 ms of the last, as a formatter's does, and would serve old code. */
export function repeatMissedChanges({ watcher }: ViteDevServer): void {
  const lastSeen = new Map<string, number | undefined>();
  watcher.on('change', (path: string) => {
    lastSeen.set(path, statOf(path)?.ctimeMs);
    setTimeout(() => {
      const now = statOf(path)?.ctimeMs;
      if (now !== undefined && now !== lastSeen.get(path)) watcher.emit('change', path);
    }, 70).unref();
  });
}

/** What a plugin throws while it looks at a saved file goes only to Vite's client. */
export function onUpdateError({ environments }: ViteDevServer, handle: (error: { id?: string }) => void): void {
  const { hot } = environments.client;
  const send = hot.send.bind(hot);
  hot.send = (payload, ...rest) => {
    if (payload.type === 'error' && payload.err) handle(payload.err);
    send(payload, ...rest);
  };
}

interface ViteError {
  message?: string;
  id?: string;
  plugin?: string;
  stack?: string;
  loc?: { file?: string; line: number; column: number };
}

/** `root` is the project's real path. */
export function problemsOfViteError(error: unknown, root: string, module?: string): readonly Problem[] {
  if (error instanceof AssetError) return error.problems;
  const { message: said = messageOf(error), id, plugin = '', stack, loc } = Object(error) as ViteError;
  const text = stripVTControlCharacters(said)
    .replaceAll(`${toPosix(root)}/`, '')
    .trim();
  const message = /^(vite:(oxc|esbuild|import-analysis)|$)/.test(plugin) ? text : `the plugin ${plugin}: ${text}`;
  const path = (loc?.file ?? id ?? module)?.replace(/\?.*/, '');
  const source = path && !path.includes('\0') ? readText(path) : undefined;
  if (!path || source === undefined) return [{ message, stack }];
  const file = nameFrom(root, path);
  // A message of several lines shows the place itself.
  const location = loc && !text.includes('\n') ? locateLine(file, source, loc.line, loc.column + 1) : { file };
  return [{ message, location, stack }];
}
