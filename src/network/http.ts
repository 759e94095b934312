import { setTimeout as pause } from 'node:timers/promises';
import { promisify } from 'node:util';
import { brotliDecompress, gunzip, inflate, inflateRaw } from 'node:zlib';
import type { Dispatcher } from 'undici';
import { codeOf, messageOf } from '../support/errors.js';
import { loadLibrary } from '../support/packages.js';
import { decodePath } from '../support/paths.js';
import { VERSION } from '../support/release.js';
import { formatSize } from '../support/sizes.js';
import { nameOfUrl, parseUrl } from '../support/urls.js';

const MAX_REDIRECTS = 10;
const MAX_WAIT_MS = 30_000;
const PASSING_STATUSES = [408, 425, 429, 500, 502, 503, 504];

export interface Network {
  timeoutMs: number;
  retries: number;
  maxBytes: number;
}

/** A whole reply, and what is needed to read it and to ask for it again. */
export interface Download {
  bytes: Buffer;
  finalUrl: string;
  contentType?: string;
  etag?: string;
  lastModified?: string;
}

export class RequestError extends Error {
  /** No server answered, as against one that answered badly. */
  unreachable = false;
  /** Set if another try may go better: how long the server asked to be left alone. */
  retryAfterMs: number | undefined;

  constructor(
    message: string,
    readonly cure = 'Check the URL, or keep a copy of the file in the project.',
  ) {
    super(message);
  }
}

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

/** Only a host that does not answer may be stood in for by the cached copy. These did answer. */
function failureOfRequest(error: unknown, signal: AbortSignal, network: Network): RequestError {
  const cause = (error as Error).cause ?? error;
  if (
    /CERT|^UNABLE_TO_(GET|VERIFY|DE)|^(INVALID_(CA|PURPOSE)|HOSTNAME_MISMATCH|PATH_LENGTH_EXCEEDED)$/.test(
      String(codeOf(cause)),
    )
  ) {
    const cure =
      'Check the URL and the clock. To trust an authority of your own, name its certificate in NODE_EXTRA_CA_CERTS.';
    return new RequestError(`the server's certificate cannot be verified (${codeOf(cause)})`, cure);
  }
  const status = Number(/^Proxy .*\((\d{3})\)/.exec(messageOf(error))?.[1]);
  if (status < 500) return proxyRefusal(status);
  const reason = status ? `the proxy answered with status ${status}` : reasonOf(error, signal, network);
  return failure(`the host cannot be reached (${reason})`, { unreachable: true, retryAfterMs: retryUnless(signal) });
}

function proxyRefusal(status: number): RequestError {
  return status === 407
    ? new RequestError(
        'the proxy asks for a user name and password (status 407)',
        'Give them in its variable, as user:password@host:port. If they are there, it refused them.',
      )
    : new RequestError(
        `the proxy refused with status ${status}`,
        'Have it allow this host, or list the host in NO_PROXY.',
      );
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

function failure(message: string, fields: Partial<RequestError>): RequestError {
  return Object.assign(new RequestError(message), fields);
}

/** After a time-out, more tries would only multiply the wait. */
function retryUnless({ aborted }: AbortSignal): number | undefined {
  return aborted ? undefined : 0;
}

function reasonOf(error: unknown, signal: AbortSignal, { timeoutMs }: Network): string {
  return signal.aborted ? `timed out after ${timeoutMs / 1000} s` : String(codeOf(error) ?? messageOf(error));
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

function tooLarge({ maxBytes }: Network): RequestError {
  return new RequestError(
    `the download is too large: over the limit of ${formatSize(maxBytes)}`,
    'If that is expected, raise network.maxSize.',
  );
}

async function readBody(body: AsyncIterable<Buffer>, signal: AbortSignal, network: Network): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of body) {
      size += chunk.length;
      if (size > network.maxBytes) break;
      chunks.push(chunk);
    }
  } catch (error) {
    throw failure(`the download was cut off (${reasonOf(error, signal, network)})`, {
      retryAfterMs: retryUnless(signal),
    });
  }
  if (size > network.maxBytes) throw tooLarge(network);
  return Buffer.concat(chunks);
}

/** Done here and not by `fetch`, which accepts a compressed stream that ends early. */
async function unpack(packed: Buffer, codings: string, network: Network): Promise<Buffer> {
  let bytes = packed;
  for (const coding of (codings.toLowerCase().match(/[\w-]+/g) ?? []).reverse()) {
    if (/^(zstd|dcb|dcz|(x-)?compress)$/.test(coding))
      throw new RequestError(`the server sent it in the Content-Encoding "${coding}", which was not asked for`);
    // Browsers take any other word, such as UTF-8, for no coding at all.
    if (!/^(br|(x-)?gzip|deflate)$/.test(coding)) continue;
    const zlibWrapped = ((bytes[0] ?? 0) & 0x0f) === 8;
    const method =
      coding === 'br' ? brotliDecompress : coding.endsWith('gzip') ? gunzip : zlibWrapped ? inflate : inflateRaw;
    try {
      bytes = await promisify(method as typeof gunzip)(bytes, { maxOutputLength: Math.max(1, network.maxBytes) });
    } catch (error) {
      if (codeOf(error) === 'ERR_BUFFER_TOO_LARGE') throw tooLarge(network);
      throw failure(`the reply is cut off or is not valid ${coding} data`, { retryAfterMs: 0 });
    }
  }
  return bytes;
}

/** Login walls and captive portals answer with status 200. */
function isErrorPage(bytes: Buffer, { pathname }: URL): boolean {
  return (
    !/\.x?html?$/i.test(pathname) &&
    /^\s*(<!--.*?-->\s*)*<(!doctype html|html|head|body|title|h1)\b/is.test(bytes.toString('utf8', 0, 1024))
  );
}
