import type { Edit } from '../../hunks/hunk.js';
import { digestOf } from '../../support/digest.js';
import { nameOf, type Statement, T, textOf } from './outline.js';
import type { Stylesheet } from './stylesheet.js';

const TAKES_SELECTORS = /^(is|where|not|has|host|host-context|slotted|-\w+-any)$/;

/**
 * A default namespace holds for a whole stylesheet, so merged it would narrow the other files' selectors too.
 * It gets a prefix instead, and this file's selectors name that prefix wherever the default applied.
 */
export function withoutDefaultNamespace(sheet: Stylesheet): Stylesheet {
  const declared = sheet.head.filter((item) => item.kind === 'namespace').findLast(({ prefix }) => prefix === '');
  if (!declared) return sheet;
  const prefix = `ns${digestOf(declared.uri).slice(0, 6)}`;
  const named = { ...declared, prefix, rule: declared.rule.replace(/^@namespace/i, `$& ${prefix} `) };
  const editsIn = (statements: readonly Statement[]): Edit[] =>
    statements.flatMap((statement) => {
      const { children, atRule, stray } = statement;
      if (!children || stray || atRule?.endsWith('keyframes')) return [];
      return [...(atRule ? [] : qualify(sheet.css, statement, prefix)), ...editsIn(children)];
    });
  return {
    ...sheet,
    head: [...sheet.head.filter((item) => item.kind !== 'namespace' || item.prefix !== ''), named],
    bodyEdits: [...sheet.bodyEdits, ...editsIn(sheet.statements)],
  };
}

function qualify(css: string, { tokens }: Statement, prefix: string): Edit[] {
  const edits: Edit[] = [];
  /** For each open bracket, whether it holds selectors. */
  const brackets: boolean[] = [];
  let starts = true;
  for (const [index, token] of tokens.entries()) {
    const text = textOf(css, token);
    const spaced = /\s/.test(css.slice(tokens[index - 1]?.end, token.start));
    const joins = /^[,>+~]$/.test(text);
    if ((starts || spaced) && !joins && !brackets.includes(false) && !/^[|&)]$/.test(text)) {
      const isType = token.type === T.Ident || text === '*';
      // Within :is() and its kin, only a written type falls under the default.
      const needsPrefix = isType ? css[token.end] !== '|' : brackets.length === 0;
      if (needsPrefix)
        edits.push({ start: token.start, end: token.start, text: isType ? `${prefix}|` : `${prefix}|*` });
    }
    if (text === ')' || text === ']') brackets.pop();
    else if (token.type === T.Function || text === '(' || text === '[')
      brackets.push(TAKES_SELECTORS.test(nameOf(css, token)));
    starts = joins || token.type === T.Function;
  }
  return edits;
}
