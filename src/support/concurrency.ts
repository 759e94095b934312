import { AssetError, problemsOf } from './errors.js';

export type Limiter = <T>(task: () => Promise<T>) => Promise<T>;

/** Runs at most `width` tasks at once, in the order given. */
export function limiter(width: number): Limiter {
  // Taking from the front of a long array would move all the rest each time.
  const waiting = new Map<number, () => void>();
  let queued = 0;
  let free = width;
  return async (task) => {
    if (free > 0) free--;
    else await new Promise<void>((turn) => waiting.set(queued++, turn));
    try {
      return await task();
    } finally {
      const first = queued - waiting.size;
      const next = waiting.get(first);
      waiting.delete(first);
      if (next) next();
      else free++;
    }
  };
}

/** Like `Promise.all`, but it waits for every task, so that none outlives a failure, and reports each failure. */
export async function everyOf<T>(tasks: readonly Promise<T>[]): Promise<T[]> {
  const values: T[] = [];
  const failures: unknown[] = [];
  for (const task of await Promise.allSettled(tasks)) {
    if (task.status === 'fulfilled') values.push(task.value);
    else failures.push(task.reason);
  }
  if (failures.length === 1) throw failures[0];
  if (failures.length > 1) throw new AssetError(failures.flatMap(problemsOf));
  return values;
}

let lastTurn: Promise<unknown> = Promise.resolve();

/**
 * Waits for a turn of the event loop of its own. Work that holds this thread takes turns, because a compiler in another
 * process is only fed between them, and would otherwise leave its core idle.
 */
export function ownTurn(): Promise<unknown> {
  lastTurn = lastTurn.then(() => new Promise((resume) => setImmediate(resume)));
  return lastTurn;
}
