import { between, type Column, type Dialect, looksGenerated, quote, SAVEPOINT, type Table } from './dialect.js';
import { integerValue, type Reference, type Value } from './format.js';

interface Statement {
  all(...params: unknown[]): unknown[];
  run(...params: unknown[]): unknown;
  raw(): Statement;
  safeIntegers(): Statement;
  columns(): { name: string }[];
}

export interface SqliteConnection {
  prepare(sql: string): unknown;
}

export class Sqlite implements Dialect {
  constructor(private readonly connection: SqliteConnection) {}

  async describe(written: string): Promise<Table | undefined> {
    const name = this.#tableName(written);
    if (name === undefined) return undefined;
    const info = this.#rows<[string, string, bigint, bigint]>(
      'SELECT name, type, "notnull", pk FROM pragma_table_xinfo(?) WHERE hidden = 0',
      name,
    );
    const references = new Map<bigint, Reference>();
    const keys = this.#rows<[bigint, string, string, string | null]>(
      'SELECT id, "table", "from", "to" FROM pragma_foreign_key_list(?) ORDER BY id, seq',
      name,
    );
    for (const [id, table, from, to] of keys) {
      const reference = references.get(id) ?? { columns: [], table: this.#tableName(table) ?? table, to: [] };
      // A foreign key may leave out the columns that it refers to, or spell them in another case.
      const [[spelled] = []] = this.#rows<[string]>(
        'SELECT name FROM pragma_table_xinfo(?) WHERE name = ? COLLATE NOCASE',
        table,
        to,
      );
      reference.to.push(spelled ?? this.#keyOf(table)[reference.to.length] ?? '');
      reference.columns.push(from);
      references.set(id, reference);
    }
    const columns = info.map(([column, type, notNull, pk]) => ({
      name: column,
      type,
      integer: /int/i.test(type),
      nullable: !notNull && !pk,
    }));
    return {
      name,
      sql: quote(name),
      own: quote(name),
      partitionOf: [],
      columns,
      key: this.#keyOf(name),
      references: [...references.values()],
    };
  }

  async columnsOf(query: string): Promise<string[]> {
    return this.#prepare(query)
      .columns()
      .map(({ name }) => name);
  }

  async select(columns: readonly Column[], query: string, params: readonly unknown[]): Promise<Value[][]> {
    return this.#rows(`SELECT ${columns.map(({ name }) => quote(name))} FROM (${query}\n)`, ...params).map((row) =>
      row.map(fromSqlite),
    );
  }

  async newKeys({ name, sql }: Table, column: Column, count: number): Promise<Value[] | undefined> {
    const [[initial] = []] = this.#rows<[string | null]>(
      'SELECT dflt_value FROM pragma_table_xinfo(?) WHERE name = ?',
      name,
      column.name,
    );
    if (/\brandom(blob)?\s*\(/i.test(initial ?? ''))
      return Array.from({ length: count }, () => fromSqlite(this.#rows(`SELECT (${initial}\n)`)[0]?.[0]));
    if (/\b(unixepoch|strftime|julianday)\s*\(/i.test(initial ?? '')) return undefined;
    // Of the others, only a key that stands for the rowid is generated, and the rest have an index.
    const isRowid = this.#rows("SELECT 1 FROM pragma_index_list(?) WHERE origin = 'pk'", name).length === 0;
    if (!isRowid && !looksGenerated(column)) return undefined;
    // AUTOINCREMENT promises never to use a deleted row's key again.
    const [[used] = [0n]] = this.#tableName('sqlite_sequence')
      ? this.#rows<[bigint]>('SELECT seq FROM sqlite_sequence WHERE name = ?', name)
      : [];
    const highest = `coalesce(max(CAST(${quote(column.name)} AS INTEGER)), 0)`;
    const [[last] = [0n]] = this.#rows<[bigint]>(`SELECT max(?, ${highest}) FROM ${sql}`, used);
    return Array.from({ length: count }, (_, index) => integerValue(last + BigInt(index + 1)));
  }

  /** OR ABORT overrules a table's own ON CONFLICT clause, which could replace or skip rows in silence. */
  async insert({ sql }: Table, columns: readonly Column[], rows: readonly Value[][]): Promise<void> {
    const places = `(${columns.map(() => '?')})`;
    this.#prepare(
      `INSERT OR ABORT INTO ${sql} (${columns.map(({ name }) => quote(name))}) VALUES ${rows.map(() => places)}`,
    ).run(rows.flat().map(toSqlite));
  }

  async update(
    { sql }: Table,
    set: readonly Column[],
    where: readonly Column[],
    values: readonly Value[],
  ): Promise<void> {
    const equal = (columns: readonly Column[]): string[] => columns.map(({ name }) => `${quote(name)} = ?`);
    this.#prepare(`UPDATE OR ABORT ${sql} SET ${equal(set)} WHERE ${equal(where).join(' AND ')}`).run(
      values.map(toSqlite),
    );
  }

  async deferConstraints(): Promise<void> {
    this.#prepare('PRAGMA defer_foreign_keys = ON').run();
  }

  atomically<T>(task: () => Promise<T>): Promise<T> {
    const run = (sql: string): unknown => this.#prepare(sql).run();
    run(SAVEPOINT.begin);
    return between(run, SAVEPOINT.commit, SAVEPOINT.rollback, task);
  }

  #tableName(name: string): string | undefined {
    return this.#rows<[string]>(
      "SELECT name FROM sqlite_master WHERE type = 'table' AND name = ? COLLATE NOCASE",
      name,
    )[0]?.[0];
  }

  #keyOf(table: string): string[] {
    return this.#rows<[string]>('SELECT name FROM pragma_table_xinfo(?) WHERE pk > 0 ORDER BY pk', table).flat();
  }

  #rows<Row extends unknown[]>(sql: string, ...params: unknown[]): Row[] {
    return this.#prepare(sql)
      .raw()
      .safeIntegers()
      .all(...params) as Row[];
  }

  #prepare(sql: string): Statement {
    return this.connection.prepare(sql) as Statement;
  }
}

function fromSqlite(value: unknown): Value {
  if (typeof value === 'bigint') return integerValue(value);
  if (value instanceof Uint8Array) return { hex: Buffer.from(value).toString('hex') };
  if (typeof value !== 'number' || (Number.isFinite(value) && !Number.isInteger(value))) return value as Value;
  return { real: Object.is(value, -0) ? '-0' : String(value) };
}

function toSqlite(value: Value): unknown {
  if (typeof value === 'boolean' || Number.isSafeInteger(value)) return BigInt(value as number);
  if (typeof value !== 'object' || value === null) return value;
  return 'hex' in value ? Buffer.from(value.hex, 'hex') : Number(value.real);
}
