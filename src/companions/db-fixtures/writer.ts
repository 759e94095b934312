import { mkdir, rename, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { type Connection, transact } from './connection.js';
import type { Dialect, Table } from './dialect.js';
import { compareValues, type FixtureTable, keyOf, literalOf, moduleOf, type Value } from './format.js';

export interface AddOptions {
  /** A SELECT of this table's rows, in place of all of them. */
  query?: string;
  params?: readonly unknown[];
  /** Columns to leave out. They get their defaults when the fixtures are loaded. */
  exclude?: readonly string[];
  /** For columns that hold another table's key with no constraint: that table, by column. */
  references?: Readonly<Record<string, string>>;
}

/** Collects rows from a database, and writes them as an ES module. */
export class FixtureWriter {
  readonly #connection: Connection;
  readonly #tables = new Map<string, FixtureTable>();

  readonly #partitions = new Map<string, readonly string[]>();

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Adds a table's rows. Tables may come in any order, and one may come again with another query. */
  add(name: string, { query, params = [], exclude = [], references = {} }: AddOptions = {}): Promise<void> {
    return transact(this.#connection, async (dialect) => {
      const table = await dialect.describe(name);
      if (!table) throw new Error(`there is no table "${name}"`);
      this.#checkOverlap(table);
      checkExcluded(name, table, exclude);
      await addReferences(name, table, references, dialect);
      const source = query?.replace(/;\s*$/, '') ?? `SELECT * FROM ${table.own}`;
      const selected = await dialect.columnsOf(source, params);
      if (new Set(selected).size < selected.length)
        throw new Error(`the query for "${name}" gives two columns of one name; select ${table.sql}.* alone`);
      // An integer key is never loaded as it is, and references need it, so it stays even if it is excluded.
      const isId = (column: { name: string; integer: boolean }): boolean =>
        column.integer && table.key.join() === column.name;
      const columns = table.columns.filter(
        (column) => selected.includes(column.name) && (isId(column) || !exclude.includes(column.name)),
      );
      if (columns.length === 0) throw new Error(`no column of table "${name}" is left to save`);
      const names = columns.map((column) => column.name);
      const saved = (some: readonly string[]): boolean => some.every((column) => names.includes(column));
      this.#merge({
        name: table.name,
        key: saved(table.key) ? table.key : [],
        references: table.references
          .filter((each) => saved(each.columns))
          .sort((a, b) => compareValues(JSON.stringify(a), JSON.stringify(b))),
        columns: names,
        rows: await dialect.select(columns, source, params),
      });
      this.#partitions.set(table.name, table.partitionOf);
    });
  }

  /** The module's text. Equal data gives equal text, in whatever order it was added. */
  output(): string {
    return moduleOf([...this.#tables.values()].sort((a, b) => compareValues(a.name, b.name)));
  }

  async save(path: string): Promise<void> {
    await mkdir(dirname(path), { recursive: true });
    await writeFile(`${path}.${process.pid}.tmp`, this.output());
    await rename(`${path}.${process.pid}.tmp`, path);
  }

  #checkOverlap(table: Table): void {
    const overlap = [...this.#partitions].find(
      ([other, above]) => above.includes(table.name) || table.partitionOf.includes(other),
    );
    if (overlap)
      throw new Error(
        `tables "${overlap[0]}" and "${table.name}" hold the same rows; add a partitioned table or its partitions, not both`,
      );
  }

  #merge(table: FixtureTable): void {
    const earlier = this.#tables.get(table.name);
    if (earlier && keyOf(earlier.columns) !== keyOf(table.columns))
      throw new Error(`table "${table.name}" was added before with other columns`);
    const keyPlaces = table.key.map((column) => table.columns.indexOf(column));
    const identityOf = (row: readonly Value[]): string =>
      (keyPlaces.length > 0 ? keyPlaces.map((place) => row[place] ?? null) : row).map(literalOf).join();
    const known = new Set(earlier?.rows.map(identityOf));
    const added: Value[][] = [];
    for (const row of table.rows) {
      if (known.has(identityOf(row))) continue;
      added.push(row);
      // Without a key, equal rows of one query are distinct rows. With one, they are one row that a join repeated.
      if (keyPlaces.length > 0) known.add(identityOf(row));
    }
    const order = [...keyPlaces, ...table.columns.keys()];
    const compare = (a: readonly Value[], b: readonly Value[]): number =>
      order.reduce((result, place) => result || compareValues(a[place] ?? null, b[place] ?? null), 0);
    this.#tables.set(table.name, { ...table, rows: [...(earlier?.rows ?? []), ...added].sort(compare) });
  }
}

function checkExcluded(name: string, table: Table, exclude: readonly string[]): void {
  // A misspelt name would let the very column through that was meant to stay out.
  const unknown = exclude.find((column) => !table.columns.some((each) => each.name === column));
  if (unknown !== undefined)
    throw new Error(
      `table "${name}" has no column "${unknown}" to leave out; it has ${table.columns.map((each) => each.name).join(', ')}`,
    );
}

async function addReferences(
  name: string,
  table: Table,
  references: Readonly<Record<string, string>>,
  dialect: Dialect,
): Promise<void> {
  for (const [column, other] of Object.entries(references)) {
    const parent = await dialect.describe(other);
    if (!table.columns.some((each) => each.name === column) || parent?.key.length !== 1)
      throw new Error(
        `"${name}".${column} cannot refer to "${other}"; the column must exist, and so must that table, with a key of one column`,
      );
    table.references.push({ columns: [column], table: parent.name, to: parent.key });
  }
}
