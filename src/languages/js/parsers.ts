// The three parsers that read JavaScript, and why one is not enough.
//
// - V8, through node:vm, only says whether a script parses. It is many times quicker than any library and needs no
//   loading, and every merged script is checked with it.
// - acorn reads classic scripts. It parses as ES5 on request, and loads in a few milliseconds, so that a site of
//   classic scripts never loads Rolldown's native code. eslint-scope finds the scopes in its trees.
// - oxc, which comes with Rolldown, reads modules, since those may be TypeScript or JSX.
//
// esbuild and oxc's minifier only transform code. A regular expression, as in signs.ts, either spares a parse or
// leads to the cautious choice.

import { Script } from 'node:vm';
import type { Options, Program } from 'acorn';
import type { ESTree } from 'rolldown/utils';
import { loadLibrary } from '../../support/packages.js';

export type Language = 'js' | 'jsx' | 'ts' | 'tsx';

/** V8's error for a classic script, if it has one. Nothing is run. */
export function compileError(text: string): Error | undefined {
  try {
    new Script(text, { filename: 'script' });
    return undefined;
  } catch (error) {
    return error as Error;
  }
}

/** acorn's error, if it has one. */
export function parseError(text: string, sourceType: 'script' | 'module'): (Error & { pos: number }) | undefined {
  try {
    parseScript(text, { sourceType });
    return undefined;
  } catch (error) {
    return error as Error & { pos: number };
  }
}

export function parseScript(text: string, options: Partial<Options> = {}): Program {
  return loadLibrary<typeof import('acorn')>('acorn').parse(text, {
    ecmaVersion: 'latest',
    allowHashBang: true,
    ...options,
  });
}

/** A mistake in the syntax gives an empty program here, and is reported by the compiler. */
export function parseModule(code: string, lang: Language): ESTree.Program {
  const { parseSync } = loadLibrary<typeof import('rolldown/utils')>('rolldown/utils');
  return parseSync(`module.${lang}`, code, { lang, sourceType: 'unambiguous', preserveParens: false }).program;
}
