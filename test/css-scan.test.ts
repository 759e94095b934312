import { tokenTypes as T, tokenize } from 'css-tree/tokenizer';
import fc from 'fast-check';
import { expect, test } from 'vitest';
// The one part that is tested from the inside: it must agree with a full tokenizer on far more texts than builds could try.
import { scan } from '../src/languages/css/scan.ts';

const PIECES = [
  ...'{}()[];:,"\'\\/*@#-+.%<>!1aeé \n\r\f\t',
  'url(',
  'URL( ',
  'url',
  '/*',
  '*/',
  '<!--',
  '-->',
  '\\41 ',
  '\\\n',
  '\r\n',
  '@media',
  '--',
  '\\)',
];
const KINDS = {
  [T.Comment]: 'comment',
  [T.String]: 'string',
  [T.BadString]: 'bad-string',
  [T.Url]: 'url',
  [T.BadUrl]: 'url',
};
const LEADING = { [T.AtKeyword]: 'at-keyword', [T.CDO]: 'html-comment', [T.CDC]: 'html-comment' };

function byCssTree(css) {
  const found = [];
  const plain = (start, end) =>
    found.at(-1)?.[0] === 'plain' ? found.at(-1).splice(2, 1, end) : found.push(['plain', start, end]);
  tokenize(css, (type, start, past) => {
    // After a final backslash css-tree counts one character more than there is.
    const end = Math.min(past, css.length);
    // In a malformed URL, css-tree skips the character after an escape. CSS Syntax does not.
    fc.pre(!(type === T.BadUrl && css.slice(start, end).includes('\\')));
    if (type === T.WhiteSpace) return;
    if (type === T.Function) plain(start, end - 1);
    if (KINDS[type]) found.push([KINDS[type], start, end]);
    else if (type === T.Function || /^[(){}[\];]$/.test(css.slice(start, end))) found.push(['mark', end - 1, end]);
    else if (LEADING[type] && found.at(-1)?.[0] !== 'plain') found.push([LEADING[type], start, end]);
    else plain(start, end);
  });
  return found;
}

test("the scanner divides any text as css-tree's tokenizer does", () => {
  const property = fc.property(fc.array(fc.constantFrom(...PIECES), { maxLength: 14 }), (pieces) => {
    const css = pieces.join('');
    const found = [];
    scan(css, (...token) => found.push(token));
    // Plain text before a URL may end in white space, which means nothing.
    const trimmed = (tokens) =>
      tokens.map(([kind, start, end], index) => [
        kind,
        start,
        kind === 'plain' && tokens[index + 1]?.[0] === 'url' ? 0 : end,
      ]);
    expect(trimmed(found)).toEqual(trimmed(byCssTree(css)));
  });
  fc.assert(property, { seed: 17, numRuns: 60_000 });
});
