import type { Dialect } from './dialect.js';
import { Postgres, type PostgresConnection } from './postgres.js';
import { Sqlite, type SqliteConnection } from './sqlite.js';

/** A better-sqlite3 database, a `pg` client or pool, or a PGlite database. */
export type Connection = SqliteConnection | PostgresConnection;

type Pool = { connect(): Promise<PostgresConnection & { release(): void }> };

/** Two calls at once on one connection would share a transaction, and one's failure would undo the other. */
const busy = new WeakMap<object, Promise<unknown>>();

/** Runs a task in one transaction on one connection. */
export function transact<T>(connection: Connection, task: (dialect: Dialect) => Promise<T>): Promise<T> {
  if (!connection || !('prepare' in connection || 'query' in connection)) {
    return Promise.reject(
      new TypeError('the connection must be a better-sqlite3 database, a pg client or pool, or a PGlite database'),
    );
  }
  const start = async (): Promise<T> => {
    const client = 'totalCount' in connection ? await (connection as unknown as Pool).connect() : undefined;
    const dialect = 'prepare' in connection ? new Sqlite(connection) : new Postgres(client ?? connection);
    try {
      return await dialect.atomically(() => task(dialect));
    } finally {
      client?.release();
    }
  };
  const result = (busy.get(connection) ?? Promise.resolve()).then(start);
  busy.set(
    connection,
    result.catch(() => {}),
  );
  return result;
}
