// Starting Node and loading the command is nine tenths of a small build. So the commands of a test file share a process,
// which keeps nothing of a project: each command starts from its folder, its variables and what is on disk.

import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { onTestFinished, TestRunner } from 'vitest';

const MARK = '\0ended with ';
const ENDED = new RegExp(`${MARK}(\\d)$`);

let server = null;
let isBusy = false;
let isShared = true;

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

export async function stopSharedProcess() {
  if (server?.kill('SIGKILL')) await once(server, 'exit');
  server = null;
  isShared = true;
}
