// Reads and unpacks the body of a reply.

import { promisify } from 'node:util';
import { brotliDecompress, gunzip, inflate, inflateRaw } from 'node:zlib';
import { codeOf } from '../support/errors.js';
import { formatSize } from '../support/sizes.js';
import { failure, RequestError, reasonOf, retryUnless } from './request-error.js';
import type { Network } from './types.js';

function tooLarge({ maxBytes }: Network): RequestError {
  return new RequestError(
    `the download is too large: over the limit of ${formatSize(maxBytes)}`,
    'If that is expected, raise network.maxSize.',
  );
}

export async function readBody(body: AsyncIterable<Buffer>, signal: AbortSignal, network: Network): Promise<Buffer> {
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
export async function unpack(packed: Buffer, codings: string, network: Network): Promise<Buffer> {
  let bytes = packed;
  for (const coding of (codings.toLowerCase().match(/[\w-]+/g) ?? []).reverse()) {
    if (/^(zstd|dcb|dcz|(x-)?compress)$/.test(coding))
      throw new RequestError(`the server sent it in the Content-Encoding "${coding}", which was not asked for`);
    // Browsers take any other word, such as UTF-8, for no coding at all.
    if (!/^(br|(x-)?gzip|deflate)$/.test(coding)) continue;
    try {
      bytes = await promisify(unpackerOf(coding, bytes))(bytes, { maxOutputLength: Math.max(1, network.maxBytes) });
    } catch (error) {
      if (codeOf(error) === 'ERR_BUFFER_TOO_LARGE') throw tooLarge(network);
      throw failure(`the reply is cut off or is not valid ${coding} data`, { retryAfterMs: 0 });
    }
  }
  return bytes;
}

function unpackerOf(coding: string, bytes: Buffer): typeof gunzip {
  if (coding === 'br') return brotliDecompress as typeof gunzip;
  if (coding.endsWith('gzip')) return gunzip;
  // Servers send "deflate" both with zlib's header and without it.
  const hasHeader = ((bytes[0] ?? 0) & 0x0f) === 8;
  return hasHeader ? inflate : inflateRaw;
}

/** Login walls and captive portals answer with status 200. */
export function isErrorPage(bytes: Buffer, { pathname }: URL): boolean {
  return (
    !/\.x?html?$/i.test(pathname) &&
    /^\s*(<!--.*?-->\s*)*<(!doctype html|html|head|body|title|h1)\b/is.test(bytes.toString('utf8', 0, 1024))
  );
}
