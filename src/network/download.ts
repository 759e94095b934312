import type { Store } from '../cache/store.js';
import { digest, integrityOf } from '../support/digest.js';
import type { Problem } from '../support/errors.js';
import { AssetError } from '../support/errors.js';
import { nameOfUrl } from '../support/urls.js';
import { RequestError } from './request-error.js';
import type { Download, Network } from './types.js';

const DEFAULT_NETWORK = { timeoutMs: 20_000, retries: 2, maxBytes: 50e6 };

interface DownloadOptions {
  integrity?: string;
  store?: Store;
  network?: Network;
  offline?: boolean;
  warn?(problem: Problem): void;
}

/** Gets a URL's content: from the cache if a hash pins it, otherwise by asking the server whether it changed. */
export async function download(url: string, options: DownloadOptions): Promise<Download> {
  const { integrity, store, offline, network = DEFAULT_NETWORK, warn } = options;
  const location = { file: nameOfUrl(url) };
  const key = digest('download', url);
  // A URL may have been pinned to several versions over time, so the entry of this pin is preferred to the newest.
  const stored =
    store?.get<Omit<Download, 'bytes'> & { pin?: string }>(key, ({ pin }) => !integrity || pin === integrity) ??
    store?.get(key);
  const known = stored && { ...stored.meta, bytes: stored.bytes };
  const cached = known && (!integrity || matches(known.bytes, integrity)) ? known : undefined;
  if (cached && (integrity || offline)) return cached;
  if (offline)
    throw new AssetError({
      message: 'it is not in the cache, and the build is offline',
      location,
      cure: 'Build once without --offline.',
    });

  const { request } = await import('./http.js');
  let reply: Download;
  try {
    reply = await request(url, cached, network);
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
    if (!cached || !error.unreachable) throw new AssetError({ message: error.message, location, cure: error.cure });
    warn?.({ message: `${error.message}; the cached copy is used, and may be out of date`, location });
    return cached;
  }
  if (integrity && !matches(reply.bytes, integrity)) {
    throw new AssetError({
      message: `the download does not match its integrity; its hash is ${integrityOf(reply.bytes, strongestOf(integrity))}`,
      location,
      cure: 'The file has changed on the server. If you trust the new one, put that hash in the config.',
    });
  }
  const { bytes, ...meta } = reply;
  const unchanged =
    cached?.bytes.equals(bytes) &&
    (['finalUrl', 'contentType', 'etag', 'lastModified'] as const).every((field) => cached[field] === meta[field]);
  if (!unchanged) store?.set(key, { ...meta, pin: integrity }, bytes);
  return reply;
}

function strongestOf(integrity: string): string {
  return ['sha512', 'sha384'].find((algorithm) => integrity.includes(`${algorithm}-`)) ?? 'sha256';
}

/** As in a browser, only the hashes of the strongest algorithm count. */
function matches(bytes: Buffer, integrity: string): boolean {
  const unpadded = (hash: string): string => hash.replace(/=+$/, '');
  return integrity
    .split(/\s+/)
    .map(unpadded)
    .includes(unpadded(integrityOf(bytes, strongestOf(integrity))));
}
