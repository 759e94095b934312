import type { Versions } from '../config/definitions.js';
import { AssetError } from '../support/errors.js';
import { answerOf } from '../support/settled.js';

export interface Versioned {
  bytes: Uint8Array;
  /** Covers the source map too, since the map is named after the version. */
  hash: string;
  /** When the newest source was changed, in seconds. */
  newest(): number;
  /** The versions that this output is known to have had. */
  earlier: readonly string[];
  /** Whether a version has been given to other content. */
  isTaken(version: string): boolean;
}

export async function versionOf(
  versions: Versions,
  { bytes, hash, newest, earlier, isTaken }: Versioned,
): Promise<string | undefined> {
  if (versions.kind === 'off') return undefined;
  if (versions.kind === 'hash') return hash.slice(0, versions.length);
  if (versions.kind === 'custom') return customVersion(versions, bytes, hash);
  // New content must get a new URL, also after a removal, a restore, or two edits within a second.
  let time = Math.max(newest(), ...earlier.filter((each) => /^\d{9,11}$/.test(each)).map(Number));
  while (isTaken(String(time))) time++;
  return String(time);
}

export async function customVersion(
  { compute }: Versions & { kind: 'custom' },
  bytes: Uint8Array,
  hash: string,
): Promise<string> {
  const version: unknown = await answerOf('the versions function', () => compute({ bytes, hash }));
  if (/^(string|number)$/.test(typeof version) && /^\w[\w.+~-]*$/.test(String(version))) return String(version);
  throw new AssetError({
    message: `the versions function returned ${JSON.stringify(version)}, which cannot be part of a file name`,
    cure: 'Return letters, digits, dots and dashes.',
  });
}
