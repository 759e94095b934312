// What a classic script does that would change if it were merged with the scripts beside it.

import type { Token } from 'acorn';
import { messageOf } from '../../support/errors.js';
import { callsUnguardedRequire } from './commonjs.js';
import { declaredBy } from './declarations.js';
import { parseScript } from './parsers.js';
import { factsOfScript } from './script.js';
import { locatesItself, READS_SOURCE, RELATIVE_IMPORT } from './signs.js';

export interface ScriptTraits {
  /** Why it must keep a tag and a URL of its own. */
  staysBecause?: string;
  syntaxError?: string;
  locatesItself?: boolean;
  /** Whether it uses `document.currentScript`, though not for its URL. */
  usesOwnTag?: boolean;
  isStrict: boolean;
  /** What it writes into the document comes before the next script. */
  writesDocument: boolean;
  /** Its functions, classes and constants, which in a bundle would exist from the start. */
  hoisted: string[];
  lexical: string[];
  variables: string[];
  /** Every word in it that may be a global's name, with spaces between. */
  words: string;
  /** Whether it may throw for want of `require`, and so stop the files after it. */
  callsRequire?: boolean;
}

export const FINDS_ITSELF = 'it finds its own tag, or other files from its URL';

export function traitsOfScript(text: string): ScriptTraits {
  const traits: ScriptTraits = {
    isStrict: factsOfScript(text).mode === 'strict',
    writesDocument: /\bdocument\s*\.\s*write(ln)?\s*\(/.test(text),
    hoisted: [],
    lexical: [],
    variables: [],
    words: '',
  };
  traits.locatesItself = locatesItself(text);
  traits.usesOwnTag = /\.currentScript\b/.test(text);
  if ((traits.usesOwnTag && READS_SOURCE.test(text)) || traits.locatesItself || RELATIVE_IMPORT.test(text))
    return { ...traits, staysBecause: FINDS_ITSELF };
  try {
    const words = new GlobalWords(text);
    for (const node of parseScript(text, { onToken: (token) => words.add(token) }).body) {
      if (node.type === 'FunctionDeclaration') traits.hoisted.push(node.id.name);
      else if (node.type === 'ClassDeclaration') traits.lexical.push(node.id.name);
      else if (node.type === 'VariableDeclaration')
        traits[node.kind === 'var' ? 'variables' : 'lexical'].push(...declaredBy(node));
    }
    const hoisted = [...traits.hoisted, ...traits.lexical];
    return { ...traits, hoisted, words: words.joined(), callsRequire: callsUnguardedRequire(text) };
  } catch (error) {
    return { ...traits, syntaxError: messageOf(error), staysBecause: 'it does not parse as a classic script' };
  }
}

const GLOBAL_OBJECT = /^(window|self|globalThis)$/;
const WORD = /[\p{ID_Start}$_][\p{ID_Continue}$]*/gu;
/** A string names a global if that is all it holds, as in `window["start"]`, or if it is code, as in `setTimeout("start()")`. */
const NAMES_GLOBALS = /^[\p{ID_Continue}$.]+$|[\p{ID_Continue}$]\s*[(=[]|\btypeof\s/u;
const LONGEST_NAME = 100;

/** Gathers the words of a script that may be the names of globals. */
class GlobalWords {
  readonly #words = new Set<string>();
  #previous = '';
  #beforePrevious = '';

  constructor(private readonly text: string) {}

  add(token: Token): void {
    const { label } = token.type;
    const written = this.text.slice(token.start, token.end);
    const value = String((token as { value?: unknown }).value);
    const isProperty = /^\??\.$/.test(this.#previous) && !GLOBAL_OBJECT.test(this.#beforePrevious);
    if (label === 'name' && !isProperty) this.#words.add(value);
    if ((label === 'string' || label === 'template') && NAMES_GLOBALS.test(value))
      for (const word of value.match(WORD) ?? []) this.#words.add(word);
    this.#beforePrevious = this.#previous;
    this.#previous = written;
  }

  joined(): string {
    return [...this.#words].filter((word) => word.length <= LONGEST_NAME).join(' ');
  }
}
