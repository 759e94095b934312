import { between, type Column, type Dialect, looksGenerated, quote, SAVEPOINT, type Table } from './dialect.js';
import { integerValue, type Value } from './format.js';

export interface PostgresConnection {
  query(sql: string, params?: never[]): Promise<unknown>;
}

type Result = { rows: Record<string, string | null>[]; fields: { name: string }[] };

const nameOf = (oid: string): string =>
  `(SELECT CASE WHEN pg_table_is_visible(r.oid) THEN r.relname::text ELSE n.nspname || '.' || r.relname END
    FROM pg_class r JOIN pg_namespace n ON n.oid = r.relnamespace WHERE r.oid = ${oid})`;

const namesOf = (oid: string, numbers: string): string =>
  `(SELECT json_agg(a.attname ORDER BY k.place) FROM unnest(${numbers}) WITH ORDINALITY k(number, place)
    JOIN pg_attribute a ON a.attrelid = ${oid} AND a.attnum = k.number)`;

const DESCRIBE = `SELECT json_build_object(
  'name', ${nameOf('t.oid')},
  'sql', t.oid::regclass::text,
  'columns', (SELECT json_agg(json_build_object('name', attname, 'type', format_type(atttypid, -1), 'nullable', NOT attnotnull,
      'integer', atttypid IN ('int2'::regtype, 'int4'::regtype, 'int8'::regtype)) ORDER BY attnum)
    FROM pg_attribute WHERE attrelid = t.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = ''),
  'key', coalesce((SELECT ${namesOf('t.oid', 'c.conkey')} FROM pg_constraint c WHERE c.conrelid = t.oid AND c.contype = 'p'), '[]'),
  'references', coalesce((SELECT json_agg(json_build_object('columns', ${namesOf('t.oid', 'c.conkey')},
      'table', ${nameOf('c.confrelid')}, 'to', ${namesOf('c.confrelid', 'c.confkey')}))
    FROM pg_constraint c WHERE c.conrelid = t.oid AND c.contype = 'f' AND c.conparentid = 0), '[]'))::text
  FROM pg_class t WHERE t.oid = coalesce(to_regclass($1::text), to_regclass($2::text))`;

/** So that the text of a value is the same on every server, and says all of it. */
const TEXT_SETTINGS = {
  DateStyle: 'ISO',
  IntervalStyle: 'postgres',
  TimeZone: 'UTC',
  extra_float_digits: '3',
  bytea_output: 'hex',
};

/** Values travel as PostgreSQL's own text, both ways: a driver's parsers would round numbers and drop microseconds. */
export class Postgres implements Dialect {
  constructor(private readonly connection: PostgresConnection) {}

  async describe(name: string): Promise<Table | undefined> {
    const [[json] = []] = await this.#rows(DESCRIBE, [quote(name), quote(name).replace(/(?<=[^"])\.(?=[^"])/, '"."')]);
    return json ? JSON.parse(json) : undefined;
  }

  async columnsOf(query: string, params: readonly unknown[]): Promise<string[]> {
    return (await this.#query(`SELECT * FROM (${query}\n) q LIMIT 0`, params)).fields.map(({ name }) => name);
  }

  async select(columns: readonly Column[], query: string, params: readonly unknown[]): Promise<Value[][]> {
    const set = (name: string, value: unknown): Promise<unknown> =>
      this.#query('SELECT set_config($1, $2, true)', [name, value]);
    const before = new Map<string, unknown>();
    for (const [name, value] of Object.entries(TEXT_SETTINGS)) {
      before.set(name, (await this.#rows('SELECT current_setting($1)', [name]))[0]?.[0]);
      await set(name, value);
    }
    const rows = await this.#rows(
      `SELECT ${columns.map(({ name }, index) => `q.${quote(name)}::text AS c${index}`)} FROM (${query}\n) q`,
      params,
    );
    // The caller's own transaction may go on after this.
    for (const [name, value] of before) await set(name, value);
    return rows.map((row) => columns.map((column, index) => fromText(row[index] ?? null, column)));
  }

  async newKeys({ sql }: Table, column: Column, count: number): Promise<Value[] | undefined> {
    const [[sequence, fallback] = []] = await this.#rows(
      `SELECT pg_get_serial_sequence($1::text, $2::text) AS sequence, (SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef
        JOIN pg_attribute ON attrelid = adrelid AND attnum = adnum WHERE adrelid = $1::text::regclass AND attname = $2::text) AS fallback`,
      [sql, column.name],
    );
    const highest = `(SELECT max(${quote(column.name)}) FROM ${sql})`;
    let next: string;
    if (sequence) {
      // Rows that were inserted with keys of their own have left the sequence behind.
      await this.#query(
        `SELECT setval($1::text::regclass, ${highest}) FROM ${sequence} WHERE last_value <= ${highest}`,
        [sequence],
      );
      next = 'nextval($2::text::regclass)';
    } else if (fallback && /^[\w."]+\(.*\)/.test(fallback.replace(/^\(+/, ''))) next = fallback;
    else if (looksGenerated(column)) next = `coalesce(${highest}, 0) + n`;
    else return undefined;
    const rows = await this.#rows(
      `SELECT (${next})::text FROM generate_series(1, $1::int) n`,
      sequence ? [count, sequence] : [count],
    );
    return rows.map(([text = null]) => fromText(text, column));
  }

  async insert({ sql }: Table, columns: readonly Column[], rows: readonly Value[][]): Promise<void> {
    const places = rows.map(
      (_, row) => `(${columns.map((column, index) => place(row * columns.length + index, column))})`,
    );
    await this.#query(
      `INSERT INTO ${sql} (${columns.map(({ name }) => quote(name))}) OVERRIDING SYSTEM VALUE VALUES ${places}`,
      rows.flat().map(toText),
    );
  }

  async update(
    { sql }: Table,
    set: readonly Column[],
    where: readonly Column[],
    values: readonly Value[],
  ): Promise<void> {
    const equal = [...set, ...where].map((column, index) => `${quote(column.name)} = ${place(index, column)}`);
    await this.#query(
      `UPDATE ${sql} SET ${equal.slice(0, set.length)} WHERE ${equal.slice(set.length).join(' AND ')}`,
      values.map(toText),
    );
  }

  async deferConstraints(): Promise<void> {
    await this.#query('SET CONSTRAINTS ALL DEFERRED');
  }

  async atomically<T>(task: () => Promise<T>): Promise<T> {
    const run = (sql: string): Promise<unknown> => this.#query(sql);
    try {
      await run(SAVEPOINT.begin);
    } catch (error) {
      // 25P01: there is no transaction yet.
      if ((error as { code?: string }).code !== '25P01') throw error;
      await run('BEGIN');
      return between(run, 'COMMIT', ['ROLLBACK'], task);
    }
    return between(run, SAVEPOINT.commit, SAVEPOINT.rollback, task);
  }

  async #rows(sql: string, params: readonly unknown[]): Promise<(string | null)[][]> {
    return (await this.#query(sql, params)).rows.map(Object.values);
  }

  #query(sql: string, params: readonly unknown[] = []): Promise<Result> {
    return this.connection.query(sql, params as never[]) as Promise<Result>;
  }
}

/** The type has no length, so that a value that is too long fails instead of being cut. */
const place = (index: number, { type }: Column): string => `$${index + 1}::text::${type}`;

function fromText(text: string | null, { type, integer }: Column): Value {
  if (text === null) return null;
  if (integer) return integerValue(BigInt(text));
  if (type === 'boolean') return text === 'true';
  return type === 'bytea' ? { hex: text.slice(2) } : text;
}

function toText(value: Value): string | null {
  if (typeof value !== 'object') return String(value);
  return value && ('hex' in value ? `\\x${value.hex}` : value.real);
}
