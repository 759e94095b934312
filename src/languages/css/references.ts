import { string, url } from 'css-tree/utils';
import type { Edit } from '../../hunks/hunk.js';
import { everyStatement, nameOf, type Outline, type Statement, T, type Token, textOf } from './outline.js';

/** A place where a stylesheet names a file. */
export interface Reference {
  token: Token;
  url: string;
  /** Whether it stands in a custom property. */
  inVariable?: boolean;
}

export interface ImportRule extends Reference {
  /** Empty for an anonymous layer. */
  layer?: string;
  supports?: string;
  media: string;
}

/** The functions in which a plain string names a file. */
const TAKES_FILES = /^(url|src|image|(-\w+-)?image-set)$/;

function referenceOf(css: string, token: Token): Reference {
  return { token, url: (token.type === T.Url ? url : string).decode(textOf(css, token)).trim() };
}

/** The files that declarations name. A URL in a prelude, as in `@namespace` or `@supports`, is never loaded. */
export function referencesOf({ css, statements }: Outline): Reference[] {
  const references: Reference[] = [];
  for (const { tokens } of everyStatement(statements).filter((each) => each.mayNameFile && !each.atRule)) {
    const functions: string[] = [];
    for (const token of tokens) {
      if (token.type === T.Function || token.type === T.LeftParenthesis) functions.push(nameOf(css, token));
      else if (token.type === T.RightParenthesis) functions.pop();
      else if (token.type === T.Url || (token.type === T.String && TAKES_FILES.test(functions.at(-1) ?? ''))) {
        references.push({ ...referenceOf(css, token), inVariable: nameOf(css, tokens[0]).startsWith('--') });
      }
    }
  }
  return references;
}

/** Points a reference elsewhere. Whatever the URL holds stays inside its string. */
export function retarget(css: string, { token }: Reference, to: string): Edit {
  const plain = /^[^\s"'()\\\p{Cc}]*$/u.test(to);
  const quote = css[token.start];
  if (token.type === T.String) return { ...token, text: plain ? `${quote}${to}${quote}` : string.encode(to) };
  return { ...token, text: `url(${plain ? to : string.encode(to)})` };
}

export function quoteUrl(to: string): string {
  return string.encode(to);
}

export function importRuleOf(css: string, statement: Statement): ImportRule | undefined {
  if (statement.atRule !== 'import' || statement.children) return undefined;
  const { tokens } = statement;
  let next = 1;
  const isCall = (name: string): boolean => tokens[next]?.type === T.Function && nameOf(css, tokens[next]) === name;
  const takeCall = (): string => {
    const from = tokens[next]?.end;
    for (let depth = 0, token = tokens[next]; token; token = tokens[next]) {
      next++;
      if (token.type === T.Function || token.type === T.LeftParenthesis) depth++;
      else if (token.type === T.RightParenthesis && --depth === 0) return css.slice(from, token.start).trim();
    }
    return '';
  };
  const token = tokens[isCall('url') ? 2 : 1];
  if (token?.type !== T.Url && token?.type !== T.String) return undefined;
  if (isCall('url')) takeCall();
  else next++;
  let layer: string | undefined;
  if (isCall('layer')) layer = takeCall();
  else if (tokens[next]?.type === T.Ident && nameOf(css, tokens[next]) === 'layer') {
    layer = '';
    next++;
  }
  const supports = isCall('supports') ? takeCall() : undefined;
  const media = next < tokens.length ? css.slice(tokens[next]?.start, tokens.at(-1)?.end) : '';
  return { ...referenceOf(css, token as Token), layer, supports, media };
}
