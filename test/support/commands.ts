// Starting Node and loading the command is nine tenths of a small build. So a worker's commands share a process, in
// which each starts from its folder, its variables and what is on disk. OWN_PROCESSES=1 turns that off.

import { fork } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished, TestRunner } from 'vitest';

const MARK = '\0ended with ';
const ENDED = new RegExp(`${MARK}(\\d)$`);

let server = null;
let isBusy = false;
let isShared = true;
/** Whether the process may hold a project's packages, or a Python that it started. */
let isUsedUp = false;

/** For a file or a test that is about the process itself, or about code that stays loaded in one. */
export function useOwnProcesses() {
  const wasShared = isShared;
  isShared = false;
  if (!TestRunner.getCurrentTest()) return;
  onTestFinished(() => {
    isShared = wasShared;
  });
}

/** Commands that run at the same time need a process each. */
export const mayShareProcess = () => isShared && process.env.OWN_PROCESSES === undefined && !isBusy;

export async function runInSharedProcess(args, cwd, env) {
  server ??= fork(join(import.meta.dirname, 'command-server.cjs'), { silent: true, execArgv: [] });
  isBusy = true;
  isUsedUp ||= 'PYTHONPATH' in env || existsSync(join(cwd, 'node_modules'));
  try {
    server.send({ args, cwd, env, mark: MARK });
    const [out, err] = await Promise.all([readToMark(server.stdout), readToMark(server.stderr)]);
    if (ENDED.test(out)) return { code: Number(out.at(-1)), out: out.replace(ENDED, ''), err: err.replace(ENDED, '') };
    server = null;
    throw new Error(`assets ${args.join(' ')} ended its process:\n${err}`);
  } finally {
    isBusy = false;
  }
}

function readToMark(stream) {
  return new Promise((resolve) => {
    let text = '';
    const finish = () => {
      stream.off('data', add).off('end', finish);
      resolve(text);
    };
    const add = (chunk) => {
      text += chunk;
      if (ENDED.test(text.slice(-MARK.length - 1))) finish();
    };
    stream.setEncoding('utf8').on('data', add).on('end', finish);
  });
}

export async function resetSharedProcess() {
  isShared = true;
  if (!isUsedUp && !isBusy) return;
  if (server?.kill('SIGKILL')) await once(server, 'exit');
  server = null;
  isUsedUp = false;
}
