import { readFile } from 'node:fs/promises';
import { type Connection, transact } from './connection.js';
import type { Column, Dialect } from './dialect.js';
import { FIXTURE_FORMAT, type Fixtures, type FixtureTable, keyOf, type Value } from './format.js';
import { type Destination, describeRow, finalValue, insertionOrder, linkRows, type Row } from './rows.js';

/** Below every driver's limit on bound values. */
const VALUES_AT_ONCE = 2000;

interface LoadOptions {
  /** Tables whose keys are loaded as they were saved. */
  keepKeys?: readonly string[];
}

/**
 * Inserts fixtures, given as the module, its default export or its path, into a database that may hold rows already.
 * Either all go in or none does. Returns the number of rows for each table.
 */
export async function loadFixtures(
  connection: Connection,
  source: Fixtures | { default: Fixtures } | string | URL,
  { keepKeys = [] }: LoadOptions = {},
): Promise<Record<string, number>> {
  const { tables } = await fixturesOf(source);
  const names = tables.map(({ name }) => name);
  const unknown = keepKeys.find((name) => !names.includes(name));
  if (unknown !== undefined)
    throw new Error(`keepKeys names "${unknown}", which is not in the fixtures; they hold ${names.join(', ')}`);
  await transact(connection, async (dialect) => {
    const destinations: Destination[] = [];
    for (const fixture of tables) destinations.push(await destinationOf(fixture, dialect));
    linkRows(destinations);
    for (const destination of destinations)
      if (!keepKeys.includes(destination.fixture.name)) await assignKeys(destination, dialect);
    const { order, tangled } = insertionOrder(destinations.flatMap(({ rows }) => rows));
    if (tangled.length > 0) await dialect.deferConstraints();
    const rows = [...order, ...tangled];
    for (const batch of batchesOf(rows)) await insert(batch, dialect);
    for (const row of rows) await complete(row, dialect);
    for (const destination of destinations)
      for (const column of ownColumns(destination))
        if (column.integer) await dialect.catchUp?.(destination.table, column);
  });
  return Object.fromEntries(tables.map(({ name, rows }) => [name, rows.length]));
}

async function fixturesOf(source: Parameters<typeof loadFixtures>[1]): Promise<Fixtures> {
  // Imported by its text, so that it loads as an ES module whatever its extension, and afresh if it has changed.
  const loaded =
    typeof source === 'string' || source instanceof URL
      ? await import(`data:text/javascript;base64,${await readFile(source, 'base64')}`)
      : source;
  const fixtures: Fixtures = loaded?.default ?? loaded;
  if (fixtures?.format > FIXTURE_FORMAT)
    throw new Error(
      `the fixtures have format ${fixtures.format}, and this release reads ${FIXTURE_FORMAT}; upgrade assetwright`,
    );
  if (fixtures?.format !== FIXTURE_FORMAT || !Array.isArray(fixtures.tables))
    throw new TypeError('these are not fixtures; pass a module that FixtureWriter saved');
  return fixtures;
}

async function destinationOf(fixture: FixtureTable, dialect: Dialect): Promise<Destination> {
  const table = await dialect.describe(fixture.name);
  if (!table) throw new Error(`table "${fixture.name}" does not exist in this database; create it first`);
  const columns = fixture.columns.map((name) => {
    const column = table.columns.find((each) => each.name === name);
    if (!column) throw new Error(`table "${fixture.name}" has no column "${name}" in this database`);
    return column;
  });
  const destination: Destination = { fixture, table, columns, references: [], rows: [] };
  destination.rows = fixture.rows.map((values, index) => ({ destination, index, values: [...values], links: [] }));
  const uneven = destination.rows.find(({ values }) => values.length !== columns.length);
  if (uneven)
    throw new Error(`${describeRow(uneven)}: it has ${uneven.values.length} values for ${columns.length} columns`);
  return destination;
}

/** The columns of a table with rows that are no part of a foreign key. */
function ownColumns({ columns, references, rows }: Destination): Column[] {
  return columns.filter(({ name }) => rows.length > 0 && !references.some((each) => each.columns.includes(name)));
}

/** Keys are given out before anything is inserted, so that every reference can be translated, also within a cycle. */
async function assignKeys(destination: Destination, dialect: Dialect): Promise<void> {
  const { table, columns, rows } = destination;
  const key = table.key.length > 0 ? table.key : (table.inheritedKey ?? []);
  for (const column of ownColumns(destination).filter(({ name }) => key.includes(name))) {
    const place = columns.indexOf(column);
    // In a key of several columns, rows may share a value.
    const saved = rows.map(({ values }, index) => (key.length > 1 ? keyOf([values[place] ?? null]) : index));
    const distinct = [...new Set(saved)];
    const drawn = await dialect[key.length > 1 ? 'newNumbers' : 'newKeys']?.(table, column, distinct.length);
    if (!drawn) continue;
    const replacements = new Map(distinct.map((each, index) => [each, drawn[index]]));
    for (const row of rows) row.values[place] = replacements.get(saved[row.index] ?? '') ?? null;
  }
}

function batchesOf(rows: readonly Row[]): Row[][] {
  const batches: Row[][] = [];
  for (const row of rows) {
    const last = batches.at(-1);
    if (last?.[0]?.destination === row.destination && (last.length + 1) * row.values.length <= VALUES_AT_ONCE)
      last.push(row);
    else batches.push([row]);
  }
  return batches;
}

function postponedPlaces({ links, destination }: Row): number[] {
  return [...new Set(links.flatMap(({ postponed, from }) => (postponed ? from : [])))].filter(
    (place) => destination.columns[place]?.nullable,
  );
}

async function insert(batch: readonly Row[], dialect: Dialect): Promise<void> {
  const [first] = batch as [Row];
  const { table, columns } = first.destination;
  const valuesOf = (row: Row): Value[] => {
    const postponed = postponedPlaces(row);
    return row.values.map((_, place) => (postponed.includes(place) ? null : finalValue(row, place)));
  };
  const attempt = (): Promise<void> => dialect.insert(table, columns, batch.map(valuesOf));
  if (batch.length === 1) return naming(first, attempt);
  // A batch does not say which of its rows failed; one at a time, they do.
  await dialect.atomically(attempt).catch(async () => {
    for (const row of batch) await insert([row], dialect);
  });
}

async function complete(row: Row, dialect: Dialect): Promise<void> {
  const { table, columns, fixture } = row.destination;
  const set = postponedPlaces(row);
  if (set.length === 0) return;
  const where = fixture.key.map((name) => fixture.columns.indexOf(name));
  const at = (places: readonly number[]): Column[] => places.flatMap((place) => columns[place] ?? []);
  await naming(row, () =>
    dialect.update(
      table,
      at(set),
      at(where),
      [...set, ...where].map((place) => finalValue(row, place)),
    ),
  );
}

async function naming(row: Row, task: () => Promise<void>): Promise<void> {
  try {
    await task();
  } catch (cause) {
    throw new Error(`${describeRow(row)}: ${(cause as Error).message}. Nothing was loaded.`, { cause });
  }
}
