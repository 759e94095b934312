import { type FileHandle, open } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { lookup } from 'mime-types';
import Negotiator from 'negotiator';
import parseRange from 'range-parser';
import type { Servable } from './site.js';

const ENDINGS: Readonly<Record<string, string>> = { br: '.br', gzip: '.gz' };

/** Answers a GET or HEAD with a published file. Returns false if the file is gone. */
export async function serve(
  file: Servable,
  query: string | undefined,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<boolean> {
  // A range is of the file itself, so that it means the same to every client.
  const encodings = request.headers.range ? [] : Object.keys(ENDINGS).filter((each) => file.encodings?.includes(each));
  const offers = [...encodings, 'identity'];
  const opened = await openBest(file.path, new Negotiator(request).encodings(offers, { preferred: offers }));
  if (!opened) return false;
  const { handle, encoding } = opened;
  try {
    // Taken from the open file, so that the headers and the body agree even if a build replaces it now.
    const { size, mtimeMs, ctimeMs } = await handle.stat();
    const versioned = file.immutable || (query !== undefined && query === file.query);
    const content = file.immutable && file.integrity ? file.integrity.slice(-24) : `${size}-${mtimeMs}-${ctimeMs}`;
    const etag = `"${content}${encoding ? `-${encoding}` : ''}"`;
    response.setHeader('ETag', etag);
    response.setHeader('Cache-Control', versioned ? 'public, max-age=31536000, immutable' : 'no-cache');
    if (file.encodings) response.appendHeader('Vary', 'Accept-Encoding');
    const status = statusOfConditions(request, etag);
    if (status === 412) response.setHeader('Cache-Control', 'no-store');
    if (status) {
      response.writeHead(status).end();
      return true;
    }
    const type = lookup(file.path) || 'application/octet-stream';
    // A source in debug may be in another encoding and say so itself; only what the build wrote is surely UTF-8.
    const charset = file.integrity && /^text\/(css|javascript)$/.test(type) ? '; charset=utf-8' : '';
    const range = rangeOf(request, size, etag);
    if (range === 'unsatisfiable') {
      response.writeHead(416, { 'Content-Range': `bytes */${size}`, 'Cache-Control': 'no-store' }).end();
      return true;
    }
    response.writeHead(range ? 206 : 200, {
      'Content-Type': type + charset,
      'Content-Length': range ? range.end - range.start + 1 : size,
      'Accept-Ranges': 'bytes',
      ...(range && { 'Content-Range': `bytes ${range.start}-${range.end}/${size}` }),
      'X-Content-Type-Options': 'nosniff',
      ...(encoding && { 'Content-Encoding': encoding }),
    });
    if (request.method === 'HEAD') response.end();
    // A visitor who leaves before the end is no error.
    else await pipeline(handle.createReadStream({ autoClose: false, ...range }), response).catch(() => {});
    return true;
  } finally {
    await handle.close();
  }
}

/** The status that answers a conditional request, if the file need not be sent. */
function statusOfConditions({ headers }: IncomingMessage, etag: string): 304 | 412 | undefined {
  const matches = (tags: readonly string[]): boolean => tags.includes(etag) || tags.includes('*');
  const wanted = headers['if-match']?.split(',').map((each) => each.trim());
  if (wanted && !matches(wanted)) return 412;
  const known = (headers['if-none-match'] ?? '').split(',').map((each) => each.trim().replace(/^W\//, ''));
  return matches(known) ? 304 : undefined;
}

/** Nothing means the whole file: a server may send that for several ranges, and must once the file has changed. */
function rangeOf(
  { headers, method }: IncomingMessage,
  size: number,
  etag: string,
): { start: number; end: number } | 'unsatisfiable' | undefined {
  const header = /^bytes=\s*(\d+-\d*|-\d+)(\s*,\s*(\d+-\d*|-\d+))*$/i.exec(headers.range ?? '')?.[0];
  if (!header || method !== 'GET' || (headers['if-range'] ?? etag) !== etag) return undefined;
  // More of the end than there is means all of it.
  const bounded = header.replace(/(?<=[=,]\s*-)\d+/g, (length) => String(Math.min(Number(length), size)));
  const ranges = parseRange(size, bounded, { combine: true });
  if (ranges === -1) return 'unsatisfiable';
  return ranges !== -2 && ranges.length === 1 ? ranges[0] : undefined;
}

/** The plain file is the last resort, also for a client that has ruled it out. */
async function openBest(
  path: string,
  accepted: readonly string[],
): Promise<{ handle: FileHandle; encoding?: string } | undefined> {
  for (const encoding of [...accepted, 'identity']) {
    const handle = await open(path + (ENDINGS[encoding] ?? '')).catch(() => undefined);
    if (handle) return { handle, encoding: encoding === 'identity' ? undefined : encoding };
  }
  return undefined;
}
