const CAPACITY = 500;

/** Keeps the most recently used results. The bound matters: a server's requests choose the keys. */
export class Memo<T> {
  readonly #results = new Map<string, T>();

  get(key: string, compute: () => T): T {
    const result = this.#results.get(key) ?? compute();
    this.#results.delete(key);
    this.#results.set(key, result);
    if (this.#results.size > CAPACITY) this.#results.delete(this.#results.keys().next().value ?? '');
    return result;
  }
}
