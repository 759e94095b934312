/** A place in a file. Lines and columns count from 1. */
export interface Location {
  file: string;
  line?: number;
  column?: number;
  lineText?: string;
}

/** One error or warning: what is wrong, where, and what to do about it. */
export interface Problem {
  message: string;
  bundle?: string;
  location?: Location;
  cure?: string;
  /** The stack of an exception that a filter or a config threw. */
  stack?: string;
}

/** A source, filter, download or check failed. */
export class AssetError extends Error {
  override name = 'AssetError';
  readonly problems: readonly Problem[];

  constructor(problems: Problem | readonly Problem[]) {
    const list = [problems].flat();
    super(list.map(formatProblem).join('\n'));
    this.problems = list;
  }
}

/** The definitions, or the way they were asked for, are wrong. */
export class DefinitionError extends AssetError {
  override name = 'DefinitionError';
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

export function problemsOf(error: unknown): readonly Problem[] {
  if (error instanceof AssetError) return error.problems;
  return [{ message: messageOf(error), stack: error instanceof Error ? error.stack : undefined }];
}

const LINE_BREAK = /\r\n|[\r\n]/;

export function locateLine(file: string, text: string, line: number, column = 1): Location {
  return { file, line, column, lineText: text.split(LINE_BREAK, line)[line - 1] };
}

export function locateOffset(file: string, text: string, offset: number): Location {
  const before = text.slice(0, offset).split(LINE_BREAK);
  return locateLine(file, text, before.length, (before.at(-1)?.length ?? 0) + 1);
}

export function formatProblem({ message, bundle, location, cure }: Problem): string {
  const place = location && [location.file, location.line, location.column].filter(Boolean).join(':');
  const head = [bundle && `bundle "${bundle}"`, place, message].filter(Boolean).join(': ');
  return [hideCredentials(head), location && excerpt(location), cure && `  ${hideCredentials(cure)}`]
    .filter(Boolean)
    .join('\n');
}

/** Every message passes here, because a quoted config line may hold a URL with a password or a token. */
export function hideCredentials(text: string): string {
  return text.replace(
    /\b(https?:\/\/)(?:[^\s/]+@)?([^\s?'"`]*)(\?[^\s'"`]+)?/gi,
    (_, scheme, rest, query) => `${scheme}${rest}${query ? '?…' : ''}`,
  );
}

/** A minified line can be megabytes long, so only a window around the column is shown. */
function excerpt({ line, column = 1, lineText }: Location): string | undefined {
  if (!lineText?.trim()) return undefined;
  const from = Math.max(0, column - 80);
  const shown = hideCredentials(lineText).slice(from, from + 140);
  const gutter = `  ${line} | `;
  return `${gutter}${shown.replace(/\p{Cc}/gu, ' ')}\n${' '.repeat(gutter.length + column - 1 - from)}^`;
}

export const MOST_PLACES = 3;

/** One problem that stands for many of one cause, and shows the first few of their places. With `total`, those few are enough. */
export function withPlaces(problem: Problem, places: readonly Location[], total = places.length): Problem {
  const [location, ...others] = places.slice(0, MOST_PLACES);
  if (total === 1) return { ...problem, location };
  const shown = others.map(({ file, line }) => (line ? `${file}:${line}` : file));
  const rest = total > MOST_PLACES ? ` and ${total - MOST_PLACES} more` : '';
  return { ...problem, location, message: `${problem.message} (${total} places: also ${shown.join(', ')}${rest})` };
}

export const changedDuringBuild = (file: string): AssetError =>
  new AssetError({ message: 'it changed during the build', location: { file }, cure: 'Build again.' });

export function distinct(problems: readonly Problem[]): Problem[] {
  return [...new Map(problems.map((problem) => [formatProblem(problem), problem])).values()];
}

/** For a watch, whose builds bring the same warnings again. The function that it gives passes each problem once. */
export function onlyNewProblems(): (problems: readonly Problem[]) => Problem[] {
  const told = new Set<string>();
  return (problems) => {
    const unseen = problems.filter((problem) => !told.has(formatProblem(problem)));
    for (const problem of unseen) told.add(formatProblem(problem));
    return unseen;
  };
}
