import type { State } from './state.js';

interface Saved<Row> {
  context: string;
  keys: string[];
  rows: Row[];
}

/**
 * Many small results in one record of the state, for where a record each would cost more than the work. A key must
 * hold all that its result rests on. Only the rows that a run used are kept for the next.
 */
export class Table<Row> {
  readonly #indexes = new Map<string, number>();
  readonly #keys: string[];
  readonly #rows: Row[];
  readonly #isUsed: boolean[];
  #hasNewRows = false;

  /** `context` stands for what all rows rest on. */
  constructor(
    private readonly state: State,
    private readonly name: string,
    private readonly context = '',
  ) {
    const saved = state.get<Saved<Row>>(name)?.value;
    const { keys, rows } = saved?.context === context ? saved : { keys: [], rows: [] };
    this.#keys = [...keys];
    this.#rows = [...rows];
    this.#isUsed = keys.map(() => false);
    for (let index = 0; index < keys.length; index++) this.#indexes.set(keys[index] as string, index);
  }

  get(key: string): Row | undefined {
    const index = this.#indexes.get(key);
    if (index === undefined) return undefined;
    this.#isUsed[index] = true;
    return this.#rows[index];
  }

  set(key: string, row: Row): Row {
    const index = this.#indexes.get(key) ?? this.#keys.length;
    this.#indexes.set(key, index);
    this.#keys[index] = key;
    this.#rows[index] = row;
    this.#isUsed[index] = true;
    this.#hasNewRows = true;
    return row;
  }

  save(): void {
    if (!this.#hasNewRows) return;
    const isUsed = (_: unknown, index: number): boolean => this.#isUsed[index] === true;
    const value = { context: this.context, keys: this.#keys.filter(isUsed), rows: this.#rows.filter(isUsed) };
    this.state.set<Saved<Row>>(this.name, { reads: {}, value });
  }
}
