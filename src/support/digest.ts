import { createHash } from 'node:crypto';

/** 128 bits of SHA-256, in hex: the identity of content everywhere in a build. */
export function digest(...parts: readonly (string | Uint8Array)[]): string {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(part);
  return hash.digest('hex').slice(0, 32);
}

/** Hashes options and definitions, counting the functions, patterns and collections that JSON leaves out. */
export function digestOf(value: unknown): string {
  return digest(describe(value, []));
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

/** A Subresource Integrity value. */
export function integrityOf(bytes: Uint8Array, algorithm = 'sha384'): string {
  return `${algorithm}-${createHash(algorithm).update(bytes).digest('base64')}`;
}
