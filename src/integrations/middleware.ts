import { randomBytes } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Environment } from '../environment/environment.js';
import type { Manifest } from '../page/manifest.js';
import type { PageDeps, PageOptions } from '../page/page-deps.js';
import { WebDeps, type WebDepsOptions } from '../page/web-deps.js';
import { AssetError } from '../support/errors.js';
import { serve } from './serve.js';
import { manifestSite, pathnameOf, type Site } from './site.js';

export interface MiddlewareOptions extends WebDepsOptions {
  /** Whether to read the manifest and never build. By default, when NODE_ENV is `production`. */
  production?: boolean;
  /** For production: the manifest's path. */
  manifest?: string;
  /** For development. By default, that of the nearest config file. */
  environment?: Environment;
  /** `true` makes a nonce for each request, to be read from `page.nonce`. */
  nonce?: boolean | ((request: IncomingMessage, response: ServerResponse) => string);
  /** Declares more than the manifest holds, such as favicons. */
  declare?(deps: WebDeps): void;
}

export interface Middleware {
  (request: IncomingMessage, response: ServerResponse, next: (error?: unknown) => void): void;
  /** The manifest that the latest request was answered from. */
  readonly manifest: Manifest | undefined;
}

declare module 'node:http' {
  interface IncomingMessage {
    /** Set by assetwright's middleware. */
    page: PageDeps;
  }
}

/** Serves what the build published, and gives every other request its own page as `request.page`. */
export function assets(options: MiddlewareOptions = {}): Middleware {
  const currentSite = siteSource(options);
  let latest: { manifest: Manifest; newPage(options: PageOptions): PageDeps } | undefined;

  const pageOf = ({ manifest }: Site, request: IncomingMessage, response: ServerResponse): PageDeps => {
    if (latest?.manifest !== manifest) {
      const deps = WebDeps.fromManifest(manifest, options);
      options.declare?.(deps);
      latest = { manifest, newPage: deps.close() };
    }
    const { nonce } = options;
    return latest.newPage({
      nonce:
        typeof nonce === 'function' ? nonce(request, response) : nonce ? randomBytes(18).toString('base64') : undefined,
    });
  };

  const answer = async (
    request: IncomingMessage & { originalUrl?: string },
    response: ServerResponse & { locals?: object },
  ): Promise<boolean> => {
    const site = await currentSite();
    const url = request.originalUrl ?? request.url ?? '/';
    const file = request.method === 'GET' || request.method === 'HEAD' ? await site.find(pathnameOf(url)) : undefined;
    if (file && (await serve(file, url.split('?')[1], request, response))) return true;
    request.page = pageOf(site, request, response);
    if (response.locals) Object.assign(response.locals, { page: request.page });
    return false;
  };

  const middleware = (request: IncomingMessage, response: ServerResponse, next: (error?: unknown) => void): void => {
    answer(request, response).then(
      (answered) => answered || next(),
      (error) => (error instanceof AssetError ? showFailure(error, response) : next(error)),
    );
  };
  return Object.defineProperty(middleware, 'manifest', { get: () => latest?.manifest }) as Middleware;
}

/** In production nothing of the bundler is loaded. */
function siteSource({ production, manifest, environment }: MiddlewareOptions): () => Site | Promise<Site> {
  if (production ?? process.env.NODE_ENV === 'production')
    return manifestSite(manifest ?? 'static/assets-manifest.json');
  let source: Promise<() => Promise<Site>> | undefined;
  const start = async (): Promise<() => Promise<Site>> => {
    const { developmentSite } = await import('./development-site.js');
    return developmentSite(environment ?? (await (await import('../environment/environment.js')).Environment.load()));
  };
  return async () => {
    // A config that fails to load is tried again by the next request.
    source ??= start().catch((error) => {
      source = undefined;
      throw error;
    });
    return (await source)();
  };
}

/** As plain text, so that a quoted line of source stays text. */
function showFailure({ message }: AssetError, response: ServerResponse): void {
  response.writeHead(500, {
    'Content-Type': 'text/plain; charset=utf-8',
    'X-Content-Type-Options': 'nosniff',
    'Cache-Control': 'no-store',
  });
  response.end(`The assets could not be built.\n\n${message}\n`);
}
