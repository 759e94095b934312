import { SIZE_PATTERN } from '../../support/sizes.js';
import { suggest } from '../nearest.js';
import type { Cursor } from './cursor.js';

type Schema = Record<string, unknown>;

/** What a config value may be. The same shape checks a config and writes the JSON Schema, so the two cannot part. */
export interface Shape<T> {
  expects: string;
  /** Absent for what only a script can hold. */
  schema?(): Schema;
  fits(value: unknown): boolean;
  /** Checks the inside of a value that fits. */
  open?(value: unknown, at: Cursor): T;
}

export type ValueOf<S> = S extends Shape<infer T> ? T : never;
export type Fields = Readonly<Record<string, Shape<unknown>>>;
export type ValuesOf<F extends Fields> = { -readonly [K in keyof F]?: ValueOf<F[K]> };

export function check<T>(shape: Shape<T>, value: unknown, at: Cursor): T | undefined {
  if (shape.fits(value)) return shape.open ? shape.open(value, at) : (value as T);
  const schema = shape.schema?.();
  const choices = [schema, ...((schema?.anyOf ?? []) as Schema[])].flatMap((part) => part?.enum ?? []);
  const names = choices.filter((choice) => typeof choice === 'string');
  const cure =
    typeof value === 'string' ? (unquotingHint(shape, value) ?? suggest(value, names)) : quotingHint(value, at);
  return at.error(`${at.subject} must be ${shape.expects}, not ${describe(value)}`, cure);
}

function describe(value: unknown): string {
  if (Array.isArray(value)) return 'a list';
  if (typeof value === 'function') return 'a function';
  if (isRecord(value)) return 'an object';
  return typeof value === 'string' ? JSON.stringify(value) : String(value);
}

function unquotingHint(shape: Shape<unknown>, text: string): string | undefined {
  const bare = /^(true|false|\d+)$/i.test(text) ? text.toLowerCase() : undefined;
  return bare && shape.fits(JSON.parse(bare.replace(/^0+(?=\d)/, ''))) ? `Drop the quotes: write ${bare}.` : undefined;
}

function quotingHint(value: unknown, at: Cursor): string | undefined {
  const scalar = typeof value === 'boolean' || typeof value === 'number';
  return scalar && at.document.webassets ? 'If it is meant as text, put it in quotes.' : undefined;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

const isText = (value: unknown): value is string => typeof value === 'string';

export const anyText: Shape<string> = { expects: 'a string', schema: () => ({ type: 'string' }), fits: isText };

export const text: Shape<string> = {
  expects: 'a string that is not empty',
  schema: () => ({ type: 'string', minLength: 1 }),
  fits: (value) => isText(value) && value !== '' && !value.includes('\0'),
};

export const flag: Shape<boolean> = {
  expects: 'true or false',
  schema: () => ({ type: 'boolean' }),
  fits: (value) => typeof value === 'boolean',
};

export const amount: Shape<number> = {
  expects: 'a number from 0 up',
  schema: () => ({ type: 'number', minimum: 0 }),
  fits: (value) => typeof value === 'number' && value >= 0 && Number.isFinite(value),
};

export function wholeNumber(minimum: number, maximum: number): Shape<number> {
  return {
    expects: `a whole number from ${minimum} to ${maximum}`,
    schema: () => ({ type: 'integer', minimum, maximum }),
    fits: (value) => typeof value === 'number' && Number.isInteger(value) && value >= minimum && value <= maximum,
  };
}

export const anything: Shape<unknown> = { expects: 'anything', schema: () => ({}), fits: () => true };

export const anyRecord: Shape<Record<string, unknown>> = {
  expects: 'an object',
  schema: () => ({ type: 'object' }),
  fits: isRecord,
};

export function matching(pattern: RegExp, expects: string): Shape<string> {
  const schema = (): Schema => ({ type: 'string', pattern: pattern.source });
  return { expects, schema, fits: (value) => isText(value) && pattern.test(value) };
}

export function callable<T>(): Shape<T> {
  return { expects: 'a function', fits: (value) => typeof value === 'function' };
}

export function oneOf<const T extends readonly (string | boolean)[]>(...choices: T): Shape<T[number]> {
  const expects = choices.map((choice) => JSON.stringify(choice)).join(' or ');
  return { expects, schema: () => ({ enum: choices }), fits: (value) => choices.includes(value as string) };
}

export function either<const S extends readonly Shape<unknown>[]>(...shapes: S): Shape<ValueOf<S[number]>> {
  return {
    expects: shapes.map((shape) => shape.expects).join(' or '),
    schema: () => ({ anyOf: shapes.flatMap((shape) => shape.schema?.() ?? []) }),
    fits: (value) => shapes.some((shape) => shape.fits(value)),
    open: (value, at) => check(shapes.find((shape) => shape.fits(value)) ?? anything, value, at) as ValueOf<S[number]>,
  };
}

export function listOf<T>(item: Shape<T>): Shape<T[]> {
  return {
    expects: 'a list',
    schema: () => ({ type: 'array', items: item.schema?.() }),
    fits: Array.isArray,
    open: (value, at) =>
      (value as unknown[]).map((each, index) => check(item, each, at.at(index))).filter((each) => each !== undefined),
  };
}

export function recordOf<T>(item: Shape<T>): Shape<Record<string, T>> {
  return {
    ...anyRecord,
    schema: () => ({ type: 'object', additionalProperties: item.schema?.() ?? false }),
    open(value, at) {
      const entries = Object.entries(value as object).map(([key, each]) => [key, check(item, each, at.at(key))]);
      return Object.fromEntries(entries.filter(([, checked]) => checked !== undefined));
    },
  };
}

/** A value whose inside another step checks; the schema still describes it. */
export function checkedLater(schema: () => Schema): Shape<unknown> {
  return { ...anything, schema };
}

export function snakeCase(key: string): string {
  return key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
}

/** An object with known keys. An empty value counts as absent, as it does for webassets. */
export function fieldsOf<F extends Fields>(fields: F, required: readonly string[] = []): Shape<ValuesOf<F>> {
  const properties = (): [string, Schema][] =>
    Object.entries(fields).flatMap(([key, { schema }]) =>
      schema
        ? [key, snakeCase(key)].map((spelling): [string, Schema] => [spelling, { anyOf: [schema(), { type: 'null' }] }])
        : [],
    );
  return {
    ...anyRecord,
    schema: () => ({
      type: 'object',
      properties: Object.fromEntries(properties()),
      required,
      additionalProperties: false,
    }),
    open(value, at) {
      const keys = Object.keys(fields);
      const spell = at.document.webassets ? snakeCase : (key: string) => key;
      const values: Record<string, unknown> = {};
      for (const [written, each] of Object.entries(value as object)) {
        const key = Object.hasOwn(fields, written) ? written : keys.find((known) => spell(known) === written);
        if (key === undefined) reportUnknownKey(written, keys.map(spell), at.at(written));
        else if (each !== null && each !== undefined)
          values[key] = check(fields[key] ?? anything, each, at.at(written));
      }
      for (const key of required) if (!(key in values)) at.error(`"${key}" is missing`, `Add ${key}.`);
      return values as ValuesOf<F>;
    },
  };
}

function reportUnknownKey(written: string, known: readonly string[], at: Cursor): void {
  const isFromOtherBundler = /^(entry|entryPoints|input|src|sources)$/.test(written) && known.includes('contents');
  const cure = isFromOtherBundler ? 'List the sources in "contents".' : suggest(written, known);
  if (at.document.lenient) at.warn(`unknown key "${written}"`, cure);
  else at.error(`unknown key "${written}"`, cure);
}

export const texts = either(text, listOf(text));
export const size = either(amount, matching(SIZE_PATTERN, 'a size such as "90 kB"'));
export const dottedName = matching(
  /^[A-Za-z_$][\w$]*(\.[A-Za-z_$][\w$]*)*$/,
  'a JavaScript name such as "App.templates"',
);
export const debugLevel = oneOf(false, 'merge', true);

export function asList<T>(value: T | readonly T[] | undefined): readonly T[] {
  if (value === undefined) return [];
  return Array.isArray(value) ? value : [value as T];
}
