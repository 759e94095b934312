import type { Column, Table } from './dialect.js';
import type { Reference } from './format.js';
import { type FixtureTable, keyOf, literalOf, type Value } from './format.js';

/** A fixture table, matched to the table that it is loaded into. */
export interface Destination {
  fixture: FixtureTable;
  table: Table;
  columns: Column[];
  references: readonly Reference[];
  rows: Row[];
}

export interface Link {
  /** The places of the foreign key's columns in this row, and of those that it refers to in the parent. */
  from: number[];
  to: number[];
  parent: Row;
  /** Whether the row goes in with NULL here and is completed later, to get round a cycle. */
  postponed?: boolean;
  /** Whether it is one column of a foreign key with a NULL in it, which follows its parent and does not wait for it. */
  partial?: boolean;
}

export interface Row {
  destination: Destination;
  index: number;
  /** As saved, but with its new key. */
  values: Value[];
  links: Link[];
}

export function describeRow({ destination: { fixture }, index }: Row): string {
  const key = fixture.key.map(
    (column) => `${column} = ${literalOf(fixture.rows[index]?.[fixture.columns.indexOf(column)] ?? null)}`,
  );
  return `table "${fixture.name}", row ${index + 1}${key.length > 0 ? ` (${key.join(', ')})` : ''}`;
}

const pick = (values: readonly Value[], places: readonly number[]): Value[] =>
  places.map((place) => values[place] ?? null);

/** Finds the row that each foreign key refers to. It goes by the saved keys, so it runs before new ones are given. */
export function linkRows(destinations: readonly Destination[]): void {
  const holdersOf = (name: string): Destination[] =>
    destinations.filter(({ fixture, table }) => fixture.name === name || table.partitionOf.includes(name));
  for (const destination of destinations) {
    const { fixture, rows } = destination;
    // An earlier release did not save the foreign keys that a table inherits.
    const unsaved = destination.table.references.filter(
      ({ columns, table }) =>
        holdersOf(table).length > 0 &&
        columns.every((column) => fixture.columns.includes(column)) &&
        !fixture.references.some((each) => keyOf(each.columns) === keyOf(columns)),
    );
    destination.references = [...fixture.references, ...unsaved];
    for (const { columns, table, to: toColumns } of destination.references) {
      const from = columns.map((column) => fixture.columns.indexOf(column));
      const parents = new Map<string, Pick<Link, 'parent' | 'to'>>();
      for (const target of holdersOf(table)) {
        const to = toColumns.map((column) => target.fixture.columns.indexOf(column));
        for (const parent of to.includes(-1) ? [] : target.rows)
          parents.set(keyOf(pick(parent.values, to)), { parent, to });
      }
      for (const row of rows) {
        const key = pick(row.values, from);
        if (key.includes(null)) continue;
        const parent = parents.get(keyOf(key));
        if (!parent) {
          throw new Error(
            `${describeRow(row)}: ${columns.join(', ')} = ${key.map(literalOf).join(', ')} refers to a row of "${table}" that is not in the fixtures. Add that row, or leave the column out.`,
          );
        }
        row.links.push({ from, ...parent });
      }
    }
  }
  for (const destination of destinations) linkPartialKeys(destination, holdersOf);
}

/** In (tenant, member) with no member, the tenant still names a row: that of the table where the column starts. */
function linkPartialKeys(destination: Destination, holdersOf: (name: string) => Destination[]): void {
  const { fixture, references, rows } = destination;
  const compound = references.filter(({ columns }) => columns.length > 1);
  for (const name of new Set(compound.flatMap(({ columns }) => columns))) {
    const { holders, column } = originOf(destination, name, holdersOf);
    const parents = new Map<string, Pick<Link, 'parent' | 'to'>>();
    for (const holder of holders.filter((each) => each !== destination)) {
      const to = [holder.fixture.columns.indexOf(column)];
      for (const parent of holder.rows) parents.set(keyOf(pick(parent.values, to)), { parent, to });
    }
    const place = fixture.columns.indexOf(name);
    for (const row of rows) {
      const parent = row.values[place] === null ? undefined : parents.get(keyOf(pick(row.values, [place])));
      if (parent) row.links.push({ from: [place], ...parent, partial: true });
    }
  }
}

/** Follows a column through foreign keys, to the table in which it refers to nothing. */
function originOf(
  start: Destination,
  name: string,
  holdersOf: (name: string) => Destination[],
): { holders: Destination[]; column: string } {
  const seen = new Set([start.fixture.name]);
  let holders = [start];
  let column = name;
  while (true) {
    const next = holders[0]?.references.find(({ columns, table }) => columns.includes(column) && !seen.has(table));
    if (!next) return { holders, column };
    seen.add(next.table);
    holders = holdersOf(next.table);
    column = next.to[next.columns.indexOf(column)] ?? '';
  }
}

/** A foreign key takes its parent's new value, which may itself be a foreign key. */
export function finalValue(start: Row, startPlace: number): Value {
  const seen = new Set<Link>();
  let row = start;
  let place = startPlace;
  while (true) {
    const link = row.links.find(
      (each) => each.from.includes(place) && !seen.has(each) && !isOwnColumn(row, each, place),
    );
    if (!link) return row.values[place] ?? null;
    seen.add(link);
    row = link.parent;
    place = link.to[link.from.indexOf(place)] ?? -1;
  }
}

/** As `tenant` is in (tenant, parent) → (tenant, id): following it up a chain of rows would tell nothing new. */
function isOwnColumn(row: Row, { from, to, parent }: Link, place: number): boolean {
  return parent.destination === row.destination && to[from.indexOf(place)] === place;
}

/** Each row after those that it refers to, in time linear in rows and references. `tangled` rows have no such place. */
export function insertionOrder(rows: readonly Row[]): { order: Row[]; tangled: Row[] } {
  const order: Row[] = [];
  const placed = new Set<Row>();
  const blocks = (row: Row, link: Link): boolean =>
    !link.postponed && !link.partial && link.parent !== row && !placed.has(link.parent);
  const drain = (remaining: readonly Row[]): Row[] => {
    const waiting = new Map<Row, Row[]>();
    const ready: Row[] = [];
    const examine = (row: Row): void => {
      const parent = row.links.find((link) => blocks(row, link))?.parent;
      if (!parent) ready.push(row);
      else if (waiting.has(parent)) waiting.get(parent)?.push(row);
      else waiting.set(parent, [row]);
    };
    remaining.forEach(examine);
    for (const row of ready) {
      order.push(row);
      placed.add(row);
      waiting.get(row)?.forEach(examine);
    }
    return remaining.filter((row) => !placed.has(row));
  };
  const cyclic = drain(rows);
  for (const row of cyclic) {
    const { columns, fixture } = row.destination;
    for (const link of row.links)
      link.postponed =
        blocks(row, link) && fixture.key.length > 0 && link.from.some((place) => columns[place]?.nullable);
  }
  return { order, tangled: drain(cyclic) };
}
