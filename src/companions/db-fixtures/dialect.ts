import type { Reference, Value } from './format.js';

export interface Column {
  name: string;
  type: string;
  integer: boolean;
  nullable: boolean;
}

export interface Table {
  name: string;
  /** The name as SQL, quoted. */
  sql: string;
  /** As `sql`, for reading and updating: without the tables that inherit from it. */
  own: string;
  /** For a partition whose rows a new key may send elsewhere: its root, as SQL. */
  router?: string;
  /** The partitioned tables whose rows include this one's, from the nearest to the root. */
  partitionOf: string[];
  /** Without the computed ones. */
  columns: Column[];
  key: string[];
  /** For a table with no key: that of the table that it inherits from. */
  inheritedKey?: string[];
  references: Reference[];
}

/** What differs between databases. */
export interface Dialect {
  describe(name: string): Promise<Table | undefined>;
  columnsOf(query: string, params: readonly unknown[]): Promise<string[]>;
  select(columns: readonly Column[], query: string, params: readonly unknown[]): Promise<Value[][]>;
  /** Keys for new rows, or nothing if the table's key is a natural one, which is kept. */
  newKeys(table: Table, column: Column, count: number): Promise<Value[] | undefined>;
  /** New values for a sequence's column in a key of several, or nothing if the saved ones cannot collide. */
  newNumbers?(table: Table, column: Column, count: number): Promise<Value[] | undefined>;
  /** Moves a column's sequence, if it has one, past the values that were loaded as they are. */
  catchUp?(table: Table, column: Column): Promise<void>;
  insert(table: Table, columns: readonly Column[], rows: readonly Value[][]): Promise<void>;
  /** `values` are those of `set`, then those of `where`. */
  update(table: Table, set: readonly Column[], where: readonly Column[], values: readonly Value[]): Promise<void>;
  deferConstraints(): Promise<void>;
  /** A transaction, or within one a savepoint. */
  atomically<T>(task: () => Promise<T>): Promise<T>;
}

export const quote = (identifier: string): string => `"${identifier.replaceAll('"', '""')}"`;

/** An integer key that the database does not generate is still a mere number if it is called an id. */
export function looksGenerated({ name, integer }: Column): boolean {
  return integer && /(^|_)(id|ID)$|[a-z]I[dD]$|^Id$/.test(name);
}

export async function between<T>(
  run: (sql: string) => unknown,
  commit: string,
  rollback: readonly string[],
  task: () => Promise<T>,
): Promise<T> {
  try {
    const result = await task();
    await run(commit);
    return result;
  } catch (error) {
    // The database may have rolled back by itself; the first error is the one to tell.
    for (const sql of rollback)
      await Promise.resolve()
        .then(() => run(sql))
        .catch(() => {});
    throw error;
  }
}

export const SAVEPOINT = {
  begin: 'SAVEPOINT assetwright_fixtures',
  commit: 'RELEASE SAVEPOINT assetwright_fixtures',
  rollback: ['ROLLBACK TO SAVEPOINT assetwright_fixtures', 'RELEASE SAVEPOINT assetwright_fixtures'],
} as const;
