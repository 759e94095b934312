import { FixtureWriter, loadFixtures } from 'assetwright/db-fixtures';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startPostgres } from './support/postgres.ts';
import { Sqlite, withPostgres, withSqlite } from './support/tools.ts';

async function saved(connection, tables) {
  const writer = new FixtureWriter(connection);
  for (const table of tables) await writer.add(table);
  return (await import(`data:text/javascript,${encodeURIComponent(writer.output())}`)).default;
}

/** Each table refers to itself or an earlier one, and a row's label says which row it is. */
function joinsAsSaved(open, keys) {
  const table = fc.record({
    key: fc.constantFrom(...keys),
    parent: fc.nat(),
    rows: fc.array(fc.option(fc.nat()), { minLength: 1, maxLength: 4 }),
  });
  const property = fc.asyncProperty(fc.array(table, { minLength: 1, maxLength: 4 }), async (tables) => {
    const parentOf = (n) => tables[n].parent % (n + 1);
    const schema = tables
      .map(({ key }, n) =>
        key.create(`t${n}`, `label text, up ${tables[parentOf(n)].key.type} REFERENCES t${parentOf(n)}`),
      )
      .join(';');
    const nameOf = (n) => tables[n].key.leaf?.(`t${n}`) ?? `t${n}`;
    const fill = (who, first) =>
      tables.flatMap(({ key, rows }, n) => {
        const keyAt = ({ value, natural }, row) => value(row + (natural ? first : 1));
        const parent = tables[parentOf(n)];
        return [
          ...rows.map((_, row) => `INSERT INTO t${n} VALUES (${keyAt(key, row)}, '${who} ${n}.${row}', NULL)`),
          ...rows.flatMap((up, row) =>
            up === null
              ? []
              : `UPDATE t${n} SET up = ${keyAt(parent.key, up % parent.rows.length)} WHERE label = '${who} ${n}.${row}'`,
          ),
        ];
      });
    const joined = async ({ rows }, who) => {
      const queries = tables.map(
        ({ key }, n) =>
          `SELECT a.label, b.label AS up, ${key.natural ? `CAST(a.${key.column} AS text)` : "''"} AS kept FROM t${n} a LEFT JOIN t${parentOf(n)} b ON b.${tables[parentOf(n)].key.column} = a.up WHERE a.label LIKE '${who}%'`,
      );
      return rows(`${queries.join(' UNION ALL ')} ORDER BY 1`);
    };
    const source = await open([schema, ...fill('saved', 1)].join(';'));
    const [before, fixtures] = [
      await joined(source, 'saved'),
      await saved(
        source.connection,
        tables.map((_, n) => nameOf(n)),
      ),
    ];
    const target = await open([schema, ...fill('there', 10)].join(';'));
    const others = await joined(target, 'there');
    await loadFixtures(target.connection, fixtures);
    expect([await joined(target, 'saved'), await joined(target, 'there')]).toEqual([before, others]);
  });
  return fc.assert(property, { seed: 18, numRuns: 60 });
}

const keyed = (column, type, more, value = String, natural = false, after = '') => ({
  column,
  type,
  value,
  natural,
  create: (name, rest) => `CREATE TABLE ${name} (${column} ${type} PRIMARY KEY ${more}, ${rest}) ${after}`,
});

withSqlite('SQLite', () => {
  const open = (sql) => {
    const connection = new Sqlite(':memory:').exec(sql);
    return { connection, rows: (query) => connection.prepare(query).raw().all() };
  };
  test('in any schema, the loaded rows join as the saved ones did', () =>
    joinsAsSaved(open, [
      keyed('id', 'integer', ''),
      keyed('number', 'integer', 'AUTOINCREMENT'),
      keyed('id', 'integer', '', String, false, 'WITHOUT ROWID'),
      keyed('year', 'integer', '', (n) => 2020 + n, true, 'WITHOUT ROWID'),
      keyed('year', 'integer', 'DESC', (n) => 2020 + n, true),
      keyed('code', 'text', '', (n) => `'c${n}'`, true),
      keyed('token', 'text', 'DEFAULT (hex(randomblob(8)))', (n) => `'t${n}'`),
      keyed('at', 'integer', 'DEFAULT (unixepoch())', (n) => 1000 + n, true),
    ]));

  test('a reference with no constraint can be declared, and keys can be kept', async () => {
    const schema = `CREATE TABLE u (id integer PRIMARY KEY, n); CREATE TABLE p (u_id); CREATE TABLE y (year integer PRIMARY KEY)`;
    const source = open(
      `${schema}; INSERT INTO u VALUES (1, 'a'); INSERT INTO p VALUES (1); INSERT INTO y VALUES (2020)`,
    );
    const writer = new FixtureWriter(source.connection);
    await expect(writer.add('p', { references: { user: 'u' } })).rejects.toThrow('"p".user cannot refer to "u"');
    await Promise.all([writer.add('p', { references: { u_id: 'u' } }), writer.add('u'), writer.add('y')]);
    const fixtures = await import(`data:text/javascript,${encodeURIComponent(writer.output())}`);
    const { connection, rows } = open(`${schema}; INSERT INTO u VALUES (1, 'old')`);
    await expect(loadFixtures(connection, fixtures, { keepKeys: ['z'] })).rejects.toThrow('keepKeys names "z"');
    await loadFixtures(connection, fixtures, { keepKeys: ['y'] });
    expect(rows('SELECT n, year FROM p JOIN u ON id = u_id, y')).toEqual([['a', 2020]]);
  });
});

withPostgres('a PostgreSQL server', () => {
  let server = null;
  beforeAll(async () => {
    server = await startPostgres();
    await server.client.query('CREATE ROLE loader');
  });
  afterAll(() => server.stop());
  const open = async (sql) => {
    const connection = server.client;
    await connection.query(
      `RESET ROLE; DROP SCHEMA public CASCADE; CREATE SCHEMA public; GRANT USAGE ON SCHEMA public TO loader; ${sql}`,
    );
    return { connection, rows: async (text) => (await connection.query({ text, rowMode: 'array' })).rows };
  };
  const partitioned = (more) => ({
    ...keyed('id', 'integer', ''),
    create: (name, rest) =>
      `CREATE TABLE ${name} (id integer PRIMARY KEY ${more}, ${rest}) PARTITION BY RANGE (id); CREATE TABLE ${name}_all PARTITION OF ${name} DEFAULT`,
    leaf: (name) => `${name}_all`,
  });

  const USERS = 'CREATE TABLE u (id serial PRIMARY KEY, n text)';
  const [NEW, OLD] = ["INSERT INTO u (n) VALUES ('a')", "INSERT INTO u (n) VALUES ('old')"];
  const DATED = `CREATE TABLE p (id serial, d int, PRIMARY KEY (id, d)); CREATE TABLE c (id int, d int, FOREIGN KEY (id, d) REFERENCES p)`;
  const HASHED = [0, 1].map((n) => `CREATE TABLE p${n} PARTITION OF p FOR VALUES WITH (MODULUS 2, REMAINDER ${n})`);
  test.each([
    [
      'a foreign key that only the partitions have',
      `${USERS}; CREATE TABLE p (u int) PARTITION BY LIST (u); CREATE TABLE p1 PARTITION OF p DEFAULT; ALTER TABLE p1 ADD FOREIGN KEY (u) REFERENCES u`,
      [`${NEW}; INSERT INTO p VALUES (1)`, 'u p', OLD],
      ['SELECT n FROM p JOIN u ON id = p.u', 'a'],
    ],
    [
      'a foreign key with a NULL in it',
      `${USERS}; CREATE TABLE m (u int REFERENCES u, id serial PRIMARY KEY, UNIQUE (u, id)); CREATE TABLE c (u int, m int, FOREIGN KEY (u, m) REFERENCES m (u, id))`,
      [`${NEW}; INSERT INTO c VALUES (1, NULL)`, 'u m c', OLD],
      ['SELECT n FROM c JOIN u ON id = c.u', 'a'],
    ],
    [
      'a key that is inherited',
      `${USERS}; CREATE TABLE c () INHERITS (u)`,
      ['INSERT INTO c DEFAULT VALUES', 'c', OLD],
      ['SELECT id FROM u ORDER BY 1', '1,2'],
    ],
    [
      'a sequence in a key of two columns, into a table with rows',
      DATED,
      ['INSERT INTO p VALUES (1, 7), (1, 8); INSERT INTO c VALUES (1, 8)', 'p c', 'INSERT INTO p (d) VALUES (7)'],
      ['SELECT id FROM p UNION ALL SELECT id FROM c ORDER BY 1', '1,2,2,2'],
    ],
    [
      'a sequence in a key of two columns, into an empty table',
      DATED,
      ['INSERT INTO p VALUES (5, 7)', 'p', ''],
      ["SELECT id FROM p UNION ALL SELECT nextval('p_id_seq')", '5,6'],
    ],
    [
      'a time that a function gives as a number',
      `CREATE FUNCTION micros() RETURNS bigint AS 'SELECT extract(epoch FROM clock_timestamp()) * 1e6' LANGUAGE sql; CREATE TABLE p (at bigint PRIMARY KEY DEFAULT micros())`,
      ['INSERT INTO p VALUES (1577836800)', 'p', ''],
      ['SELECT at FROM p', '1577836800'],
    ],
    [
      "a domain's default",
      'CREATE DOMAIN k AS uuid DEFAULT gen_random_uuid(); CREATE TABLE p (id k PRIMARY KEY)',
      ["INSERT INTO p VALUES (md5('')::uuid)", 'p', "INSERT INTO p VALUES (md5('')::uuid)"],
      ['SELECT count(*) FROM p', '2'],
    ],
    [
      'partitions between which new keys move rows',
      `CREATE TABLE p (id serial PRIMARY KEY) PARTITION BY HASH (id); ${HASHED.join(';')}`,
      ['INSERT INTO p SELECT generate_series(1, 9)', 'p0 p1', 'INSERT INTO p DEFAULT VALUES'],
      ['SELECT count(*) FROM p', '10'],
    ],
  ])('%s', async (_, schema, [rows, tables, there], [query, expected]) => {
    const fixtures = await saved((await open(`${schema}; ${rows}`)).connection, tables.split(' '));
    const target = await open(`${schema}; ${there}`);
    await loadFixtures(target.connection, fixtures);
    expect((await target.rows(query)).join()).toBe(expected);
  });

  test('in any schema, the loaded rows join as the saved ones did', () =>
    joinsAsSaved(open, [
      keyed('number', 'integer', 'GENERATED BY DEFAULT AS IDENTITY'),
      {
        ...keyed('number', 'bigint', ''),
        create: (name, rest) =>
          `CREATE SEQUENCE "${name}'s"; CREATE TABLE ${name} (number bigint PRIMARY KEY DEFAULT nextval('"${name}''s"'), ${rest})`,
      },
      keyed('id', 'integer', ''),
      keyed('uid', 'uuid', 'DEFAULT gen_random_uuid()', (n) => `md5('${n}')::uuid`),
      keyed('at', 'timestamptz', 'DEFAULT now()', (n) => `'${2000 + n}-01-01'`, true),
      keyed('at', 'bigint', 'DEFAULT extract(epoch FROM clock_timestamp())', String, true),
      keyed('owner', 'text', "DEFAULT lower('X')", (n) => `'u${n}'`, true),
      partitioned('GENERATED BY DEFAULT AS IDENTITY'),
      partitioned(''),
    ]));

  test('fixtures that lack an inherited foreign key still load right', async () => {
    const schema =
      'CREATE TABLE users (id serial PRIMARY KEY, name text); CREATE TABLE visits (who int REFERENCES users, day int) PARTITION BY LIST (day); CREATE TABLE visits_1 PARTITION OF visits FOR VALUES IN (1);';
    const source = await open(`${schema} INSERT INTO users VALUES (1, 'saved'); INSERT INTO visits VALUES (1, 1)`);
    const fixtures = await saved(source.connection, ['users', 'visits_1']);
    await expect(saved(source.connection, ['visits', 'visits_1'])).rejects.toThrow('hold the same rows');
    const target = await open(`${schema} INSERT INTO users VALUES (1, 'there')`);
    await loadFixtures(target.connection, {
      ...fixtures,
      tables: fixtures.tables.map((table) => ({ ...table, references: [] })),
    });
    expect(await target.rows('SELECT name FROM visits JOIN users ON id = who')).toEqual([['saved']]);
  });

  test("with INHERITS, a child's rows come once", async () => {
    const schema = 'CREATE TABLE cities (name text); CREATE TABLE capitals (state text) INHERITS (cities);';
    const fixtures = await saved(
      (await open(`${schema} INSERT INTO cities VALUES ('a'); INSERT INTO capitals VALUES ('b', 's')`)).connection,
      ['cities', 'capitals'],
    );
    const target = await open(schema);
    await loadFixtures(target.connection, fixtures);
    expect(await target.rows('SELECT name, tableoid::regclass::text FROM cities ORDER BY 1')).toEqual([
      ['a', 'cities'],
      ['b', 'capitals'],
    ]);
  });

  test.each(['serial', 'integer GENERATED ALWAYS AS IDENTITY', "integer DEFAULT nextval('free')"])(
    'a role with only USAGE on the sequence of %s moves it up',
    async (type) => {
      const schema = `CREATE SEQUENCE free; CREATE TABLE t (id ${type} PRIMARY KEY, n int);`;
      const fixtures = await saved((await open(`${schema} INSERT INTO t (n) VALUES (1)`)).connection, ['t']);
      const target = await open(
        `${schema} INSERT INTO t OVERRIDING SYSTEM VALUE VALUES (1, 0), (50, 0); GRANT ALL ON t TO loader; SET ROLE loader`,
      );
      await expect(loadFixtures(target.connection, fixtures)).rejects.toThrow('GRANT USAGE ON SEQUENCE');
      await target.connection.query(
        'RESET ROLE; GRANT USAGE ON ALL SEQUENCES IN SCHEMA public TO loader; SET ROLE loader',
      );
      await loadFixtures(target.connection, fixtures);
      await target.connection.query('INSERT INTO t (n) VALUES (2)');
      expect(await target.rows('SELECT id FROM t WHERE n > 0 ORDER BY n')).toEqual([[51], [52]]);
    },
  );
});
