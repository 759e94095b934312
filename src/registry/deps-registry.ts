import { Memo } from './memo.js';

/** One name, several separated by commas, or a list. */
export type Names = string | readonly string[];

export interface Dependency {
  readonly name: string;
  /** The names of what must come first. */
  readonly deps?: Names;
  /** @internal What comes with it, at the end if nothing needs it sooner. These may form cycles. */
  readonly alongside?: readonly string[];
}

/** A string is split at its commas. The items of a list are taken as they are. */
export function listNames(names: Names | undefined): readonly string[] {
  if (typeof names !== 'string') return names ?? [];
  return names
    .split(',')
    .map((name) => name.trim())
    .filter(Boolean);
}

/** What `close` found wrong with the graph. */
export class GraphError extends Error {
  override name = 'GraphError';

  constructor(
    readonly unknown: readonly { name: string; neededBy: string }[],
    readonly cycles: readonly (readonly string[])[],
  ) {
    super(
      [
        ...unknown.map(({ name, neededBy }) => `${neededBy} depends on ${name}, which is not declared`),
        ...cycles.map((cycle) => `dependency cycle: ${cycle.join(' → ')}`),
      ].join('\n'),
    );
  }
}

/** Orders named things after what they depend on: admit them in any order, close, then summon. */
export class DepsRegistry<T extends Dependency = Dependency> {
  readonly #nodes = new Map<string, { item: T; deps: readonly string[] }>();
  readonly #summoned = new Memo<readonly T[]>();
  #closed = false;

  admit(...items: readonly T[]): void {
    for (const item of items) {
      if (this.#closed) throw new Error(`cannot admit ${item.name}: the registry is closed`);
      if (this.#nodes.has(item.name)) throw new Error(`${item.name} is already declared`);
      this.#nodes.set(item.name, { item, deps: [...listNames(item.deps)] });
    }
  }

  has(name: string): boolean {
    return this.#nodes.has(name);
  }

  /** Ends admission. Throws one error that holds every unknown name and cycle. */
  close(): void {
    const unknown = [...this.#nodes].flatMap(([neededBy, { deps }]) =>
      deps.filter((name) => !this.has(name)).map((name) => ({ name, neededBy })),
    );
    const { cycles } = this.#walk([...this.#nodes.keys()]);
    if (unknown.length > 0 || cycles.length > 0) throw new GraphError(unknown, cycles);
    this.#closed = true;
  }

  /** The named items and all they need: requirements first, each once, otherwise in the order asked for. */
  summon(names: Names): readonly T[] {
    if (!this.#closed) throw new Error('close the registry before summoning from it');
    const list = listNames(names);
    return this.#summoned.get(JSON.stringify(list), () => {
      const missing = list.find((name) => !this.has(name));
      if (missing !== undefined) throw new Error(`${missing} is not declared`);
      return Object.freeze(this.#walk(list).order);
    });
  }

  /** Depth first, with its own stack so that a long chain cannot overflow the call stack. */
  #walk(roots: readonly string[]): { order: T[]; cycles: string[][] } {
    const order: T[] = [];
    const cycles: string[][] = [];
    const depthOf = new Map<string, number>();
    const done = new Set<string>();
    const wanted = [...roots];
    const stack: { item?: T; deps: readonly string[]; next: number }[] = [{ deps: wanted, next: 0 }];
    for (let frame = stack.at(-1); frame; frame = stack.at(-1)) {
      const name = frame.deps[frame.next++];
      if (name === undefined) {
        stack.pop();
        if (frame.item) {
          done.add(frame.item.name);
          order.push(frame.item);
          wanted.push(...(frame.item.alongside ?? []));
        }
        continue;
      }
      const node = this.#nodes.get(name);
      if (!node || done.has(name)) continue;
      const depth = depthOf.get(name);
      if (depth === undefined) {
        depthOf.set(name, stack.length);
        stack.push({ ...node, next: 0 });
      } else cycles.push([...stack.slice(depth).map((open) => open.item?.name ?? ''), name]);
    }
    return { order, cycles };
  }
}
