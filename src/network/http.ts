import { setTimeout as pause } from 'node:timers/promises';
import type { Dispatcher } from 'undici';
import { loadLibrary } from '../support/packages.js';
import { decodePath } from '../support/paths.js';
import { VERSION } from '../support/release.js';
import { nameOfUrl, parseUrl } from '../support/urls.js';
import { isErrorPage, readBody, unpack } from './body.js';
import { failure, failureOfRequest, proxyRefusal, RequestError } from './request-error.js';
import type { Download, Network } from './types.js';

const MAX_REDIRECTS = 10;
const MAX_WAIT_MS = 30_000;
const PASSING_STATUSES = [408, 425, 429, 500, 502, 503, 504];

/** Downloads a whole, successful reply, or returns `cached` if the server says that it still holds. */
export async function request(url: string, cached: Download | undefined, network: Network): Promise<Download> {
  const { EnvHttpProxyAgent } = loadLibrary<typeof import('undici')>('undici');
  const agent = new EnvHttpProxyAgent({
    proxyTunnel: false,
    httpProxy: proxyIn('http_proxy'),
    httpsProxy: proxyIn('https_proxy'),
  });
  try {
    for (let attempt = 0; ; attempt++) {
      try {
        return await follow(agent, parseUrl(url), cached, network);
      } catch (error) {
        const wait = error instanceof RequestError ? error.retryAfterMs : undefined;
        if (wait === undefined || wait > MAX_WAIT_MS || attempt >= network.retries) throw error;
        await pause(Math.max(wait, Math.min(200 * 2 ** attempt, 5000)));
      }
    }
  } finally {
    await agent.destroy();
  }
}

/** As for curl, a proxy with no scheme is an http one. */
function proxyIn(lowerCase: string): string | undefined {
  const name = [lowerCase, lowerCase.toUpperCase()].find((each) => process.env[each] !== undefined) ?? '';
  const value = process.env[name]?.trim();
  if (!value) return value;
  const url = value.includes('://') ? value : `http://${value}`;
  if (/%(?![\da-f]{2})/i.test(url)) throw new RequestError(`${name} holds a % that is no escape`, 'Write it as %25.');
  if (URL.canParse(url) && /^(https?|socks5?):/i.test(url)) return url;
  throw new RequestError(`${name} is not the address of a proxy`, 'Write it as http://host:port, or unset it.');
}

async function follow(
  agent: Dispatcher,
  start: URL,
  cached: Download | undefined,
  network: Network,
): Promise<Download> {
  const signal = AbortSignal.timeout(Math.ceil(network.timeoutMs));
  let url = start;
  for (let hops = 0; hops <= MAX_REDIRECTS; hops++) {
    const path = url.pathname + url.search;
    // A query may hold a token and is not kept, so a redirect to one cannot be told from another and is not revalidated.
    const finalUrl = nameOfUrl(url.href);
    const known = cached?.finalUrl === finalUrl && (hops === 0 || !url.search) ? cached : undefined;
    const headers = headersFor(url.origin === start.origin ? start : url, known);
    const reply = await agent.request({ origin: url.origin, path, method: 'GET', headers, signal }).catch((error) => {
      throw failureOfRequest(error, signal, network);
    });
    const header = (name: string): string | undefined => [reply.headers[name]].flat()[0];
    const { statusCode, body } = reply;
    if (statusCode === 200) {
      const codings = [reply.headers['content-encoding'] ?? []].flat().join();
      const bytes = await unpack(await readBody(body, signal, network), codings, network);
      if (isErrorPage(bytes, start)) throw new RequestError('the server sent an HTML page in place of the file');
      return {
        bytes,
        finalUrl,
        contentType: header('content-type'),
        etag: header('etag'),
        lastModified: header('last-modified'),
      };
    }
    body.on('error', () => {}).destroy();
    if (statusCode === 407) throw proxyRefusal(statusCode);
    if (statusCode === 304 && known) return known;
    const next = [301, 302, 303, 307, 308].includes(statusCode) ? header('location') : undefined;
    if (!next) {
      const retryAfterMs = PASSING_STATUSES.includes(statusCode) ? waitOf(header('retry-after')) : undefined;
      throw failure(`the server answered with status ${statusCode}`, { retryAfterMs });
    }
    url = redirected(url, next);
  }
  throw new RequestError(`the server redirected more than ${MAX_REDIRECTS} times`);
}

function headersFor({ username, password }: URL, cached: Download | undefined): Record<string, string> {
  const headers: Record<string, string> = {
    'user-agent': `assetwright/${VERSION}`,
    'accept-encoding': 'br, gzip, deflate',
  };
  if (username || password) {
    headers.authorization = `Basic ${Buffer.from(`${decodePath(username)}:${decodePath(password)}`).toString('base64')}`;
  }
  if (cached?.etag) headers['if-none-match'] = cached.etag;
  if (cached?.lastModified) headers['if-modified-since'] = cached.lastModified;
  return headers;
}

function redirected(from: URL, header: string): URL {
  // A header's characters are its bytes, and each is escaped as it is.
  const location = header.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
  const to = URL.canParse(location, from.href) ? new URL(location, from) : undefined;
  if (to?.protocol === 'https:' || to?.protocol === from.protocol) return to;
  throw new RequestError(`the server redirected to an address that is not ${to ? 'https' : 'valid'}`);
}

function waitOf(retryAfter = '0'): number {
  return (/^\d+$/.test(retryAfter) ? Number(retryAfter) * 1000 : Date.parse(retryAfter) - Date.now()) || 0;
}
