import { between, type Column, type Dialect, looksGenerated, quote, SAVEPOINT, type Table } from './dialect.js';
import { integerValue, keyOf, type Value } from './format.js';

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

/** The table of an oid and all that it inherits from or is a partition of, each with its distance. */
const lineageOf = (oid: string): string =>
  `(WITH RECURSIVE up(oid, depth) AS (SELECT ${oid}, 0 UNION SELECT inhparent, depth + 1 FROM pg_inherits JOIN up ON inhrelid = up.oid) SELECT * FROM up)`;

/**
 * How a key is generated: by the sequence of the nearest table that has one for it, or by a default that calls a
 * function whose answer may differ each time. `root` is the table in which it must be unique.
 */
const GENERATOR = `SELECT
  (SELECT coalesce(pg_get_serial_sequence(l.oid::regclass::text, $2::text)::regclass::text, (SELECT substring(pg_get_expr(d.adbin, d.adrelid) FROM '^nextval\\(''(.*)''::regclass\\)$')
      FROM pg_attrdef d WHERE d.adrelid = a.attrelid AND d.adnum = a.attnum)) AS found
    FROM ${lineageOf('t.oid')} l JOIN pg_attribute a ON a.attrelid = l.oid AND a.attname = $2::text
    WHERE l.depth = 0 OR (t.relispartition AND a.attidentity <> '') ORDER BY a.attidentity = '', l.depth LIMIT 1) AS sequence,
  (SELECT pg_get_expr(d.adbin, d.adrelid) FROM pg_attrdef d JOIN pg_attribute a ON a.attrelid = d.adrelid AND a.attnum = d.adnum JOIN pg_type y ON y.oid = a.atttypid
    WHERE d.adrelid = t.oid AND a.attname = $2::text AND y.typcategory NOT IN ('D', 'T') AND EXISTS (
      SELECT FROM regexp_matches(d.adbin::text, ':funcid (\\d+)', 'g') m JOIN pg_proc p ON p.oid = m[1]::oid
      WHERE p.provolatile = 'v' AND p.proname NOT IN ('clock_timestamp', 'timeofday'))) AS expression,
  coalesce(pg_partition_root(t.oid), t.oid::regclass)::text AS root
  FROM pg_class t WHERE t.oid = $1::text::regclass`;

/** How many values may be drawn and dropped to bring a sequence up to its table. */
const LONGEST_CATCH_UP = 20_000_000n;

const DESCRIBE = `SELECT json_build_object(
  'name', ${nameOf('t.oid')},
  'sql', t.oid::regclass::text,
  'own', CASE WHEN t.relkind = 'p' THEN '' ELSE 'ONLY ' END || t.oid::regclass::text,
  'partitionOf', coalesce((SELECT json_agg(${nameOf('l.oid')} ORDER BY l.depth) FROM ${lineageOf('t.oid')} l WHERE t.relispartition AND l.depth > 0), '[]'),
  'columns', (SELECT json_agg(json_build_object('name', attname, 'type', format_type(atttypid, -1), 'nullable', NOT attnotnull,
      'integer', atttypid IN ('int2'::regtype, 'int4'::regtype, 'int8'::regtype)) ORDER BY attnum)
    FROM pg_attribute WHERE attrelid = t.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = ''),
  'key', coalesce((SELECT ${namesOf('t.oid', 'c.conkey')} FROM pg_constraint c WHERE c.conrelid = t.oid AND c.contype = 'p'), '[]'),
  'references', coalesce((SELECT json_agg(json_build_object('columns', ${namesOf('c.conrelid', 'c.conkey')},
      'table', ${nameOf('c.confrelid')}, 'to', ${namesOf('c.confrelid', 'c.confkey')}))
    FROM pg_constraint c JOIN ${lineageOf('t.oid')} l ON l.oid = c.conrelid WHERE c.contype = 'f' AND c.conparentid = 0), '[]'))::text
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
  /** How many keys have been counted out for each table, which its partitions share. */
  readonly #counted = new Map<string, number>();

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
    const [[sequence, expression, root] = []] = await this.#rows(GENERATOR, [sql, column.name]);
    const draw = async (next: string, amount = count, ...params: unknown[]): Promise<Value[]> =>
      (await this.#rows(`SELECT (${next})::text FROM generate_series(1, $1::int) n`, [amount, ...params])).map(
        ([text = null]) => fromText(text, column),
      );
    const readable =
      root && (await this.#rows("SELECT has_table_privilege($1::text, 'SELECT')::text", [root]))[0]?.[0] === 'true'
        ? root
        : sql;
    const highest = `(SELECT max(${quote(column.name)}) FROM ${readable})`;
    if (sequence) {
      const name = sequence.replaceAll("''", "'");
      const first = await this.#firstFree(name, column.integer || column.type === 'numeric' ? highest : 'NULL');
      return [fromText(first, column), ...(await draw('nextval($2::text::regclass)', count - 1, name))];
    }
    if (expression) {
      // A function is volatile unless its author says otherwise, and may well give one answer, such as the current tenant.
      const keys = await draw(`(${expression})::${column.type}`, Math.max(count, 2));
      if (keyOf(keys.slice(0, 1)) !== keyOf(keys.slice(1, 2))) return keys.slice(0, count);
    }
    if (!looksGenerated(column)) return undefined;
    const before = this.#counted.get(readable) ?? 0;
    this.#counted.set(readable, before + count);
    return draw(`coalesce(${highest}, 0) + ${before} + n`);
  }

  /** Rows that were inserted with keys of their own have left the sequence behind. Moving it up needs no more than USAGE. */
  async #firstFree(sequence: string, highest: string): Promise<string> {
    const [[mayDraw, maySet, step] = []] = await this.#rows(
      `SELECT has_sequence_privilege(seqrelid, 'USAGE, UPDATE')::text AS draw, has_sequence_privilege(seqrelid, 'UPDATE')::text AS set, seqincrement::text
        FROM pg_sequence WHERE seqrelid = $1::text::regclass`,
      [sequence],
    );
    if (mayDraw !== 'true')
      throw new Error(
        `new keys cannot be drawn from the sequence ${sequence}; GRANT USAGE ON SEQUENCE ${sequence} to this role`,
      );
    const next = async (): Promise<string> =>
      (await this.#rows('SELECT nextval($1::text::regclass)::text', [sequence]))[0]?.[0] ?? '';
    const [first, [[last] = []]] = [await next(), await this.#rows(`SELECT ${highest}::bigint::text`, [])];
    const behind =
      last && BigInt(step ?? 1) > 0n && BigInt(last) >= BigInt(first)
        ? (BigInt(last) - BigInt(first)) / BigInt(step ?? 1)
        : undefined;
    if (behind === undefined) return first;
    if (maySet === 'true') await this.#query('SELECT setval($1::text::regclass, $2::text::bigint)', [sequence, last]);
    else if (behind <= LONGEST_CATCH_UP)
      await this.#query('SELECT count(nextval($1::text::regclass)) FROM generate_series(1, $2::int)', [
        sequence,
        Number(behind),
      ]);
    else
      throw new Error(
        `the sequence ${sequence} is far behind its table; GRANT UPDATE on it to this role, or move it up with setval`,
      );
    return next();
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
    { own }: Table,
    set: readonly Column[],
    where: readonly Column[],
    values: readonly Value[],
  ): Promise<void> {
    const equal = [...set, ...where].map((column, index) => `${quote(column.name)} = ${place(index, column)}`);
    await this.#query(
      `UPDATE ${own} SET ${equal.slice(0, set.length)} WHERE ${equal.slice(set.length).join(' AND ')}`,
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
