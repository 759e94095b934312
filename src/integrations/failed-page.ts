// What a request gets while the build is failing.

import type { ServerResponse } from 'node:http';
import type { PageDeps } from '../page/page-deps.js';
import { escapeHtml, liveTag } from '../page/tags.js';
import { WebDeps } from '../page/web-deps.js';
import type { AssetError } from '../support/errors.js';

/**
 * The page of a request while the build is failing. A route may ask it for bundles, and only printing it calls
 * `onPrint`, so a route that answers with JSON still works.
 */
export function failedPage(nonce: string | undefined, onPrint: () => void): PageDeps {
  const printing = <Value>(value: Value): Value => {
    onPrint();
    return value;
  };
  const ask = Object.defineProperties(() => {}, {
    tags: { get: () => printing('') },
    urls: { get: () => printing([]) },
  });
  return new Proxy(new WebDeps().close()({ nonce }), {
    get(empty, key) {
      if (key === 'lib' || key === 'css' || key === 'script' || key === 'package') return ask;
      const value: unknown = Reflect.get(empty, key);
      if (key === 'nonce' || key === 'constructor' || value === undefined) return value;
      return typeof value === 'function' ? () => printing('') : printing(value);
    },
  });
}

/** For a browser: a page that the live script loads again once the build is mended. */
export function showLiveFailure(
  { message }: AssetError,
  script: string,
  nonce: string | undefined,
  response: ServerResponse,
): void {
  response.writeHead(500, { 'Content-Type': 'text/html; charset=utf-8', 'Cache-Control': 'no-store' });
  const text = `The assets could not be built.\n\n${escapeHtml(message)}`;
  response.end(
    `<!doctype html><title>Build failed</title><pre id="assets-failure">${text}</pre>${liveTag(script, nonce)}`,
  );
}

/** As plain text, so that a quoted line of source stays text. */
export function showFailure({ message }: AssetError, response: ServerResponse): void {
  response.writeHead(500, {
    'Content-Type': 'text/plain; charset=utf-8',
    'X-Content-Type-Options': 'nosniff',
    'Cache-Control': 'no-store',
  });
  response.end(`The assets could not be built.\n\n${message}\n`);
}

/** Answers in place of a route that is still running. What that route sends afterwards is dropped. */
export function failInstead(error: AssetError, response: ServerResponse): void {
  if (response.writableEnded) return;
  if (response.headersSent) response.destroy();
  else showFailure(error, response);
  const ignore = (): ServerResponse => response;
  for (const method of ['setHeader', 'appendHeader', 'removeHeader', 'writeHead', 'write', 'end'])
    Object.assign(response, { [method]: ignore });
}
