import { fstatSync, writeSync } from 'node:fs';
import { type BuildResult, errorsOf, warningsOf } from '../environment/results.js';
import { codeOf, distinct, formatProblem, hideCredentials, type Problem } from '../support/errors.js';

const COLOURS = { red: 31, green: 32, yellow: 33, dim: 2 } as const;
const MOST_PROBLEMS = 50;
const PROGRESS_LINE_MS = 3000;

type Channel = 1 | 2;

/** Whether a person is watching. The cheap question comes first, because making `process.stdout` takes milliseconds. */
function isTerminal(channel: Channel): boolean {
  const { CI, NO_COLOR, TERM } = process.env;
  if ((CI && CI !== 'false') || NO_COLOR || TERM === 'dumb') return false;
  return isDevice(channel) && streamOf(channel).isTTY === true;
}

const isDevice = (channel: Channel): boolean => fstatSync(channel).isCharacterDevice();
const streamOf = (channel: Channel): NodeJS.WriteStream => (channel === 1 ? process.stdout : process.stderr);

/** All that the command prints. Results go to stdout; everything else goes to stderr. */
export class Terminal {
  /** The channels that are written through Node's streams, which keep order once they hold something. */
  readonly #streamed = new Set<Channel>(process.platform === 'win32' ? [1, 2] : []);
  #progress = false;
  #lost = false;
  /** `time` is when the count was last shown, or when the first variant was encoded. */
  #encoding = { count: 0, time: 0 };

  constructor(
    readonly verbose: boolean,
    readonly quiet: boolean,
  ) {}

  get log(): ((line: string) => void) | undefined {
    return this.verbose ? (line) => this.write(2, `${hideCredentials(line)}\n`) : undefined;
  }

  get isFlushed(): boolean {
    return [...this.#streamed].every((channel) => streamOf(channel).writableLength === 0);
  }

  /** What was asked for: printed even when quiet. */
  print(text: string): void {
    if (text) this.write(1, `${text}\n`);
  }

  json(value: unknown, indent = 2): void {
    const shown = (key: string, each: unknown): unknown => {
      if (typeof each !== 'string' || !/^(message|cure|lineText|stack)$/.test(key)) return each;
      return key === 'stack' && !this.verbose ? undefined : hideCredentials(each);
    };
    this.print(JSON.stringify(value, shown, indent));
  }

  inform(text: string): void {
    if (!this.quiet) this.print(text);
  }

  paint(colour: keyof typeof COLOURS, text: string, channel: Channel = 1): string {
    return isTerminal(channel) ? `\x1b[${COLOURS[colour]}m${text}\x1b[0m` : text;
  }

  warnings(problems: readonly Problem[]): void {
    if (!this.quiet) this.#problems('yellow', 'warning', problems);
  }

  errors(problems: readonly Problem[]): void {
    this.#problems('red', 'error', problems);
  }

  problemsOf(result: BuildResult): void {
    this.warnings(warningsOf(result));
    this.errors(errorsOf(result));
  }

  /** Shows one line that follows a long build. Returns how to update it and how to end it. */
  startProgress(): { update(done: number, total: number): void; stop(): void } {
    const started = Date.now();
    let count = '';
    const draw = (): void => {
      this.write(2, `building${count}${this.#encodedSoFar(', ')}, ${((Date.now() - started) / 1000).toFixed(1)} s`);
      this.#progress = true;
    };
    const timer = !this.quiet && isTerminal(2) ? setInterval(draw, 300) : undefined;
    return {
      update(done, total) {
        count = `: ${done} of ${total} files done`;
      },
      stop: () => {
        clearInterval(timer);
        if (this.#progress) this.write(2, '');
      },
    };
  }

  /** Where no line follows the build, as in CI and in a watch, a long run of encodings gets a line every few seconds. */
  noteEncoded(): void {
    const now = Date.now();
    const encoding = this.#encoding;
    encoding.count++;
    encoding.time ||= now;
    if (this.quiet || this.#progress || now - encoding.time < PROGRESS_LINE_MS) return;
    encoding.time = now;
    this.write(2, `${this.#encodedSoFar('images: ')} so far\n`);
  }

  #encodedSoFar(prefix: string): string {
    return this.#encoding.count > 0 ? `${prefix}${this.#encoding.count} variants encoded` : '';
  }

  #problems(colour: 'red' | 'yellow', label: string, problems: readonly Problem[]): void {
    const all = distinct(problems);
    const shown = this.verbose || label === 'error' ? all : all.slice(0, MOST_PROBLEMS);
    for (const problem of shown) {
      const stack = this.verbose && problem.stack ? `\n${hideCredentials(problem.stack)}` : '';
      this.write(2, `${this.paint(colour, `${label}:`, 2)} ${formatProblem(problem)}${stack}\n`);
    }
    if (shown.length < all.length) this.write(2, `… and ${all.length - shown.length} more; --verbose shows them\n`);
  }

  write(channel: Channel, text: string): void {
    if (this.#progress) {
      this.#progress = false;
      this.write(2, '\r\x1b[K');
    }
    let bytes = Buffer.from(text);
    try {
      while (bytes.length > 0 && !this.#streamed.has(channel)) bytes = bytes.subarray(writeSync(channel, bytes));
    } catch (error) {
      // The reader is slow, and must be waited for.
      if (codeOf(error) === 'EAGAIN') this.#streamed.add(channel);
      else this.#fail(channel, error);
    }
    if (bytes.length === 0 || !this.#streamed.has(channel)) return;
    if (streamOf(channel).listenerCount('error') === 0)
      streamOf(channel).on('error', (error) => this.#fail(channel, error));
    streamOf(channel).write(bytes);
  }

  /** A reader that has gone, as `head` does, has all that it wants. Any other loss of the result is a failure. */
  #fail(channel: Channel, error: unknown): void {
    if (channel === 2 || this.#lost || /^(EPIPE|EOF)$/.test(codeOf(error) ?? '')) return;
    this.#lost = true;
    this.errors([{ message: `the output cannot be written (${codeOf(error)})`, cure: 'Check where it is sent.' }]);
    process.on('exit', () => {
      process.exitCode ||= 1;
    });
  }
}
