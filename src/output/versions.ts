import type { Versions } from '../config/definitions.js';
import { AssetError } from '../support/errors.js';

export interface Versioned {
  bytes: Uint8Array;
  /** Covers the source map too, since the map is named after the version. */
  hash: string;
  /** When the newest source was changed, in seconds. */
  newest(): number;
  previous?: { version?: string; hash: string };
}

export async function versionOf(
  versions: Versions,
  { bytes, hash, newest, previous }: Versioned,
): Promise<string | undefined> {
  if (versions.kind === 'off') return undefined;
  if (versions.kind === 'hash') return hash.slice(0, versions.length);
  if (versions.kind === 'timestamp') {
    const last = /^\d{9,11}$/.test(previous?.version ?? '') ? Number(previous?.version) : -1;
    // New content must get a new URL, also after a removal, a restore, or two edits within a second.
    return String(Math.max(newest(), previous?.hash === hash ? last : last + 1));
  }
  const version: unknown = await versions.compute({ bytes, hash });
  if (/^(string|number)$/.test(typeof version) && /^\w[\w.+~-]*$/.test(String(version))) return String(version);
  throw new AssetError({
    message: `the versions function returned ${JSON.stringify(version)}, which cannot be part of a file name`,
    cure: 'Return letters, digits, dots and dashes.',
  });
}
