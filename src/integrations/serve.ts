import { type FileHandle, open } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { lookup } from 'mime-types';
import type { Servable } from './site.js';

const ENDINGS: Readonly<Record<string, string>> = { br: '.br', gzip: '.gz' };

/** Answers a GET or HEAD with a published file. Returns false if the file is gone. */
export async function serve(
  file: Servable,
  query: string | undefined,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<boolean> {
  const opened = await openBest(file, String(request.headers['accept-encoding'] ?? ''));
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
    const known = (request.headers['if-none-match'] ?? '').split(',').map((each) => each.trim().replace(/^W\//, ''));
    if (known.includes(etag) || known.includes('*')) {
      response.writeHead(304).end();
      return true;
    }
    const type = lookup(file.path) || 'application/octet-stream';
    // A source in debug may be in another encoding and say so itself; only what the build wrote is surely UTF-8.
    const charset = file.integrity && /^text\/(css|javascript)$/.test(type) ? '; charset=utf-8' : '';
    response.writeHead(200, {
      'Content-Type': type + charset,
      'Content-Length': size,
      'X-Content-Type-Options': 'nosniff',
      ...(encoding && { 'Content-Encoding': encoding }),
    });
    if (request.method === 'HEAD') response.end();
    // A visitor who leaves before the end is no error.
    else await pipeline(handle.createReadStream({ autoClose: false }), response).catch(() => {});
    return true;
  } finally {
    await handle.close();
  }
}

async function openBest(
  { path, encodings = [] }: Servable,
  accepted: string,
): Promise<{ handle: FileHandle; encoding?: string } | undefined> {
  const weights = new Map(
    accepted
      .toLowerCase()
      .split(',')
      .map((part) => [part.split(';')[0]?.trim(), Number(/;\s*q=([\d.]+)/.exec(part)?.[1] ?? 1)]),
  );
  const weightOf = (encoding: string): number => weights.get(encoding) ?? weights.get('*') ?? 0;
  const offers = Object.keys(ENDINGS)
    .filter((encoding) => encodings.includes(encoding) && weightOf(encoding) > 0)
    .sort((a, b) => weightOf(b) - weightOf(a));
  for (const encoding of [...offers, undefined]) {
    const handle = await open(path + (ENDINGS[encoding ?? ''] ?? '')).catch(() => undefined);
    if (handle) return { handle, encoding };
  }
  return undefined;
}
