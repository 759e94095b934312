import { isUtf8 } from 'node:buffer';
import type { ChildProcess } from 'node:child_process';
import { findProgram } from '../cache/installed.js';
import type { ValuesOf } from '../config/checking/shapes.js';
import {
  amount,
  anyText,
  asList,
  debugLevel,
  either,
  isRecord,
  listOf,
  oneOf,
  recordOf,
  texts,
} from '../config/checking/shapes.js';
import type { StepContext } from '../pipeline/step-context.js';
import type { Limiter } from '../support/concurrency.js';
import { limiter } from '../support/concurrency.js';
import { AssetError, codeOf } from '../support/errors.js';
import { LIMITS } from '../support/limits.js';
import { loadLibrary } from '../support/packages.js';
import { atStage, defineFilter } from './define.js';

const DEFAULT_TIMEOUT_S = 60;
const STDERR_KEPT = 4000;
let inTurn: Limiter | undefined;

const OPTIONS = {
  args: listOf(anyText),
  stage: oneOf('input', 'output'),
  /** Lists variables that the program reads, or gives it variables with their values. */
  env: either(texts, recordOf(anyText)),
  timeout: amount,
  maxDebugLevel: debugLevel,
};

type Options = ValuesOf<typeof OPTIONS>;

export const command = defineFilter({
  name: 'command',
  options: OPTIONS,
  required: ['args'],
  create(options, { at, stage }) {
    if (options.args && !options.args[0])
      at.error('"args" must start with the program to run', "Write it as a list, such as ['tool', '--flag'].");
    return {
      // Asked for at the output stage, it is there to see all the sources at once.
      piecewise: options.stage !== 'output',
      binary: true,
      maxDebugLevel: options.maxDebugLevel ?? true,
      ...atStage(options.stage ?? stage, (text, context) => pipe(text, options, context)),
    };
  },
});

async function pipe(text: string, options: Options, context: StepContext): Promise<string | Buffer> {
  const [name = '', ...written] = options.args ?? [];
  context.recorder.note('program', name);
  // What another process reads cannot be seen, so the likeliest things stand for it.
  context.recorder.note('lockfiles', '');
  for (const variable of ['NODE_ENV', ...(isRecord(options.env) ? [] : asList(options.env))])
    context.recorder.note('env', variable);
  // An argument that names a file is most likely the tool's script or its config.
  for (const arg of written) {
    const path = arg.replace(/^--?[\w-]+=/, '');
    if (/^[^\0\n]{1,255}$/.test(path) && !path.startsWith('-') && context.exists(path)) context.dependsOn(path);
  }
  const args = written.map((arg) => arg.replaceAll('{file}', () => context.path ?? context.source));
  const input = context.hunk.isText ? Buffer.from(text) : context.hunk.bytes;
  inTurn ??= limiter(loadLibrary<typeof import('node:os')>('node:os').availableParallelism());
  const output = await inTurn(() => run(name, args, input, options, context));
  return context.hunk.isText && isUtf8(output) ? output.toString().replace(/^\ufeff/, '') : output;
}

function run(
  name: string,
  args: readonly string[],
  input: Buffer,
  options: Options,
  context: StepContext,
): Promise<Buffer> {
  const seconds = options.timeout ?? DEFAULT_TIMEOUT_S;
  const program = findProgram(name, context.root);
  return new Promise((resolve, reject) => {
    let stderr = '';
    const fail = (what: string, cure: string): void => {
      const message = `the command ${name} ${what}${stderr.trim() && `:\n${stderr.trim().replace(/^/gm, '  | ')}`}`;
      reject(new AssetError({ message, cure, location: { file: context.source } }));
    };
    if (!program) return fail('was not found', 'Install it, or give its path from the config file.');
    // cross-spawn starts the .cmd stubs of Windows without handing the arguments to a shell unescaped.
    const env = { ...process.env, ...(isRecord(options.env) && options.env) };
    const child = loadLibrary<typeof import('cross-spawn')>('cross-spawn')(program, args, { cwd: context.root, env });
    const abort = (what: string, cure: string): void => {
      stop(child);
      fail(what, cure);
    };
    const timer = setTimeout(
      () => abort(`timed out after ${seconds} s`, "If it needs longer, raise the filter's timeout."),
      seconds * 1000,
    );
    const chunks: Buffer[] = [];
    let size = 0;
    child.stdout?.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size > LIMITS.fileBytes)
        abort(`wrote more than the limit of ${LIMITS.fileBytes / 1e6} MB`, 'Check its arguments.');
      else chunks.push(chunk);
    });
    child.stderr?.setEncoding('utf8').on('data', (chunk: string) => {
      stderr = (stderr + chunk).slice(-STDERR_KEPT);
    });
    // A tool that reads {file} may close its input unread.
    child.stdin?.on('error', () => {}).end(input);
    child.on('error', (error) => {
      clearTimeout(timer);
      fail(`could not start (${codeOf(error)})`, 'Check that it is an executable program.');
    });
    child.on('close', (code, signal) => {
      clearTimeout(timer);
      if (code === 0) resolve(Buffer.concat(chunks));
      else
        fail(
          signal ? `was ended by ${signal}` : `exited with code ${code}`,
          'Run the program by hand on this file, with the same arguments, to see why.',
        );
    });
  });
}

/** The pipes are closed as well, since a process that the tool started may still hold them. */
function stop(child: ChildProcess): void {
  child.kill('SIGKILL');
  for (const stream of child.stdio) stream?.destroy();
}
