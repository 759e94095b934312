import { AssetError, messageOf } from './errors.js';
import { loadLibrary } from './packages.js';

const DEFAULT_TIMEOUT_S = 300;
const CHECK_MS = 1500;

/** Each wait that is under way, with the promise that it waits for. */
const waits = new Map<(error: Error) => void, { promise: WeakRef<object>; startedAt: number; seconds: number }>();
let timer: NodeJS.Timeout | undefined;

const neverSettles = (): Error => new Error('it never finished: it waits for a promise that nothing will settle');

/**
 * Waits for other people's code, and fails if that will never answer. Two signs are sure: the process has nothing left
 * to do, or the promise was collected, so that nothing can settle it. A time limit covers the rest.
 */
export function settled<T>(task: () => T | Promise<T>, seconds = DEFAULT_TIMEOUT_S): Promise<T> {
  return new Promise((resolve, reject) => {
    const promise = Promise.resolve(task());
    if (waits.size === 0) {
      timer = setInterval(check, CHECK_MS).unref();
      process.on('beforeExit', failAll);
    }
    waits.set(reject, { promise: new WeakRef(promise), startedAt: Date.now(), seconds });
    promise.then(...endings(resolve, reject));
  });
}

/** As `settled`, for a function of the config. Its failure is told under its name. */
export function answerOf<T>(name: string, task: () => T | Promise<T>): Promise<T> {
  return settled(task).catch((error) => {
    if (error instanceof AssetError) throw error;
    throw new AssetError({
      message: `${name} failed: ${messageOf(error)}`,
      stack: (error as Error | undefined)?.stack,
    });
  });
}

/** Made out here, because a closure that could see the promise would keep it from being collected. */
function endings<T>(resolve: (value: T) => void, reject: (error: unknown) => void): [typeof resolve, typeof reject] {
  return [(value) => end(reject, () => resolve(value)), (error) => end(reject, () => reject(error))];
}

function end(wait: (error: Error) => void, settle: () => void): void {
  if (waits.delete(wait) && waits.size === 0) {
    clearInterval(timer);
    process.off('beforeExit', failAll);
  }
  settle();
}

function failAll(): void {
  for (const reject of waits.keys()) end(reject, () => reject(neverSettles()));
}

let collect: (() => void) | undefined;

function check(): void {
  if (!collect) {
    loadLibrary<typeof import('node:v8')>('node:v8').setFlagsFromString('--expose-gc');
    collect = loadLibrary<typeof import('node:vm')>('node:vm').runInNewContext('gc');
  }
  // A busy build, whose steps each end soon, is not slowed by collections.
  const hasLongWait = [...waits.values()].some(({ startedAt }) => Date.now() - startedAt > CHECK_MS / 2);
  if (hasLongWait) collect?.();
  for (const [reject, { promise, startedAt, seconds }] of waits) {
    if (!promise.deref()) end(reject, () => reject(neverSettles()));
    else if (Date.now() - startedAt > seconds * 1000)
      end(reject, () => reject(new Error(`it did not finish within ${seconds} s`)));
  }
}
