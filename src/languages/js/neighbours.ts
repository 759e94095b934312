// What a classic script does that would change if it were merged with the scripts beside it.

import type { Program } from 'acorn';
import { messageOf } from '../../support/errors.js';
import { callsUnguardedRequire } from './commonjs.js';
import { declaredBy } from './declarations.js';
import { globalsOf } from './globals.js';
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
  /** What it declares at its top level. In a bundle, all of these exist from the start. */
  functions: string[];
  lexical: string[];
  variables: string[];
  /** Its `Globals`, with spaces between, which is quicker to load from the cache than a list. */
  globalNames: string;
  globalProperties: string;
  testedGlobals: string;
  /** Whether it may throw for want of `require`, and so stop the files after it. */
  callsRequire?: boolean;
}

export const FINDS_ITSELF = 'it finds its own tag, or other files from its URL';

export function traitsOfScript(text: string): ScriptTraits {
  const traits: ScriptTraits = {
    isStrict: factsOfScript(text).mode === 'strict',
    writesDocument: /\bdocument\s*\.\s*write(ln)?\s*\(/.test(text),
    functions: [],
    lexical: [],
    variables: [],
    globalNames: '',
    globalProperties: '',
    testedGlobals: '',
  };
  traits.locatesItself = locatesItself(text);
  traits.usesOwnTag = /\.currentScript\b/.test(text);
  if ((traits.usesOwnTag && READS_SOURCE.test(text)) || traits.locatesItself || RELATIVE_IMPORT.test(text))
    return { ...traits, staysBecause: FINDS_ITSELF };

  let program: Program;
  try {
    program = parseScript(text, { ranges: true });
  } catch (error) {
    return { ...traits, syntaxError: messageOf(error), staysBecause: 'it does not parse as a classic script' };
  }
  for (const node of program.body) {
    if (node.type === 'FunctionDeclaration') traits.functions.push(node.id.name);
    else if (node.type === 'ClassDeclaration') traits.lexical.push(node.id.name);
    else if (node.type === 'VariableDeclaration')
      traits[node.kind === 'var' ? 'variables' : 'lexical'].push(...declaredBy(node));
  }
  const { names, properties, tested } = globalsOf(program, text);
  traits.globalNames = [...names].join(' ');
  traits.globalProperties = [...properties].join(' ');
  traits.testedGlobals = [...tested].join(' ');
  traits.callsRequire = callsUnguardedRequire(text);
  return traits;
}
