// Serves the site that the `html` setting builds, as a static host would, with the live script added to each page.

import { readFileSync } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { join } from 'node:path';
import { lookup } from 'mime-types';
import type { Settings } from '../../config/definitions.js';
import { PAGE } from '../../languages/html/page.js';
import { liveTag } from '../../page/tags.js';
import { isInside, statOf } from '../../support/paths.js';
import { isUrl, joinUrl } from '../../support/urls.js';
import { serve } from '../serve.js';
import { pathnameOf } from '../site.js';
import { SCRIPT_NAME } from './channel.js';
import { MAY_HOLD_URLS, withLocalHost, withoutIntegrity } from './own-host.js';

const TAG = liveTag(`/${SCRIPT_NAME}`, undefined);

/** The path that the site is served under. */
export const basePathOf = ({ url }: Settings): string => pathnameOf(joinUrl(url, '').replace(/^\.\//, ''));

const isFile = (path: string): boolean => statOf(path)?.isFile() === true;

export async function servePage(settings: Settings, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const folder = settings.outputDirectory;
  const base = basePathOf(settings);
  const [written = '/', query] = (request.url ?? '/').split('?');
  const pathname = pathnameOf(written);
  const path = join(folder, pathname.slice(base.length));
  const isServed = `${pathname}/`.startsWith(base) && isInside(folder, path);
  const index = join(path, 'index.html');
  const file = isServed ? [path, index, `${path}.html`].find(isFile) : undefined;

  const hasOwnHost = isUrl(settings.url);
  const contentOf = (own: string): Buffer => {
    const bytes = readFileSync(own);
    if (!hasOwnHost) return bytes;
    const local = withLocalHost(bytes, settings.url, new URL(`http://${request.headers.host}`).host);
    return PAGE.test(own) ? withoutIntegrity(local) : local;
  };

  if (file === index && !pathname.endsWith('/')) {
    // Relative URLs in the page need the slash.
    response.writeHead(302, { Location: `./${written.split('/').at(-1)}/${query ? `?${query}` : ''}` }).end();
  } else if (file && PAGE.test(file)) {
    sendPage(200, contentOf(file), response);
  } else if (file && hasOwnHost && MAY_HOLD_URLS.test(file)) {
    const headers = { 'Content-Type': lookup(file) || 'text/plain', 'Cache-Control': 'no-store' };
    response.writeHead(200, headers).end(contentOf(file));
  } else if (!file || !(await serve({ path: file }, undefined, request, response))) {
    const own = join(folder, '404.html');
    sendPage(404, isFile(own) ? contentOf(own) : Buffer.from('<!doctype html><p>Not found.'), response);
  }
}

/** A page that names its encoding is believed. Any other is called UTF-8, as hosts call it. */
function sendPage(status: number, bytes: Buffer, response: ServerResponse): void {
  const charset = /<meta[^>]+charset/i.test(bytes.toString('latin1', 0, 1024)) ? '' : '; charset=utf-8';
  response.writeHead(status, { 'Content-Type': `text/html${charset}`, 'Cache-Control': 'no-store' });
  response.end(Buffer.concat([bytes, tagFor(bytes)]));
}

/** In UTF-16 if the page starts with that byte order mark. */
function tagFor(page: Buffer): Buffer {
  const mark = page.toString('hex', 0, 2);
  if (mark === 'fffe') return Buffer.from(TAG, 'utf16le');
  return mark === 'feff' ? Buffer.from(TAG, 'utf16le').swap16() : Buffer.from(TAG);
}
