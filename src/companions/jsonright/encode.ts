import { pivot } from './pivot.js';

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

/** What it returns is encoded in turn, so it may hold dates and other entities. */
export type Encoder<T, Context = unknown> = (entity: T, context: Context, features: ReadonlySet<string>) => unknown;

interface Encoding {
  context: unknown;
  features: ReadonlySet<string>;
  /** The same entity may come again at another level of detail, as a post's author does below that author. */
  level: string;
}

const encoders = new Map<object, Encoder<never, never>>();

/** The objects that are being encoded, by level. It spans calls, since an encoder may call `jsonright` itself. */
const open = new Map<string, Set<object>>();

/** Sets how instances of a class, and of its subclasses that have no encoder of their own, are encoded. */
export function register<T, Context = unknown>(
  type: abstract new (...args: never[]) => T,
  encoder: Encoder<T, Context>,
): void {
  encoders.set(type.prototype, encoder);
}

/** Makes a value ready for `JSON.stringify`. A sequence of entities becomes columns. */
export function jsonright(value: unknown, context?: unknown, features: string | Iterable<string> = []): Json {
  const chosen = new Set(typeof features === 'string' ? [features] : features);
  return encode(value, { context, features: chosen, level: JSON.stringify([...chosen].sort()) }, 'value');
}

function encode(value: unknown, encoding: Encoding, path: string): Json {
  if (value === null || value === undefined) return null;
  if (typeof value === 'string' || typeof value === 'boolean' || typeof value === 'number') return value;
  if (typeof value === 'bigint') return String(value);
  if (typeof value !== 'object') throw new TypeError(`${path} is a ${typeof value}, which JSON cannot hold`);
  const ancestors = open.get(encoding.level) ?? new Set();
  if (ancestors.has(value))
    throw new TypeError(
      `${path} refers back to an object that contains it; leave the cycle out, or encode it with other features`,
    );
  open.set(encoding.level, ancestors.add(value));
  try {
    return encodeObject(value, encoding, path);
  } finally {
    ancestors.delete(value);
    if (ancestors.size === 0) open.delete(encoding.level);
  }
}

function encodeObject(value: object, encoding: Encoding, path: string): Json {
  const own: object | null = Object.getPrototypeOf(value);
  const plain = own === null || Object.getPrototypeOf(own) === null;
  for (let prototype = plain ? null : own; prototype; prototype = Object.getPrototypeOf(prototype)) {
    const encoder = encoders.get(prototype) as Encoder<object> | undefined;
    if (encoder) return encode(encoder(value, encoding.context, encoding.features), encoding, path);
  }
  if (Array.isArray(value) || value instanceof Set) return encodeSequence([...value], encoding, path);
  if (value instanceof Uint8Array || value instanceof ArrayBuffer)
    return btoa(Array.from(new Uint8Array(value), (byte) => String.fromCharCode(byte)).join(''));
  if (value instanceof Date) {
    if (Number.isNaN(value.getTime())) throw new TypeError(`${path} is an invalid Date`);
    return value.toISOString();
  }
  if (!plain && !(value instanceof Map)) {
    const { name } = value.constructor;
    throw new TypeError(
      `${path} is a ${name}, which has no encoder; add one with register(${name}, (entity) => entityToObject(entity))`,
    );
  }
  const fields = new Map<string, Json>();
  for (const [key, field] of value instanceof Map ? value : Object.entries(value)) {
    if (!/^(string|number|bigint|boolean)$/.test(typeof key) || fields.has(String(key)))
      throw new TypeError(`${path} has a key that does not make a string of its own`);
    fields.set(String(key), encode(field, encoding, `${path}.${key}`));
  }
  return Object.fromEntries(fields);
}

function encodeSequence(values: readonly unknown[], encoding: Encoding, path: string): Json {
  const items = values.map((item, index) => encode(item, encoding, `${path}[${index}]`));
  const isRow = (item: Json): item is Record<string, Json> =>
    typeof item === 'object' && item !== null && !Array.isArray(item);
  try {
    return items.every(isRow) ? pivot(items) : items;
  } catch (error) {
    throw new TypeError(`${path}: ${(error as Error).message}`);
  }
}
