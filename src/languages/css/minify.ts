// Removes the white space, comments and final semicolons that cannot matter. Every other token stays, in order.

import type { Kind } from './scan.js';
import { scan } from './scan.js';

interface Token {
  kind: Kind;
  start: number;
  end: number;
}

/** Which spaces a statement can do without depends on what it is. */
type Role = 'selector' | 'at-rule' | 'media-query' | 'declaration' | 'text';

export interface Minified {
  text: string;
  /** For each statement, its offset in the result and then its offset in the source. */
  offsets: number[];
}

const LICENCE = /^\/\*!|@(license|preserve)/;
/** Scripts read these values as text, and style queries compare them so. */
const TEXT_PROPERTY = /^(--[^:]*|initial-value|result|[^:]*\\[^:]*)(:|$)/i;
/** The same goes for the arguments of these functions. An escaped name could be any of them, or `url`. */
const TEXT_FUNCTION = /((?<![\w-])(style|expression|--[^(]*)|\\[^(]*)$/i;
/** What follows could become a part of the escape. */
const OPEN_ESCAPE = /\\([\da-f]{1,6}|.?)$/is;
const CLOSERS: Readonly<Record<string, string>> = { '(': ')', '[': ']', '{': '}' };

export const isLicence = (comment: string): boolean => LICENCE.test(comment);

export function minifyCss(css: string): Minified {
  const minifier = new Minifier(css);
  scan(css, (kind, start, end) => minifier.take({ kind, start, end }), true);
  return minifier.finish();
}

/** Gathers the tokens of one statement at a time, since only its end tells a declaration from a nested rule. */
class Minifier {
  #text = '';
  readonly #offsets: number[] = [];
  #tokens: Token[] = [];
  /** The closers that the statement still waits for. */
  readonly #brackets: string[] = [];
  #blockDepth = 0;
  /** A semicolon is written only once something follows it in its block. */
  #semicolon = '';

  constructor(private readonly css: string) {}

  take(token: Token): void {
    const mark = token.kind === 'mark' ? this.css.charAt(token.start) : '';
    if (token.kind === 'comment') this.#takeComment(token);
    else if (mark && this.#brackets.length === 0 && this.#endsStatement(mark)) this.#end(mark, token.start);
    else {
      const closer = mark && CLOSERS[mark];
      if (closer) this.#brackets.push(closer);
      else if (mark && mark === this.#brackets.at(-1)) this.#brackets.pop();
      this.#tokens.push(token);
    }
  }

  finish(): Minified {
    this.#end('', this.css.length);
    return { text: this.#text + this.#semicolon, offsets: this.#offsets };
  }

  #takeComment(token: Token): void {
    const comment = this.css.slice(token.start, token.end);
    if (!isLicence(comment)) return;
    if (this.#tokens.length > 0) this.#tokens.push(token);
    else this.#write(comment);
  }

  #endsStatement(mark: string): boolean {
    if (mark === '{') return !this.#isText();
    return mark === ';' || mark === '}';
  }

  #isText(): boolean {
    const [first, second] = this.#tokens;
    if (first?.kind !== 'plain' || this.#blockDepth === 0) return false;
    const head = this.css.slice(first.start, first.end);
    if (!TEXT_PROPERTY.test(head)) return false;
    if (head.startsWith('--')) return true;
    const isNamed = /^[\w\\-]/.test(head);
    return isNamed && (head.includes(':') || this.css[second?.start ?? -1] === ':');
  }

  #end(mark: string, at: number): void {
    const role = this.#roleOf(mark);
    const [first] = this.#tokens;
    if (first) {
      this.#write('');
      this.#offsets.push(this.#text.length, first.start);
      this.#text += role === 'text' ? this.#asText(at) : this.#squeezed(role, at);
      this.#tokens = [];
    }
    if (mark === ';' && this.#blockDepth > 0 && first?.kind !== 'at-keyword') this.#semicolon += ';';
    else if (mark === '}') {
      this.#semicolon = '';
      this.#text += mark;
      this.#blockDepth = Math.max(0, this.#blockDepth - 1);
    } else this.#write(mark);
    if (mark === '{') this.#blockDepth++;
  }

  #write(text: string): void {
    this.#text += this.#semicolon + text;
    this.#semicolon = '';
  }

  #roleOf(ending: string): Role {
    const [first] = this.#tokens;
    if (first?.kind === 'at-keyword')
      return this.css.slice(first.start, first.end).toLowerCase() === '@media' ? 'media-query' : 'at-rule';
    if (ending === '{' || this.#blockDepth === 0) return 'selector';
    return this.#isText() ? 'text' : 'declaration';
  }

  /** Browsers trim the value, but older ones refuse an empty one that has no space. */
  #asText(end: number): string {
    const written = this.css.slice(this.#tokens[0]?.start, end);
    const last = this.#tokens.at(-1) as Token;
    const isPlain = !written.includes('\\') && last.kind !== 'bad-string';
    if (!isPlain) return written;
    const isEmpty = this.css[last.end - 1] === ':' || /^[^:]*:[ \t\n\r\f]+(!|$)/.test(written);
    const trimmed = written.slice(
      0,
      written.length - (/[ \t\n\r\f]*$/.exec(this.css.slice(last.end, end))?.[0].length ?? 0),
    );
    return isEmpty ? written : trimmed.replace(/^([\w-]+)[ \t\n\r\f]*:[ \t\n\r\f]*/, '$1:');
  }

  #squeezed(role: Role, end: number): string {
    const { css } = this;
    let [text, before, from] = ['', '', 0];
    let depth = 0;
    /** The depth at which a function whose arguments are kept as text began. */
    let textDepth = Number.POSITIVE_INFINITY;
    for (const token of this.#tokens) {
      const word = css.slice(token.start, token.end);
      if (before && from < token.start) {
        const gap = css.slice(from, token.start);
        if (depth > textDepth || endsInEscape(before)) text += gap;
        else if (needsGap(text, before, word, role, depth))
          text += /^(\/\*((?!\*\/).)*\*\/)+$/s.test(gap) ? '/**/' : ' ';
      }
      if (token.kind === 'mark' && word in CLOSERS) {
        if (depth < textDepth && from === token.start && TEXT_FUNCTION.test(before)) textDepth = depth;
        depth++;
      } else if (token.kind === 'mark' && word !== ';' && --depth <= textDepth) textDepth = Number.POSITIVE_INFINITY;
      text += word;
      [before, from] = [word, token.end];
    }
    return endsInEscape(before) ? text + css.slice(from, end) : text;
  }
}

const endsInEscape = (word: string): boolean => word.includes('\\') && OPEN_ESCAPE.test(word);

/** Whether two words must stay apart. `written` is the statement up to the gap, and `depth` counts its open brackets. */
function needsGap(written: string, before: string, after: string, role: Role, depth: number): boolean {
  const [left, right] = [before.charAt(before.length - 1), after.charAt(0)];
  if (left === ',' || right === ',' || before === '(' || before === '[' || after === ')' || after === ']') return false;
  if (role === 'media-query') return left !== ':' || depth === 0;
  if (role === 'selector') return depth > 0 || !isBesideCombinator(before, after);
  if (role !== 'declaration') return true;
  if (right === ':' || left === ':') return !/^[\w-]+:?$/.test(written);
  return !/^!important/i.test(after);
}

/** `+ 5%` must not become a number, `u + a` a range of code points, nor `-- >` the end of an HTML comment. */
function isBesideCombinator(before: string, after: string): boolean {
  const [follows, precedes] = [/[>+~]$/.test(before), /^[>+~]/.test(after)];
  if (follows === precedes) return false;
  return follows ? !/^\.?\d|^=/.test(after) : !/(-|\bu|\de)$/i.test(before);
}
