import { between, type Column, type Dialect, looksGenerated, quote, SAVEPOINT, type Table } from './dialect.js';
import { integerValue, keyOf, type Reference, type Value } from './format.js';
import { DESCRIBE, GENERATOR } from './postgres-catalog.js';

export interface PostgresConnection {
  query(sql: string, params?: never[]): Promise<unknown>;
}

type Result = { rows: Record<string, string | null>[]; fields: { name: string }[] };

/** How many values may be drawn and dropped to bring a sequence up to its table. */
const LONGEST_CATCH_UP = 20_000_000n;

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
    if (!json) return undefined;
    const { ofPartitions, ...table }: Table & { ofPartitions: Reference[] } = JSON.parse(json);
    // Schemas from before PostgreSQL 11 repeat each foreign key on every partition.
    const declared = new Set(table.references.map(({ columns }) => keyOf(columns)));
    for (const reference of ofPartitions.filter(({ columns }) => !declared.has(keyOf(columns)))) {
      const same = table.references.find(({ columns }) => keyOf(columns) === keyOf(reference.columns));
      if (!same) table.references.push(reference);
      else if (same.table !== reference.table)
        throw new Error(
          `in some partitions of "${table.name}", ${same.columns.join(', ')} refers to "${same.table}", and in others to "${reference.table}"; add the partitions one by one`,
        );
    }
    return table;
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

  async newKeys({ sql, key }: Table, column: Column, count: number): Promise<Value[] | undefined> {
    const [[sequence, expression, root] = []] = await this.#rows(GENERATOR, [sql, column.name]);
    const readable = root ?? sql;
    const draw = async (next: string, amount = count, ...params: unknown[]): Promise<Value[]> =>
      (await this.#rows(`SELECT (${next})::text FROM generate_series(1, $1::int) n`, [amount, ...params])).map(
        ([text = null]) => fromText(text, column),
      );
    const highest = highestOf(column, readable);
    if (sequence) {
      // A role that may only insert cannot see whether the sequence is behind.
      const first = await this.#drawPast(
        sequence,
        root && (column.integer || column.type === 'numeric') ? highest : 'NULL',
      );
      const rest = await draw('nextval($2::text::regclass)', first ? count - 1 : count, sequence);
      return first ? [fromText(first, column), ...rest] : rest;
    }
    if (expression) {
      // A function is volatile unless its author says otherwise, and may well give one answer, such as the current tenant.
      const keys = await draw(`(${expression})::${column.type}`, Math.max(count, 2));
      if (isNow(keys[0])) return undefined;
      if (keyOf(keys.slice(0, 1)) !== keyOf(keys.slice(1, 2))) return keys.slice(0, count);
    }
    if (key.length === 0 || !looksGenerated(column)) return undefined;
    const before = this.#counted.get(readable) ?? 0;
    this.#counted.set(readable, before + count);
    return draw(`coalesce(${highest}, 0) + ${before} + n`);
  }

  async newNumbers(table: Table, column: Column, count: number): Promise<Value[] | undefined> {
    const [[sequence, , root] = []] = await this.#rows(GENERATOR, [table.sql, column.name]);
    const isTaken = sequence && root && (await this.#rows(`SELECT ${highestOf(column, root)}::text`, []))[0]?.[0];
    return isTaken ? this.newKeys(table, column, count) : undefined;
  }

  async catchUp({ sql }: Table, column: Column): Promise<void> {
    const [[sequence, , root] = []] = await this.#rows(GENERATOR, [sql, column.name]);
    if (!sequence || !root) return;
    const highest = highestOf(column, root);
    const [[isBehind] = []] = await this.#rows(
      `SELECT CASE WHEN has_sequence_privilege($1::text, 'USAGE') THEN coalesce(pg_sequence_last_value($1::text::regclass), 0) < ${highest} END::text`,
      [sequence],
    );
    if (isBehind === 'true') await this.#drawPast(sequence, highest);
  }

  /**
   * Draws a value, and returns it if it is free. If not, rows with values of their own have left the sequence behind,
   * and it is moved up, which needs no more than USAGE.
   */
  async #drawPast(sequence: string, highest: string): Promise<string | undefined> {
    const [[mayDraw, maySet, step] = []] = await this.#rows(
      `SELECT has_sequence_privilege(seqrelid, 'USAGE, UPDATE')::text AS draw, has_sequence_privilege(seqrelid, 'UPDATE')::text AS set, seqincrement::text
        FROM pg_sequence WHERE seqrelid = $1::text::regclass`,
      [sequence],
    );
    if (mayDraw !== 'true')
      throw new Error(
        `new keys cannot be drawn from the sequence ${sequence}; GRANT USAGE ON SEQUENCE ${sequence} to this role`,
      );
    const first = (await this.#rows('SELECT nextval($1::text::regclass)::text', [sequence]))[0]?.[0] ?? '';
    const [[last] = []] = await this.#rows(`SELECT ${highest}::bigint::text`, []);
    const increment = BigInt(step ?? 1);
    if (!last || increment <= 0n || BigInt(last) < BigInt(first)) return first;
    const behind = (BigInt(last) - BigInt(first)) / increment;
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
    return undefined;
  }

  async insert({ sql, router }: Table, columns: readonly Column[], rows: readonly Value[][]): Promise<void> {
    const places = rows.map(
      (_, row) => `(${columns.map((column, index) => place(row * columns.length + index, column))})`,
    );
    await this.#query(
      `INSERT INTO ${router ?? sql} (${columns.map(({ name }) => quote(name))}) OVERRIDING SYSTEM VALUE VALUES ${places}`,
      rows.flat().map(toText),
    );
  }

  async update(
    { own, router }: Table,
    set: readonly Column[],
    where: readonly Column[],
    values: readonly Value[],
  ): Promise<void> {
    const equal = [...set, ...where].map((column, index) => `${quote(column.name)} = ${place(index, column)}`);
    await this.#query(
      `UPDATE ${router ?? own} SET ${equal.slice(0, set.length)} WHERE ${equal.slice(set.length).join(' AND ')}`,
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

const highestOf = ({ name }: Column, table: string): string => `(SELECT max(${quote(name)}) FROM ${table})`;

/** Whether a number is within a day of the present, in seconds or in thousandths, millionths or billionths of one. */
const isNow = (value: Value | undefined): boolean =>
  [1e-3, 1, 1e3, 1e6].some((unit) => Math.abs(Number(value) / unit - Date.now()) < 86_400_000);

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
