import { loadLibrary } from './packages.js';

/** Loaded on first use: it brings all of Node's streams with it, and a build with nothing to do hashes no content. */
let loaded: typeof import('node:crypto') | undefined;

function crypto(): typeof import('node:crypto') {
  loaded ??= loadLibrary<typeof import('node:crypto')>('node:crypto');
  return loaded;
}

/** 128 bits of SHA-256, in hex: the identity of content everywhere in a build. */
export function digest(...parts: readonly (string | Uint8Array)[]): string {
  if (parts.length === 1)
    return crypto()
      .hash('sha256', parts[0] ?? '')
      .slice(0, 32);
  return digestOfChunks(parts);
}

/** As `digest`, of content that comes in pieces. */
export function digestOfChunks(chunks: Iterable<string | Uint8Array>): string {
  const hash = crypto().createHash('sha256');
  for (const chunk of chunks) hash.update(chunk);
  return hash.digest('hex').slice(0, 32);
}

/** 64 bits, in 16 hex digits, that tell an edit without node:crypto. It is for the user's own settings, never for content. */
function checksum(bytes: Uint8Array): string {
  const words = new Int32Array(Math.ceil(bytes.length / 4) + 2);
  new Uint8Array(words.buffer).set(bytes);
  let low = bytes.length;
  let high = 0x243f6a88;
  for (let index = 0; index < words.length; index++) {
    low = Math.imul(low ^ (words[index] as number), 0x9e3779b1);
    high = Math.imul(high ^ low ^ (low >>> 15), 0x85ebca77);
    low = ((low << 13) | (low >>> 19)) ^ (high >>> 16);
  }
  return [low, high].map((half) => (half >>> 0).toString(16).padStart(8, '0')).join('');
}

/** Sums up options and definitions, counting the functions, patterns and collections that JSON leaves out. */
export function digestOf(value: unknown): string {
  return checksum(Buffer.from(describe(value, [])));
}

function describe(value: unknown, parents: readonly object[]): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value !== 'object' || value === null || value instanceof RegExp) return String(value);
  if (value instanceof Date) return value.toISOString();
  if (parents.includes(value)) return '<cycle>';
  const path = [...parents, value];
  if (Symbol.iterator in value) return `[${Array.from(value as Iterable<unknown>, (item) => describe(item, path))}]`;
  return `{${Object.entries(value).map(([key, item]) => `${JSON.stringify(key)}:${describe(item, path)}`)}}`;
}

/** The version of a folder: it covers the name and the hash of every file in it. */
export function digestOfFolder(files: readonly (readonly [name: string, hash: string])[]): string {
  return digest(
    files
      .map(([name, hash]) => `${name}\0${hash}\0`)
      .sort()
      .join(''),
  );
}

/** A Subresource Integrity value. */
export function integrityOf(bytes: Uint8Array, algorithm = 'sha384'): string {
  return `${algorithm}-${crypto().createHash(algorithm).update(bytes).digest('base64')}`;
}
