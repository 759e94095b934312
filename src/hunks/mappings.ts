// Reads and writes the `mappings` of a source map as a stream.
// The libraries for this keep each segment as an array of its own, which takes a hundred times the size of a large file.

const DIGITS = Buffer.from('ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/');
const VALUES = new Uint8Array(128);
for (const [value, code] of DIGITS.entries()) VALUES[code] = value;
const [COMMA, SEMICOLON] = [44, 59];

/** A position in the result, and where it came from. `source` and `name` are -1 if it has none. */
export type Visit = (
  line: number,
  column: number,
  source: number,
  sourceLine: number,
  sourceColumn: number,
  name: number,
) => void;

export function readMappings(mappings: string, visit: Visit): void {
  const fields = new Int32Array(5);
  let [line, count, value, shift] = [0, 0, 0, 0];
  for (let at = 0; at <= mappings.length; at++) {
    const code = at < mappings.length ? mappings.charCodeAt(at) : COMMA;
    if (code === COMMA || code === SEMICOLON) {
      if (count > 0)
        visit(
          line,
          fields[0] as number,
          count > 3 ? (fields[1] as number) : -1,
          fields[2] as number,
          fields[3] as number,
          count > 4 ? (fields[4] as number) : -1,
        );
      count = 0;
      if (code === SEMICOLON) {
        line++;
        fields[0] = 0;
      }
      continue;
    }
    const digit = VALUES[code] ?? 0;
    value |= (digit & 31) << shift;
    shift += 5;
    if (digit & 32) continue;
    fields[count] = (fields[count] ?? 0) + (value & 1 ? -(value >>> 1) : value >>> 1);
    count++;
    value = 0;
    shift = 0;
  }
}

/** Takes segments in the order of their lines. */
export class MappingsWriter {
  #bytes = Buffer.allocUnsafe(1024);
  #length = 0;
  #line = 0;
  readonly #last = new Int32Array(5);

  readonly add: Visit = (line, column, source, sourceLine, sourceColumn, name) => {
    const needed = this.#length + Math.max(0, line - this.#line) + 40;
    if (needed > this.#bytes.length) this.#bytes = Buffer.concat([this.#bytes], needed * 2);
    if (line > this.#line) this.#last[0] = 0;
    else if (this.#length > 0) this.#bytes[this.#length++] = COMMA;
    for (; this.#line < line; this.#line++) this.#bytes[this.#length++] = SEMICOLON;
    this.#write(0, column);
    if (source < 0) return;
    this.#write(1, source);
    this.#write(2, sourceLine);
    this.#write(3, sourceColumn);
    if (name >= 0) this.#write(4, name);
  };

  toString(): string {
    return this.#bytes.toString('latin1', 0, this.#length);
  }

  #write(field: number, value: number): void {
    const change = value - (this.#last[field] as number);
    this.#last[field] = value;
    let rest = change < 0 ? (-change << 1) | 1 : change << 1;
    do {
      this.#bytes[this.#length++] = DIGITS[(rest & 31) | (rest > 31 ? 32 : 0)] as number;
      rest >>>= 5;
    } while (rest > 0);
  }
}

/** Finds where a position came from: by the last segment of its line that starts at or before it. */
export class MappingsIndex {
  /** Five numbers a segment: the column, and the four that say where it came from. */
  readonly segments: Int32Array;
  readonly #lineStarts: number[] = [];

  constructor(mappings: string) {
    let count = 1;
    for (let at = 0; at < mappings.length; at++)
      if (mappings.charCodeAt(at) === COMMA || mappings.charCodeAt(at) === SEMICOLON) count++;
    const segments = new Int32Array(count * 5);
    let next = 0;
    readMappings(mappings, (line, column, source, sourceLine, sourceColumn, name) => {
      while (this.#lineStarts.length <= line) this.#lineStarts.push(next);
      // Some tools write a line's segments out of order.
      let at = next++ * 5;
      const first = (this.#lineStarts[line] as number) * 5;
      while (at > first && (segments[at - 5] as number) > column) {
        segments.copyWithin(at, at - 5, at);
        at -= 5;
      }
      segments[at] = column;
      segments[at + 1] = source;
      segments[at + 2] = sourceLine;
      segments[at + 3] = sourceColumn;
      segments[at + 4] = name;
    });
    this.#lineStarts.push(next);
    this.segments = segments;
  }

  /** The segment's place in `segments`, or -1. */
  find(line: number, column: number): number {
    const first = this.#lineStarts[line] ?? 0;
    let [low, high] = [first, this.#lineStarts[line + 1] ?? first];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.segments[middle * 5] as number) <= column) low = middle + 1;
      else high = middle;
    }
    return low > first ? (low - 1) * 5 : -1;
  }
}
