// Finds a template's own code among its markup, by the syntax of its engine.

export interface TemplateCode {
  kind: 'comment' | 'code';
  start: number;
  end: number;
  text: string;
}

/** `other` stands for PHP, EJS, Handlebars, Blade and the like. Twig and Nunjucks are read as Jinja. */
export type Engine = 'django' | 'jinja' | 'other';

const STRING = String.raw`"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'`;

/** Each has three groups: a comment, a stretch that is printed as it is, and code. */
const syntaxOf = (comments: string[], verbatim: string, code: string[]): RegExp =>
  new RegExp(`(${comments.join('|')})|(${verbatim})|(${code.join('|')})`, 'gs');

const COMMENT_BLOCK = String.raw`\{%-?\s*comment\b.*?\{%-?\s*endcomment\s*-?%\}`;
const RAW_BLOCK = String.raw`\{%[-+]?\s*(?:raw|verbatim)\s*[-+]?%\}.*?\{%[-+]?\s*end(?:raw|verbatim)\s*[-+]?%\}`;
const JINJA_CODE = [
  String.raw`\{%(?:${STRING}|[^"']){0,2000}?%\}`,
  String.raw`\{\{(?:${STRING}|[^"']){0,2000}?\}\}`,
  String.raw`\{%.*?%\}`,
  String.raw`\{\{.*?\}\}`,
];

const SYNTAX: Readonly<Record<Engine, RegExp>> = {
  // None of Django's marks reaches past its line.
  django: syntaxOf(
    [String.raw`\{#[^\n]*?#\}`, COMMENT_BLOCK],
    String.raw`\{%\s*verbatim(?<name>(?: [^%\n]*?)?)\s*%\}.*?\{%\s*endverbatim\k<name>\s*%\}`,
    [String.raw`\{%[^\n]*?%\}`, String.raw`\{\{[^\n]*?\}\}`],
  ),
  jinja: syntaxOf([String.raw`\{#.*?#\}`, COMMENT_BLOCK], RAW_BLOCK, JINJA_CODE),
  other: syntaxOf(
    [String.raw`\{#.*?#\}`, COMMENT_BLOCK, String.raw`\{\{--.*?--\}\}`, String.raw`\{\{!.*?\}\}`, '<%#.*?%>'],
    RAW_BLOCK,
    [String.raw`\{%.*?%\}`, String.raw`\{\{.*?\}\}`, String.raw`<\?(?:php|=).*?(?:\?>|$)`, '<%.*?%>'],
  ),
};

/** Only Django has these tags, and without `load` it has neither `static` nor `compress`. */
const DJANGO_TAG = /\{%\s*(load|static|get_static_prefix|csrf_token|url|blocktrans(late)?)\s/;
const JINJA_TAG = /\{%[-+]?\s*(extends|block|compress|assets|macro|set|raw)\b/;

export function engineOf(text: string): Engine {
  if (DJANGO_TAG.test(text)) return 'django';
  return JINJA_TAG.test(text) ? 'jinja' : 'other';
}

/** In the order of the text. What a `verbatim` or `raw` block holds is markup. */
export function codeIn(text: string, engine = engineOf(text)): TemplateCode[] {
  const found: TemplateCode[] = [];
  const add = (kind: TemplateCode['kind'], start: number, end: number): void => {
    found.push({ kind, start, end, text: text.slice(start, end) });
  };
  for (const { 0: whole, 1: comment, 2: verbatim, index } of text.matchAll(SYNTAX[engine])) {
    const end = index + whole.length;
    if (verbatim === undefined) {
      add(comment === undefined ? 'code' : 'comment', index, end);
      continue;
    }
    // Its two tags print nothing.
    add('comment', index, index + whole.indexOf('%}') + 2);
    add('comment', index + whole.lastIndexOf('{%'), end);
  }
  return found;
}

/** The name of a `{% … %}` tag. */
export const tagNameOf = ({ text }: TemplateCode): string | undefined => /^\{%[-+]?\s*(\w+)/.exec(text)?.[1];

/** Whether a template's bytes hold a word, also in UTF-16. Most files need no decoding to be passed over. */
export function mentions(bytes: Buffer, word: string): boolean {
  return bytes.includes(word) || bytes.includes([...word].join('\0'));
}
