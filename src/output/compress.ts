import { promisify } from 'node:util';
import { brotliCompress, constants, gzip } from 'node:zlib';
import type { Store } from '../cache/store.js';
import { digest } from '../support/digest.js';
import type { Artifact } from './artifacts.js';
import { ENDINGS } from './compressible.js';

const METHODS = {
  gzip: {
    async pack(bytes: Buffer): Promise<Buffer> {
      const packed = await promisify(gzip)(bytes, { level: 9 });
      // The header names the operating system; "unknown" gives the same bytes on every one.
      packed[9] = 0xff;
      return packed;
    },
  },
  brotli: {
    pack: (bytes: Buffer): Promise<Buffer> =>
      promisify(brotliCompress)(bytes, { params: { [constants.BROTLI_PARAM_SIZE_HINT]: bytes.length } }),
  },
} as const;

/** Compresses on zlib's thread pool, and never the same bytes twice. */
export async function compress(
  file: Artifact,
  method: keyof typeof METHODS,
  store: Store | undefined,
): Promise<Artifact> {
  const { pack } = METHODS[method];
  const key = digest('compress', method, file.hash);
  const known = store?.get<string>(key);
  const bytes = known?.bytes ?? (await pack(file.bytes));
  const hash = known?.meta ?? digest(bytes);
  if (!known) store?.set(key, hash, bytes);
  return { path: file.path + ENDINGS[method], bytes, hash };
}
