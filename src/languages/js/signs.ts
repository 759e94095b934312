// What a script's text suggests without a parse. Each pattern errs on the side that keeps behaviour.

/** AngularJS's injection by parameter, and a class's own name. */
const READS_NAMES = /angular\s*\.\s*module\s*\(|\$(scope|http)\s*[,)]|\.constructor\.name\b|new\.target\.name\b/;

/** Syntax that a minifier likes to bring in, by esbuild's names, and how to see that a file already has it. */
const NEWER_SYNTAX: Readonly<Record<string, RegExp>> = {
  'nullish-coalescing': /\?\?/,
  'optional-chain': /\?\.(?!\d)/,
  'logical-assignment': /(\?\?|\|\||&&)=/,
  'optional-catch-binding': /\bcatch\s*(\{|\/[/*])/,
  'template-literal': /`/,
};

/** Only a comment that starts a line is surely one. */
const LEADING_COMMENT = /^[ \t]*(\/\*[\s\S]*?\*\/|\/\/.*)/gm;

export const readsNames = (text: string): boolean => READS_NAMES.test(text);

export function unusedSyntax(text: string): string[] {
  const absentFrom = (code: string): string[] =>
    Object.keys(NEWER_SYNTAX).filter((feature) => !NEWER_SYNTAX[feature]?.test(code));
  const absent = absentFrom(text);
  return absent.length === Object.keys(NEWER_SYNTAX).length ? absent : absentFrom(text.replace(LEADING_COMMENT, ''));
}
