import type { ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { codeOf, messageOf } from '../../support/errors.js';
import { loadLibrary } from '../../support/packages.js';
import { TOOL_FOLDER } from '../../support/release.js';
import { answerOf } from '../../support/settled.js';

export interface Reply<T> {
  value?: T;
  /** The end of a traceback. */
  error?: string;
  reads: [kind: 'file' | 'folder' | 'write' | 'env' | 'program', name: string][];
}

/** The package is not always installed in the application's environment, and its bridge must be of this release. */
const START = 'import sys; sys.path.insert(1, sys.argv.pop()); from assetwright._bridge import main; main()';
const STDERR_KEPT = 2000;

/** A traceback, set off from the message around it. */
export const indented = (traceback = ''): string => traceback.replace(/^/gm, '  | ');

/** One Python with the application imported. It answers in turn, and keeps this process alive only while it is asked. */
export class PythonProcess {
  readonly #child: ChildProcess;
  readonly #waiting: ((reply: Reply<never>) => void)[] = [];
  #ending: string | undefined;

  constructor(interpreter: string, root: string) {
    const { spawn } = loadLibrary<typeof import('node:child_process')>('node:child_process');
    const child = spawn(interpreter, ['-B', '-c', START, join(TOOL_FOLDER, '../clients/python')], { cwd: root });
    this.#child = child;
    let [line, stderr] = ['', ''];
    child.stdout.setEncoding('utf8').on('data', (chunk: string) => {
      const [first, ...rest] = chunk.split('\n');
      line += first;
      for (const next of rest) {
        // A start-up file may print before the bridge has taken standard output for itself.
        if (line.startsWith('{"')) this.#waiting.shift()?.(JSON.parse(line));
        line = next;
      }
    });
    child.stderr.setEncoding('utf8').on('data', (chunk: string) => {
      stderr = (stderr + chunk).slice(-STDERR_KEPT);
    });
    const end = (cause: string): void => {
      this.#ending ??= `${interpreter} ${cause}\n${stderr}`.trim();
      for (const answer of this.#waiting.splice(0)) answer({ error: this.#ending, reads: [] });
    };
    child.stdin.on('error', () => {});
    child.on('error', (error) => end(`could not start (${codeOf(error)})`));
    child.on('close', (code, signal) => end(`ended with ${signal ?? `code ${code}`}`));
  }

  get hasEnded(): boolean {
    return this.#ending !== undefined;
  }

  async ask<T>(request: object): Promise<Reply<T>> {
    if (this.#ending) return { error: this.#ending, reads: [] };
    const reply = new Promise<Reply<T>>((answer) => this.#waiting.push(answer));
    this.#hold('ref');
    this.#child.stdin?.write(`${JSON.stringify(request)}\n`);
    return reply.finally(() => {
      if (this.#waiting.length === 0) this.#hold('unref');
    });
  }

  /** As `ask`, with a time limit. `task` names the work in the error. */
  askWithin<T>(task: string, request: object): Promise<Reply<T>> {
    return answerOf(task, () => this.ask<T>(request)).catch((failure) => ({ error: messageOf(failure), reads: [] }));
  }

  stop(): void {
    this.#child.kill('SIGKILL');
  }

  #hold(method: 'ref' | 'unref'): void {
    for (const handle of [this.#child, ...this.#child.stdio]) (handle as Socket | null)?.[method]?.();
  }
}
