// The globals that a classic script may touch. Where that is in doubt, a name counts.

import type { Program } from 'acorn';
import type { Scope } from 'eslint-scope';
import { loadLibrary } from '../../support/packages.js';
import { type Node, walk } from './nodes.js';

export interface Globals {
  /** Declared at its top level, or written where none of its own scopes declares them. */
  names: Set<string>;
  /** Asked of the global object, which holds functions and `var`s, but no `const`, `let` or class. */
  properties: Set<string>;
}

const GLOBAL_OBJECT = /^(window|self|globalThis)$/;
const WORD = /[\p{ID_Start}$_][\p{ID_Continue}$]*/gu;
/** As in `window["start"]`, also when the string gets there through a variable. */
const ONLY_A_NAME = /^[\p{ID_Continue}$.]+$/u;
/** As in `setTimeout("start()")`. */
const CODE = /[\p{ID_Continue}$]\s*[(=[]|\btypeof\s/u;
const LONGEST_NAME = 100;

export function globalsOf(program: Program, text: string): Globals {
  try {
    const globals = { names: namesInScopes(program), properties: new Set<string>() };
    walk(program as unknown as Node, (node) => addIndirectUses(node, globals));
    return globals;
  } catch (error) {
    // A sum of thousands of strings nests too deep for the stack.
    if (!(error instanceof RangeError)) throw error;
    return { names: new Set(wordsOf(text)), properties: new Set() };
  }
}

/** The program must have been parsed with `ranges`. */
function namesInScopes(program: Program): Set<string> {
  const { analyze } = loadLibrary<typeof import('eslint-scope')>('eslint-scope');
  const { scopes } = analyze(program as never, { ecmaVersion: 2022, sourceType: 'script' });
  const names = new Set<string>();
  for (const scope of scopes) {
    if (scope.type === 'global') for (const { identifier } of scope.through) names.add(identifier.name);
    for (const { name } of globalVariablesOf(scope)) names.add(name);
  }
  return names;
}

/** Outside strict mode, a function that is declared in a top-level block is a global too. */
function globalVariablesOf(scope: Scope): Scope['variables'] {
  if (scope.type === 'global') return scope.variables;
  if (scope.variableScope.type !== 'global') return [];
  return scope.variables.filter(({ defs }) => defs.some(({ node }) => node.type === 'FunctionDeclaration'));
}

function addIndirectUses(node: Node, { names, properties }: Globals): void {
  for (const name of propertiesReadBy(node)) properties.add(name);

  const string = stringOf(node);
  if (string === undefined) return;
  const isName = ONLY_A_NAME.test(string);
  if (!isName && !CODE.test(string)) return;
  const mayBeRun = !isName || names.has('eval');
  for (const word of wordsOf(string)) (mayBeRun ? names : properties).add(word);
}

/** `start`, for `window.start` and for `const { start } = window`. */
function propertiesReadBy(node: Node): string[] {
  if (node.type === 'MemberExpression' && !node.computed && isGlobalObject(node.object)) return [node.property.name];
  if (node.type === 'VariableDeclarator' && isGlobalObject(node.init)) return keysOf(node.id);
  if (node.type === 'AssignmentExpression' && isGlobalObject(node.right)) return keysOf(node.left);
  return [];
}

function keysOf(pattern: Node): string[] {
  if (pattern.type !== 'ObjectPattern') return [];
  const keys: string[] = [];
  for (const each of pattern.properties)
    if (each.type === 'Property' && each.key.type === 'Identifier') keys.push(each.key.name);
  return keys;
}

function stringOf(node: Node): string | undefined {
  if (node.type === 'TemplateElement') return node.value.cooked ?? undefined;
  return node.type === 'Literal' && typeof node.value === 'string' ? node.value : undefined;
}

function isGlobalObject(node: Node | null): boolean {
  const last = node?.type === 'MemberExpression' ? node.property : node;
  return last?.type === 'Identifier' && GLOBAL_OBJECT.test(last.name);
}

const wordsOf = (text: string): string[] => (text.match(WORD) ?? []).filter(({ length }) => length <= LONGEST_NAME);
