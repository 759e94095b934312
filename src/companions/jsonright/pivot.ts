/** One field of a table: its name, then its value in each row. */
export type Column<T = unknown> = [name: string, ...values: T[]];

/** Turns rows into columns, so that each field's name is sent once. */
export function pivot<T>(rows: Iterable<Readonly<Record<string, T>>>): Column<T>[];
export function pivot(rows: Iterable<object>): Column[];
export function pivot(rows: Iterable<object>): Column[] {
  const list = [...rows] as Record<string, unknown>[];
  const notObject = list.findIndex((row) => typeof row !== 'object' || row === null || Array.isArray(row));
  if (notObject >= 0) throw new TypeError(`row ${notObject} is not an object, so the rows cannot be pivoted`);
  const fields = Object.keys(list[0] ?? {});
  for (const [index, row] of list.entries()) {
    const own = Object.keys(row);
    const missing = fields.find((field) => !Object.hasOwn(row, field));
    const extra = own.length === fields.length ? undefined : own.find((field) => !fields.includes(field));
    if (missing !== undefined)
      throw new TypeError(`the rows have different fields: row ${index} lacks "${missing}", which row 0 has`);
    if (extra !== undefined)
      throw new TypeError(`the rows have different fields: row ${index} has "${extra}", which row 0 lacks`);
  }
  if (list.length > 0 && fields.length === 0)
    throw new TypeError('the rows have no fields, so columns could not say how many there are');
  return fields.map((field) => [field, ...list.map((row) => row[field])]);
}

/** The inverse of `pivot`. */
export function unpivot<T = unknown>(columns: readonly (readonly (string | T)[])[]): Record<string, T>[] {
  const names = new Set<unknown>();
  for (const [index, column] of columns.entries()) {
    if (!Array.isArray(column) || typeof column[0] !== 'string')
      throw new TypeError(`column ${index} does not start with its name`);
    if (column.length !== columns[0]?.length) throw new TypeError(`column "${column[0]}" is not as long as the first`);
    if (names.has(column[0])) throw new TypeError(`column "${column[0]}" comes twice`);
    names.add(column[0]);
  }
  // fromEntries defines each key, where assignment would take `__proto__` for the prototype.
  return Array.from({ length: (columns[0]?.length ?? 1) - 1 }, (_, row) =>
    Object.fromEntries(columns.map((column) => [column[0], column[row + 1]])),
  );
}
