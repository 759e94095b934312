// Names a process in a file, so that another can tell whether it has ended.

import { digestOf } from './digest.js';
import { codeOf } from './errors.js';
import { loadLibrary } from './packages.js';

let machineId: string | undefined;

function machine(): string {
  machineId ??= digestOf(loadLibrary<typeof import('node:os')>('node:os').hostname()).slice(0, 8);
  return machineId;
}

export const thisProcess = (): string => `${machine()}-${process.pid}`;

/** Nothing, for a process on another machine. */
export function isRunning(name: string): boolean | undefined {
  const [host, pid] = name.split('-');
  if (host !== machine()) return undefined;
  try {
    return process.kill(Number(pid), 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}
