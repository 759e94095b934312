import { joinUrl } from '../support/urls.js';
import type { Edit, Hunk, SourceMap } from './hunk.js';
import { endsLine } from './lines.js';
import { MappingsIndex, MappingsWriter, readMappings } from './mappings.js';

const STYLESHEET = /\.(p?css|s[ac]ss|less|styl)$/i;

const NEWLINE = 10;
const SPACE = 32;

/** As `\w`, by the character's code, since it is asked of each character of a large file. */
const isWordCode = (code: number): boolean =>
  (code >= 48 && code <= 57) || (code >= 65 && code <= 90) || (code >= 97 && code <= 122) || code === 95;

type Position = { line: number; column: number };

const UNMAPPED: SourceMap = { version: 3, sources: [], names: [], mappings: '' };

/** Turns an index map into a plain one, and folds `sourceRoot` into the sources. */
export function flatten(map: SourceMap): SourceMap {
  if (!map.sections) {
    const { sourceRoot, sourcesContent, names = [], mappings } = map;
    const ignoreList = map.ignoreList ?? map.x_google_ignoreList;
    const rooted = (source: string | null): string | null =>
      sourceRoot && source !== null && !/^(\/|\w[\w+.-]+:)/.test(source) ? joinUrl(sourceRoot, source) : source;
    return { version: 3, sources: (map.sources ?? []).map(rooted), sourcesContent, names, mappings, ignoreList };
  }
  const builder = new MapBuilder();
  for (const { offset, map: section } of map.sections) {
    const inner = flatten(section);
    const { sourceOf, nameOf } = builder.adopt(inner);
    readMappings(inner.mappings ?? '', (line, column, source, sourceLine, sourceColumn, name) =>
      builder.add(
        line + offset.line,
        line === 0 ? column + offset.column : column,
        sourceOf(source),
        sourceLine,
        sourceColumn,
        nameOf(name),
      ),
    );
  }
  return builder.finish();
}

/** The map of sorted `edits` to a text that is called `name`. Each word and each other mark that stays has a segment. */
export function mapOfEdits(text: string, edits: readonly Edit[], name: string): SourceMap {
  const writer = new MappingsWriter();
  const result = { line: 0, column: 0 };
  const source = { line: 0, column: 0 };
  const mark = (): void => writer.add(result.line, result.column, 0, source.line, source.column, -1);
  const advance = (position: Position, over: string, at: number): void => step(position, over, at, isScript);
  const isScript = !STYLESHEET.test(name);
  let at = 0;
  for (const edit of [...edits, { start: text.length, end: text.length, text: '' }]) {
    for (let inWord = false, first = true; at < edit.start; at++, first = false) {
      const code = text.charCodeAt(at);
      const isWord = isWordCode(code);
      const startsToken = code > SPACE && !(isWord && inWord);
      if (code !== NEWLINE && (first || result.column === 0 || startsToken)) mark();
      inWord = isWord;
      advance(result, text, at);
      advance(source, text, at);
    }
    if (edit.text !== '' && edit.end > edit.start) mark();
    for (let index = 0; index < edit.text.length; index++) advance(result, edit.text, index);
    for (; at < edit.end; at++) advance(source, text, at);
  }
  return { version: 3, sources: [name], names: [], mappings: writer.toString() };
}

/** The map of a stylesheet from pairs of rising offsets: one in `result`, then the one in `source` that it came from. */
export function mapOfOffsets(source: string, result: string, offsets: readonly number[], name: string): SourceMap {
  const writer = new MappingsWriter();
  const to = { line: 0, column: 0 };
  const from = { line: 0, column: 0 };
  for (let index = 0, resultAt = 0, sourceAt = 0; index < offsets.length; index += 2) {
    for (; resultAt < (offsets[index] as number); resultAt++) step(to, result, resultAt, false);
    for (; sourceAt < (offsets[index + 1] as number); sourceAt++) step(from, source, sourceAt, false);
    writer.add(to.line, to.column, 0, from.line, from.column, -1);
  }
  return { version: 3, sources: [name], names: [], mappings: writer.toString() };
}

function step(position: Position, text: string, at: number, isScript: boolean): void {
  if (endsLine(text, at, isScript)) {
    position.line++;
    position.column = 0;
  } else position.column++;
}

/** Follows `map` back through the map of each source for which `earlier` has one. */
export function trace(map: SourceMap, earlier: (source: string) => SourceMap | undefined): SourceMap {
  const later = flatten(map);
  const builder = new MapBuilder();
  const { sourceOf, nameOf } = builder.adopt(later);
  const inners = (later.sources ?? []).map((source) => {
    const found = earlier(source ?? '');
    const inner = found && flatten(found);
    return inner && { index: new MappingsIndex(inner.mappings ?? ''), ...builder.adopt(inner) };
  });
  readMappings(later.mappings ?? '', (line, column, source, sourceLine, sourceColumn, name) => {
    const inner = source < 0 ? undefined : inners[source];
    if (!inner) return builder.add(line, column, sourceOf(source), sourceLine, sourceColumn, nameOf(name));
    const at = inner.index.find(sourceLine, sourceColumn);
    if (at < 0) return;
    const { segments } = inner.index;
    const ownName = inner.nameOf(segments[at + 4] as number);
    builder.add(
      line,
      column,
      inner.sourceOf(segments[at + 1] as number),
      segments[at + 2] as number,
      segments[at + 3] as number,
      ownName < 0 ? nameOf(name) : ownName,
    );
  });
  return builder.finish();
}

type Renumber = (index: number) => number;

function numberIn<T>(table: Map<T, number>, key: T): number {
  if (!table.has(key)) table.set(key, table.size);
  return table.get(key) as number;
}

/** A map that lists each source and name once, when a segment first uses it. */
class MapBuilder {
  readonly #writer = new MappingsWriter();
  readonly #sources = new Map<string | null, number>();
  readonly #contents: (string | null)[] = [];
  readonly #names = new Map<string, number>();
  readonly #ignored = new Set<number>();
  readonly add = this.#writer.add;

  /** Gives this map's numbers for the sources and for the names of another. */
  adopt({ sources = [], sourcesContent = [], names = [], ignoreList }: SourceMap): {
    sourceOf: Renumber;
    nameOf: Renumber;
  } {
    const ignored = new Set(Array.isArray(ignoreList) ? ignoreList : []);
    const sourceOf = (index: number): number => {
      if (index < 0) return -1;
      const number = numberIn(this.#sources, sources[index] ?? null);
      this.#contents[number] ??= sourcesContent?.[index] ?? null;
      if (ignored.has(index)) this.#ignored.add(number);
      return number;
    };
    const nameOf = (index: number): number => (index < 0 ? -1 : numberIn(this.#names, names[index] ?? ''));
    return { sourceOf, nameOf };
  }

  finish(): SourceMap {
    return {
      version: 3,
      sources: [...this.#sources.keys()],
      sourcesContent: this.#contents,
      names: [...this.#names.keys()],
      mappings: this.#writer.toString(),
      ignoreList: this.#ignored.size > 0 ? [...this.#ignored].sort((a, b) => a - b) : undefined,
    };
  }
}

/** Extends a map whose source is the text of `input` back to where that text came from. */
export function traceThrough(map: SourceMap, input: Hunk): SourceMap {
  const { name } = input.origin;
  if (input.map || !input.isOriginal)
    return trace(map, (source) => (source === name ? (input.map ?? UNMAPPED) : undefined));
  const flat = flatten(map);
  const sourcesContent = flat.sources?.map((source, index) =>
    source === name ? input.text : (flat.sourcesContent?.[index] ?? null),
  );
  return { ...flat, sourcesContent };
}
