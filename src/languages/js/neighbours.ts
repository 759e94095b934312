// What a classic script does that would change if it were merged with the scripts beside it.

import { messageOf } from '../../support/errors.js';
import { escapeRegExp } from '../../support/paths.js';
import { declaredBy } from './declarations.js';
import { factsOfScript, parseScript } from './script.js';
import { locatesItself, RELATIVE_IMPORT } from './signs.js';

export interface ScriptTraits {
  /** Why it must keep a tag and a URL of its own. */
  staysBecause?: string;
  syntaxError?: string;
  isStrict: boolean;
  /** Whether it imports a local module, which the page's own modules may import too. */
  importsModule: boolean;
  /** What it writes into the document comes before the next script. */
  writesDocument: boolean;
  /** Its functions, classes and constants, which in a bundle would exist from the start. */
  hoisted: string[];
  lexical: string[];
  variables: string[];
}

export function traitsOfScript(text: string): ScriptTraits {
  const traits: ScriptTraits = {
    isStrict: factsOfScript(text).mode === 'strict',
    writesDocument: /\bdocument\s*\.\s*write(ln)?\s*\(/.test(text),
    importsModule: /\bimport\s*\(\s*["'`]\.{0,2}\/(?!\/)/.test(text),
    hoisted: [],
    lexical: [],
    variables: [],
  };
  if (/\.currentScript\b/.test(text) || locatesItself(text) || RELATIVE_IMPORT.test(text))
    return { ...traits, staysBecause: 'it finds its own tag, or other files from its URL' };
  try {
    for (const node of parseScript(text).body) {
      if (node.type === 'FunctionDeclaration') traits.hoisted.push(node.id.name);
      else if (node.type === 'ClassDeclaration') traits.lexical.push(node.id.name);
      else if (node.type === 'VariableDeclaration')
        traits[node.kind === 'var' ? 'variables' : 'lexical'].push(...declaredBy(node));
    }
    return { ...traits, hoisted: [...traits.hoisted, ...traits.lexical] };
  } catch (error) {
    return { ...traits, syntaxError: messageOf(error), staysBecause: 'it does not parse as a classic script' };
  }
}

/** Whether a script may use one of these globals. It errs on the side of yes. */
export function mentionsAny(text: string, names: readonly string[]): boolean {
  const any = names.map(escapeRegExp).join('|');
  return new RegExp(`(?:(?<![\\w$.])|\\b(?:window|self|globalThis)\\.)(?:${any})(?![\\w$])`).test(text);
}
