// What a classic script does that would change if it were merged with the scripts beside it.

import { messageOf } from '../../support/errors.js';
import { declaredBy } from './declarations.js';
import { callsUnguardedRequire } from './require.js';
import { factsOfScript, parseScript } from './script.js';
import { locatesItself, RELATIVE_IMPORT } from './signs.js';

export interface ScriptTraits {
  /** Why it must keep a tag and a URL of its own. */
  staysBecause?: string;
  syntaxError?: string;
  locatesItself?: boolean;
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
  if (/\.currentScript\b/.test(text) || traits.locatesItself || RELATIVE_IMPORT.test(text))
    return { ...traits, staysBecause: 'it finds its own tag, or other files from its URL' };
  try {
    for (const node of parseScript(text).body) {
      if (node.type === 'FunctionDeclaration') traits.hoisted.push(node.id.name);
      else if (node.type === 'ClassDeclaration') traits.lexical.push(node.id.name);
      else if (node.type === 'VariableDeclaration')
        traits[node.kind === 'var' ? 'variables' : 'lexical'].push(...declaredBy(node));
    }
    const hoisted = [...traits.hoisted, ...traits.lexical];
    return { ...traits, hoisted, words: wordsOf(text), callsRequire: callsUnguardedRequire(text) };
  } catch (error) {
    return { ...traits, syntaxError: messageOf(error), staysBecause: 'it does not parse as a classic script' };
  }
}

/** A name after a dot is a property, unless it is one of the global object or the dots are a spread. */
const GLOBAL_NAME =
  /(?:(?<![\w$.\P{ASCII}])|(?<=\b(?:window|self|globalThis)\.|\.\.\.))[a-zA-Z_$\P{ASCII}][\w$\P{ASCII}]*/gu;
const LONGEST_NAME = 100;

/** Strings and comments count too, since code such as `setTimeout("start()")` names globals there. */
function wordsOf(text: string): string {
  const words = new Set(text.replace(/[^\p{ASCII}\p{ID_Continue}]/gu, ' ').match(GLOBAL_NAME));
  return [...words].filter((word) => word.length <= LONGEST_NAME).join(' ');
}
