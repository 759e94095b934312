// What a script's text suggests without a parse. Each pattern errs on the side that keeps behaviour.

const READS_NAMES = [
  // A class that reads its own name.
  /\.constructor\.name\b|new\.target\.name\b/,
  // AngularJS injects by parameter name: its own services, and anything in a function that is registered with it.
  /\bangular\s*\.\s*(module|injector|bootstrap|mock)\b|["'@]ngInject\b|\$(get|inject)\b\s*[:=]/,
  /[(,]\s*\$(scope|rootScope|http|q|timeout|interval|injector|provide|compile|parse|filter|location|log|sce|resource|cookies|templateCache|(route|state)Params|uibModal\w*|\w+Provider)\s*[,)]/,
  /\.\s*(controller|service|factory|provider|directive|component|decorator|animation)\s*\(\s*(["'`{]|[\w$.]+\s*,\s*[\w$(])|\.\s*filter\s*\(\s*["'`]\w+["'`]\s*,/,
  /\.\s*(config|run|invoke)\s*\(\s*(function\s*[\w$]*\s*\(\s*[\w$]|\([\w$\s,]+\)\s*=>)|\bcontroller\s*:\s*function\s*[\w$]*\s*\(\s*[\w$]/,
  // Prototype passes the parent's method to a first parameter of this name.
  /\(\s*\$super\s*[,)]/,
  // RequireJS finds a module's dependencies by searching its factory for require('…').
  /\bdefine\s*\(\s*(["'][^"'\n]*["']\s*,\s*)?(function\s*[\w$]*\s*)?\(?\s*require\b|\(\s*require\s*(\)|,\s*exports\b)[\s\S]*\brequire\s*\(\s*["']/,
];

const NAMES_ANGULAR = /\bangular\.(module|injector|bootstrap)\b|ngInject\b/;
/** A list that no body follows declares no parameters: Monaco has `is-superselector($super, $sub)` in a string. */
const INJECTED_PARAMETER = /[(,]\s*\$(scope|rootScope|super)\s*(=>|(?=[,)])(?![\w$\s,]*\)\s*[^\s{=/]))/;

/** One pass over the text takes half the time of one for each. */
const ANY_READS_NAMES = new RegExp(READS_NAMES.map(({ source }) => source).join('|'));

/** A file of its own may hold nothing of AngularJS but a name of the usual form, or a parameter that is named as a service is. */
const INJECTABLE =
  /^\s*function\s+(\w*(Controller|Ctrl|Service|Factory|Directive)\s*\(\s*[\w$]|[A-Z]\w*\s*\(([\w$\s]*,)*\s*[A-Z][a-z]\w*\s*[,)])/m;
const SMALL_FILE = 20_000;

const OWN_TAG =
  /\bcurrentScript\b|(ByTagName|querySelector(All)?|\$|jQuery)\s*\(\s*["']script(\[src[^"']*)?["']\s*\)|\bdocument\s*\.\s*scripts\b/g;
export const READS_SOURCE = /\.src\b(?!\s*=[^=])|getAttribute\s*\(\s*["']src["']\s*\)/;
const TAKES_URL_APART = /\.(replace|lastIndexOf|match|exec|split|substr(ing)?|slice)\s*\(|new URL\s*\(\s*["'`]\./;

export const RELATIVE_IMPORT = /\bimport\s*\(\s*(\/\*[\s\S]*?\*\/\s*)*["'`]\.\.?\//;

/** Whether a script finds its own tag, and works out other URLs from that tag's. */
export function locatesItself(text: string): boolean {
  if (!/currentScript|["']script|\.scripts\b/.test(text)) return false;
  return [...text.matchAll(OWN_TAG)].some(({ index }) => {
    const after = text
      .slice(index, index + 2500)
      .replace(LEADING_COMMENT, '')
      .replace(/\s+/g, ' ')
      .slice(0, 640);
    const at = after.search(READS_SOURCE);
    return at >= 0 && TAKES_URL_APART.test(after.slice(Math.max(0, at - 30)));
  });
}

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

export const readsNames = (text: string): boolean =>
  ANY_READS_NAMES.test(text) || (text.length < SMALL_FILE && INJECTABLE.test(text));

export const readsClassNames = (text: string): boolean => READS_NAMES[0]?.test(text) ?? false;

/** The sure signs alone. A bundle of many libraries shows one of the vaguer ones nearly always. */
export function readsParameterNames(text: string): boolean {
  // Looking for a word is many times quicker than the pattern, and a bundle has megabytes.
  const hasWord = ['angular.', 'ngInject', '$scope', '$rootScope', '$super'].some((word) => text.includes(word));
  return hasWord && (NAMES_ANGULAR.test(text) || INJECTED_PARAMETER.test(text));
}

export function unusedSyntax(text: string): string[] {
  const absentFrom = (code: string): string[] =>
    Object.keys(NEWER_SYNTAX).filter((feature) => !NEWER_SYNTAX[feature]?.test(code));
  const absent = absentFrom(text);
  return absent.length === Object.keys(NEWER_SYNTAX).length ? absent : absentFrom(text.replace(LEADING_COMMENT, ''));
}

export const mayHaveDecorators = (text: string): boolean => /^\s*(export\s+)?@[\w$(]|\baccessor\s+[\w$#]/m.test(text);

/** Whether a module has this name in an `export { … }`. */
export const listsExport = (text: string, name: string): boolean =>
  new RegExp(`\\bexport\\s*\\{[^}]*\\b${name.replaceAll('$', '\\$')}\\b`).test(text);
