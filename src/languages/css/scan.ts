/** The tokens that give a stylesheet its structure. All between them is `plain`, and is not looked into. */
export type Kind = 'plain' | 'comment' | 'string' | 'bad-string' | 'url' | 'at-keyword' | 'html-comment' | 'mark';

const [OTHER, SPACE, NAME, MARK, SPECIAL] = [0, 1, 2, 3, 4];
const PATTERNS = [/[ \t\n\r\f]/, /[\w-]/, /[(){}[\];]/, /["'\\/<]/];
const CLASSES = Uint8Array.from(
  { length: 128 },
  (_, code) => PATTERNS.findIndex((each) => each.test(String.fromCharCode(code))) + 1,
);

// Character codes.
const LINE_FEED = 10;
const FORM_FEED = 12;
const RETURN = 13;
const DOUBLE_QUOTE = 34;
const HASH = 35;
const SINGLE_QUOTE = 39;
const OPEN_BRACKET = 40;
const CLOSE_BRACKET = 41;
const STAR = 42;
const DASH = 45;
const SLASH = 47;
const LESS_THAN = 60;
const AT = 64;
const BACKSLASH = 92;

const ESCAPE = /\\(?:[\da-f]{1,6}(?:\r\n|[ \t\n\r\f])?|[^\n\r\f])/iy;
const AT_KEYWORD =
  /@(?:--|-?(?:[a-z_\x80-\uffff]|(?=\\[^\n\r\f])))(?:[\w\x80-\uffff-]|\\(?:[\da-f]{1,6}(?:\r\n|[ \t\n\r\f])?|[^\n\r\f]))*/iy;
const HTML_COMMENT = /<!--|-->/y;
const QUOTED = /[ \t\n\r\f]*["']/y;

/** Where a match at `at` ends, or 0. */
function endOf(pattern: RegExp, css: string, at: number): number {
  pattern.lastIndex = at;
  return pattern.test(css) ? pattern.lastIndex : 0;
}

/**
 * Divides a stylesheet as CSS Syntax does, many times quicker than a full tokenizer. A seeded test holds it to css-tree's.
 * An at-keyword or an HTML comment mark is told only where plain text could start. `byWord` ends that at each space.
 */
export function scan(css: string, take: (kind: Kind, start: number, end: number) => void, byWord = false): void {
  // The plain text that is not reported yet, and the start of the name that it ends in.
  let [from, to, word] = [-1, -1, -1];
  const report = (kind: Kind, start: number, end: number): number => {
    if (from >= 0 && from < start) take('plain', from, Math.min(to, start));
    from = -1;
    word = -1;
    take(kind, start, end);
    return end;
  };
  for (let at = 0; at < css.length; ) {
    const code = css.charCodeAt(at);
    const kind = code < 128 ? CLASSES[code] : NAME;
    let end = at + 1;
    if (kind === SPACE) {
      if (byWord && from >= 0) {
        take('plain', from, to);
        from = -1;
      }
      word = -1;
      at = end;
      continue;
    }
    if (kind === MARK) {
      const isUrl =
        code === OPEN_BRACKET &&
        at - word === 3 &&
        word >= 0 &&
        css.slice(word, at).toLowerCase() === 'url' &&
        !endOf(QUOTED, css, end);
      at = isUrl ? report('url', word, endOfUrl(css, end)) : report('mark', at, end);
      continue;
    }
    if (from < 0 && (code === AT || code === LESS_THAN || code === DASH)) {
      const found = endOf(code === AT ? AT_KEYWORD : HTML_COMMENT, css, at);
      if (found) {
        at = report(code === AT ? 'at-keyword' : 'html-comment', at, found);
        continue;
      }
    }
    let isName = kind === NAME;
    if (kind === SPECIAL) {
      if (code === DOUBLE_QUOTE || code === SINGLE_QUOTE) {
        end = endOfString(css, at);
        at = report(end < 0 ? 'bad-string' : 'string', at, Math.abs(end));
        continue;
      }
      if (code === SLASH && css.charCodeAt(end) === STAR) {
        const close = css.indexOf('*/', at + 2);
        at = report('comment', at, close < 0 ? css.length : close + 2);
        continue;
      }
      const long = endOf(code === BACKSLASH ? ESCAPE : HTML_COMMENT, css, at);
      isName = code === BACKSLASH && long > 0;
      end = long || end;
    }
    // `#url(` and `@url(` are other tokens than `url(`.
    if (kind === OTHER && (code === HASH || code === AT)) word = at;
    else word = isName ? (word < 0 ? at : word) : -1;
    if (isName) while (end < css.length && CLASSES[css.charCodeAt(end)] === NAME) end++;
    if (from < 0) from = at;
    to = end;
    at = end;
  }
  if (from >= 0) take('plain', from, to);
}

/** Negative if a line break cuts it short. */
function endOfString(css: string, start: number): number {
  const quote = css.charCodeAt(start);
  for (let at = start + 1; at < css.length; at++) {
    const code = css.charCodeAt(at);
    if (code === quote) return at + 1;
    if (code === LINE_FEED || code === FORM_FEED || code === RETURN)
      return -(at + (css.startsWith('\r\n', at) ? 2 : 1));
    if (code === BACKSLASH) at = (endOf(ESCAPE, css, at) || at + (css.startsWith('\r\n', at + 1) ? 3 : 2)) - 1;
  }
  return css.length;
}

function endOfUrl(css: string, start: number): number {
  for (let at = start; at < css.length; at++) {
    const code = css.charCodeAt(at);
    if (code === CLOSE_BRACKET) return at + 1;
    if (code === BACKSLASH) at++;
  }
  return css.length;
}
