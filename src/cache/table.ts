import type { State } from './state.js';

/**
 * Many small results in one record of the state, for where a record each would cost more than the work. A key must
 * hold all that its result rests on. Only the rows that a run used are kept for the next.
 */
export class Table<Row> {
  readonly #known: ReadonlyMap<string, Row>;
  readonly #used = new Map<string, Row>();
  #hasNewRows = false;

  constructor(
    private readonly state: State,
    private readonly name: string,
  ) {
    this.#known = new Map(state.get<[string, Row][]>(name)?.value);
  }

  get(key: string): Row | undefined {
    const row = this.#used.get(key) ?? this.#known.get(key);
    if (row !== undefined) this.#used.set(key, row);
    return row;
  }

  set(key: string, row: Row): Row {
    this.#used.set(key, row);
    this.#hasNewRows = true;
    return row;
  }

  save(): void {
    if (this.#hasNewRows) this.state.set(this.name, { reads: {}, value: [...this.#used] });
  }
}
