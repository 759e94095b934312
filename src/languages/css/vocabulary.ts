import { everyStatement, isDeclaration, nameOf, outline, T, textOf } from './outline.js';

/** What lightningcss changes the meaning of, or loses. A match in a comment or a string only costs its turn. */
const HAZARDS = [
  // It keeps one of a property and its prefixed twin, and drops the prefixes that it thinks are not needed.
  /[\s{;:,(@]-[a-z]+-[a-z]/i,
  // It rewrites the values of custom properties, which scripts read as text.
  /--[\w-]+\s*:|@property/,
  // It rounds to six digits: 33.33333333% and 1.42857143 give other pixels.
  /\d{7}|\.\d{5}|\d{2}\.\d{4}|calc\(/i,
  // It folds these into forms that compute differently or that older browsers lack.
  /transform|translate|gradient\(|background\s*:[^;}]*(none|transparent|center|left|right|top|bottom)|background-position|flex\s*:|hsla?\(|lab\(|lch\(|color-mix\(/i,
  // Hacks that it would refuse or respell, and what it reorders or cannot see.
  /\\[09]|@(import|namespace|layer)\b/i,
];

const LICENCE = /\/\*(!|(?:(?!\*\/)[\s\S])*?@(license|preserve))/g;

/**
 * A minifier respells the `\0` and `\9` hacks, which is the same to every browser but those that they are for.
 * Meanwhile they stand as two noncharacters, which are as long and as much a part of a name.
 */
export const hideHacks = (css: string): string =>
  css.replace(/\\(?:([09])(?![\da-f])|.)/gis, (written, digit) =>
    digit ? `\ufdd0${digit === '0' ? '\ufdd1' : '\ufdd2'}` : written,
  );

export const showHacks = (css: string): string =>
  css.replaceAll('\ufdd0\ufdd1', '\\0').replaceAll('\ufdd0\ufdd2', '\\9');

export const licencesOf = (css: string): string[] =>
  (css.match(/\/\*[\s\S]*?\*\//g) ?? []).filter((comment) => comment.search(LICENCE) === 0);

export const isFragile = (css: string): boolean => HAZARDS.some((hazard) => hazard.test(css));

/** No declaration, function or licence is gone. Unless `mayAdd`, none is new either, which rules out newer shorthands. */
export function saysTheSame(before: string, after: string, mayAdd: boolean): boolean {
  const [had, has] = [vocabularyOf(before), vocabularyOf(after)];
  const kept = [...had].every(([word, count]) => (mayAdd ? (has.get(word) ?? 0) >= count : has.get(word) === count));
  return kept && (mayAdd || has.size === had.size) && before.match(LICENCE)?.length === after.match(LICENCE)?.length;
}

/** How often a stylesheet uses each property, at-rule, function and pseudo-class. */
function vocabularyOf(css: string): Map<string, number> {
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
