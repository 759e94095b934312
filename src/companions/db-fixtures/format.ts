export const FIXTURE_FORMAT = 1;

/** A whole number is an integer. `real` holds the floating-point values that would otherwise read as one, or not at all. */
export type Value = null | boolean | number | bigint | string | { hex: string } | { real: string };

export interface Reference {
  columns: string[];
  table: string;
  to: string[];
}

export interface FixtureTable {
  /** With its schema and a dot in front, if that is not on the search path. */
  name: string;
  key: string[];
  references: Reference[];
  columns: string[];
  rows: Value[][];
}

export interface Fixtures {
  format: number;
  tables: FixtureTable[];
}

export function integerValue(integer: bigint): Value {
  return Number.isSafeInteger(Number(integer)) ? Number(integer) : integer;
}

export function literalOf(value: Value): string {
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  return 'hex' in value ? `{ hex: ${JSON.stringify(value.hex)} }` : `{ real: ${JSON.stringify(value.real)} }`;
}

/** Equal for values that a foreign key takes for equal; SQLite lets 1 refer to '1'. */
export function keyOf(values: readonly Value[]): string {
  const plain = (value: Value): unknown => {
    if (typeof value !== 'object' || value === null) return String(value);
    return 'real' in value ? value.real : value;
  };
  return JSON.stringify(values.map(plain));
}

export function compareValues(a: Value, b: Value): number {
  const isNumber = (value: Value): value is number | bigint => typeof value === 'number' || typeof value === 'bigint';
  if (isNumber(a) !== isNumber(b)) return isNumber(a) ? -1 : 1;
  const [left, right] = isNumber(a) && isNumber(b) ? [a, b] : [literalOf(a), literalOf(b)];
  return left < right ? -1 : Number(left > right);
}

/** One row a line, so that a change to the data is a small change to the file. */
export function moduleOf(tables: readonly FixtureTable[]): string {
  const list = (values: readonly Value[]): string => `[${values.map(literalOf).join(', ')}]`;
  const block = (lines: readonly string[]): string =>
    lines.length === 0 ? '[]' : `[\n${lines.map((line) => `        ${line},\n`).join('')}      ]`;
  const entries = tables.map(
    ({ name, key, references, columns, rows }) => `    {
      name: ${literalOf(name)},
      key: ${list(key)},
      references: ${block(references.map((each) => `{ columns: ${list(each.columns)}, table: ${literalOf(each.table)}, to: ${list(each.to)} }`))},
      columns: ${list(columns)},
      rows: ${block(rows.map(list))},
    },
`,
  );
  return `// Database fixtures. Load them with loadFixtures from assetwright/db-fixtures.\nexport default {\n  format: ${FIXTURE_FORMAT},\n  tables: [\n${entries.join('')}  ],\n};\n`;
}
