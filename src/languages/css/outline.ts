import { tokenize, tokenTypes } from 'css-tree/tokenizer';
import { ident } from 'css-tree/utils';
import type { Edit } from '../../hunks/hunk.js';
import type { Kind } from './scan.js';
import { scan } from './scan.js';

/** A plain copy, since each use of an imported name is a call. */
export const T = { ...tokenTypes };

export interface Token {
  type: number;
  start: number;
  end: number;
}

/** A rule, an at-rule or a declaration, as the browser delimits it. Whether it is valid is not asked. */
export class Statement {
  end: number;
  /** Where what stands before the block or the semicolon ends. */
  preludeEnd: number;
  /** What its block holds, if it has one. */
  children: Statement[] | undefined = undefined;
  /** A `}` or `;` stands in its prelude, so the browser drops it. */
  stray = false;
  /** Whether its prelude has a URL, or a string inside brackets. */
  mayNameFile = false;
  #tokens: Token[] | undefined;

  constructor(
    private readonly css: string,
    readonly start: number,
    /** For an at-rule, its name in lower case. */
    readonly atRule: string | undefined,
  ) {
    this.end = start;
    this.preludeEnd = start;
  }

  /** The prelude's, without white space and comments. Few statements are ever asked, so they are not kept in advance. */
  get tokens(): readonly Token[] {
    if (this.#tokens) return this.#tokens;
    const tokens: Token[] = [];
    tokenize(this.css.slice(this.start, this.preludeEnd), (type, start, end) => {
      if (type !== T.WhiteSpace && type !== T.Comment)
        tokens.push({ type, start: this.start + start, end: this.start + end });
    });
    this.#tokens = tokens;
    return tokens;
  }
}

export interface Outline {
  css: string;
  statements: Statement[];
  comments: { start: number; end: number }[];
  /** What makes the text safe to put inside or before other CSS, with the meaning that it has alone. */
  repairs: Edit[];
  /** Of blocks and brackets, at the deepest. */
  depth: number;
}

const CLOSERS: Readonly<Record<string, string>> = { '(': ')', '[': ']', '{': '}' };

type Last = { kind: Kind; start: number; end: number };

export function textOf(css: string, { start, end }: { start: number; end: number }): string {
  return css.slice(start, end);
}

/** The name of an identifier, function or at-keyword, in lower case. */
export function nameOf(css: string, token: Token | undefined): string {
  if (!token) return '';
  const name = css.slice(
    token.start + (token.type === T.AtKeyword ? 1 : 0),
    token.end - (token.type === T.Function ? 1 : 0),
  );
  return (name.includes('\\') ? ident.decode(name) : name).toLowerCase();
}

/** Every statement at every depth, parents first. */
export function everyStatement(statements: readonly Statement[]): Statement[] {
  const all = [...statements];
  for (const { children } of all) if (children) for (const child of children) all.push(child);
  return all;
}

export function isDeclaration({ tokens, children }: Statement): boolean {
  return !children && tokens[0]?.type === T.Ident && tokens[1]?.type === T.Colon;
}

/** Finds the structure of a stylesheet by the rules of CSS Syntax, which give every text a meaning. */
export function outline(css: string): Outline {
  const result: Outline = { css, statements: [], comments: [], repairs: [], depth: 0 };
  const blocks: Statement[] = [];
  const brackets: string[] = [];
  let current: Statement | undefined;
  let block: Statement | undefined;
  const last: Last = { kind: 'plain', start: 0, end: 0 };

  scan(css, (kind, start, end) => {
    last.kind = kind;
    last.start = start;
    last.end = end;
    if (kind === 'comment') {
      result.comments.push({ start, end });
      return;
    }
    const mark = kind === 'mark' ? css.charAt(start) : '';
    const outside = brackets.length === 0;
    if (outside && block && mark === '}') {
      block.end = end;
      blocks.pop();
      block = blocks.at(-1);
      current = undefined;
      return;
    }
    if (!current) {
      if (block && mark === ';') return;
      // HTML comment marks are skipped at the top level only, so they must not end up inside a block.
      if (!block && kind === 'html-comment') {
        result.repairs.push({ start, end, text: '' });
        return;
      }
      current = new Statement(
        css,
        start,
        kind === 'at-keyword' ? nameOf(css, { type: T.AtKeyword, start, end }) : undefined,
      );
      (block?.children ?? result.statements).push(current);
    }
    current.end = end;
    result.depth = Math.max(result.depth, blocks.length + brackets.length);
    if (outside && mark === '{') {
      current.children = [];
      blocks.push(current);
      block = current;
      current = undefined;
    } else if (outside && mark === ';' && (block || current.atRule)) {
      current = undefined;
    } else {
      if (outside && (mark === ';' || mark === '}')) current.stray = true;
      if (kind === 'url' || (kind === 'string' && !outside)) current.mayNameFile = true;
      const closer = mark && CLOSERS[mark];
      if (closer) brackets.push(closer);
      else if (mark && mark === brackets.at(-1)) brackets.pop();
      current.preludeEnd = end;
    }
  });

  const open = blocks[0] ?? current;
  // A selector that the file ends on is dropped by the browser; left in, it would take the next file's first rule.
  if (open && !open.children && !open.atRule) open.stray = true;
  if (open) open.end = css.length;
  for (const { stray, start, end } of result.statements) if (stray) result.repairs.push({ start, end, text: '' });
  if (!open?.stray) {
    const ending = endingOf(css, last);
    const closing =
      ending.text + brackets.reverse().join('') + (current?.atRule ? ';' : '') + '}'.repeat(blocks.length);
    if (closing) result.repairs.push({ ...ending, text: closing });
  }
  return result;
}

/** Finishes the token that the end of the file cut short. */
function endingOf(css: string, last: Last): Edit {
  const text = last.end === css.length ? textOf(css, last) : '';
  const add = (ending: string, cut = 0): Edit => ({ start: css.length - cut, end: css.length, text: ending });
  const escapes = (part: string): boolean => (part.length - part.search(/(?<!\\)\\*$/)) % 2 === 1;
  const closedBy = (mark: string): boolean => text.length > 1 && text.endsWith(mark) && !escapes(text.slice(0, -1));
  const cut = escapes(text) ? 1 : 0;
  if (text && last.kind === 'comment') return add(text.length >= 4 && text.endsWith('*/') ? '' : '*/');
  if (text && last.kind === 'string') return closedBy(text[0] ?? '') ? add('') : add(text[0] ?? '', cut);
  const lost = cut ? '\\fffd ' : '';
  return add(text && last.kind === 'url' && !closedBy(')') ? `${lost})` : lost, cut);
}
