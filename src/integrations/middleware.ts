import { randomBytes } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Environment } from '../environment/environment.js';
import type { Manifest } from '../page/manifest.js';
import type { PageDeps, PageOptions } from '../page/page-deps.js';
import { WebDeps, type WebDepsOptions } from '../page/web-deps.js';
import { AssetError } from '../support/errors.js';
import { failedPage, failInstead, showFailure, showLiveFailure } from './failed-page.js';
import type { AttachedLive } from './live/attached.js';
import type { ReloadOptions } from './live/channel.js';
import { serve } from './serve.js';
import { pathnameOf, productionSite, type Site } from './site.js';

export interface MiddlewareOptions extends WebDepsOptions {
  /** Whether to read the manifest and never build. By default, when NODE_ENV is `production`. */
  production?: boolean;
  /** For production: the manifest's path. */
  manifest?: string;
  /** For development. By default, that of the nearest config file. */
  environment?: Environment;
  /** `true` makes a nonce for each request, to be read from `page.nonce`. */
  nonce?: boolean | ((request: IncomingMessage, response: ServerResponse) => string);
  /** For development: `false` leaves live reload out. */
  reload?: boolean | ReloadOptions;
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
  const currentSource = siteSource(options);
  let lastSite: Site | undefined;
  let latestScript: string | undefined;
  let latest: { manifest: Manifest; newPage(options: PageOptions): PageDeps } | undefined;

  const nonceOf = (request: IncomingMessage, response: ServerResponse): string | undefined => {
    const { nonce } = options;
    if (typeof nonce === 'function') return nonce(request, response);
    return nonce ? randomBytes(18).toString('base64') : undefined;
  };

  const pageOf = ({ manifest }: Site, page: PageOptions): PageDeps => {
    if (latest?.manifest !== manifest) {
      const deps = WebDeps.fromManifest(manifest, options);
      options.declare?.(deps);
      latest = { manifest, newPage: deps.close() };
    }
    return latest.newPage(page);
  };

  const answer = async (
    request: IncomingMessage & { originalUrl?: string },
    response: ServerResponse & { locals?: object },
  ): Promise<boolean> => {
    const url = request.originalUrl ?? request.url ?? '/';
    let liveScript: string | undefined;
    let site: Site | AssetError;
    try {
      const { currentSite, live } = await currentSource();
      if (await live?.answer(request, response)) return true;
      liveScript = live?.scriptFor(request);
      site = await currentSite();
      if (liveScript) liveScript = site.liveScript ?? liveScript;
    } catch (error) {
      if (!(error instanceof AssetError)) throw error;
      site = error;
    }
    if (site instanceof AssetError) {
      const nonce = nonceOf(request, response);
      const wantsPage = request.headers.accept?.includes('text/html');
      const wantsAsset = /\.(m?js|css)$/.test(pathnameOf(url)) || lastSite?.find(pathnameOf(url));
      if (wantsPage && liveScript) showLiveFailure(site, liveScript, nonce, response);
      else if (wantsPage || wantsAsset) showFailure(site, response);
      if (wantsPage || wantsAsset) return true;
      const failure = site;
      request.page = failedPage(nonce, () => failInstead(failure, response));
    } else {
      lastSite = site;
      const file = request.method === 'GET' || request.method === 'HEAD' ? site.find(pathnameOf(url)) : undefined;
      if (file && (await serve(file, url.split('?')[1], request, response))) return true;
      request.page = pageOf(site, { nonce: nonceOf(request, response), liveScript });
      latestScript = liveScript;
    }
    if (response.locals) Object.assign(response.locals, { page: request.page });
    return false;
  };

  const middleware = (request: IncomingMessage, response: ServerResponse, next: (error?: unknown) => void): void => {
    answer(request, response).then(
      (answered) => answered || next(),
      (error) => (error instanceof AssetError ? showFailure(error, response) : next(error)),
    );
  };
  return Object.defineProperties(middleware, {
    manifest: { get: () => latest?.manifest },
    liveScript: { get: () => latestScript },
  }) as Middleware;
}

interface Source {
  currentSite(): Site | Promise<Site>;
  live?: AttachedLive;
}

/** In production nothing of the bundler is loaded. */
function siteSource({
  production,
  manifest,
  environment,
  url,
  reload = true,
}: MiddlewareOptions): () => Source | Promise<Source> {
  if (production ?? process.env.NODE_ENV === 'production') {
    const fixed = { currentSite: productionSite(manifest ?? 'static/assets-manifest.json', url) };
    return () => fixed;
  }
  let source: Promise<Source> | undefined;
  const start = async (): Promise<Source> => {
    const [{ developmentSite, warningPrinter }, { AttachedLive }] = await Promise.all([
      import('./development-site.js'),
      import('./live/attached.js'),
    ]);
    const own = environment ?? (await (await import('../environment/environment.js')).Environment.load());
    const onBuild = warningPrinter();
    return {
      currentSite: developmentSite(own, url, onBuild),
      live: reload ? new AttachedLive(own.project, reload === true ? {} : reload, onBuild) : undefined,
    };
  };
  return () => {
    // A config that fails to load is tried again by the next request.
    source ??= start().catch((error) => {
      source = undefined;
      throw error;
    });
    return source;
  };
}
