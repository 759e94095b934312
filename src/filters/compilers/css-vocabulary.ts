import { everyStatement, isDeclaration, nameOf, outline, T, textOf } from '../../hunks/css-outline.js';

/** How often a stylesheet uses each property, at-rule, function and pseudo-class: what a minifier must not change. */
export function vocabularyOf(css: string): Map<string, number> {
  const counts = new Map<string, number>();
  const count = (word: string): void => void counts.set(word, (counts.get(word) ?? 0) + 1);
  for (const statement of everyStatement(outline(css).statements)) {
    const { tokens, atRule, children } = statement;
    // An empty rule says nothing.
    if (children?.length === 0) continue;
    const declaration = isDeclaration(statement);
    if (declaration || atRule) count(`${declaration ? '' : '@'}${nameOf(css, tokens[0])}`);
    for (const [index, token] of tokens.entries()) {
      const name = token.type === T.Function ? nameOf(css, token) : '';
      if (name && name !== 'url' && name !== 'rgb') count(`${name}()`);
      else if (!declaration && !atRule && token.type === T.Ident && tokens[index - 1]?.type === T.Colon)
        count(`:${nameOf(css, token)}`);
      else if (atRule && token.type === T.Delim) count(textOf(css, token));
    }
  }
  return counts;
}
