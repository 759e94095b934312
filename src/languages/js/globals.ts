// The globals that a classic script may touch. Where that is in doubt, a name counts.

import type { Program } from 'acorn';
import type { Scope } from 'eslint-scope';
import { loadLibrary } from '../../support/packages.js';
import { type Node, walk } from './nodes.js';

export interface Globals {
  /** Declared at its top level, or written where none of its own scopes declares them. */
  names: Set<string>;
  /** Read from the global object, or perhaps set on it. It holds functions and `var`s, but no `const`, `let` or class. */
  properties: Set<string>;
  /** As in `"Site" in window`, which sees a `var` that has no value yet. */
  tested: Set<string>;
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
    const globals = { names: namesInScopes(program), properties: new Set<string>(), tested: new Set<string>() };
    walk(program as unknown as Node, (node) => addIndirectUses(node, globals));
    return globals;
  } catch (error) {
    // A sum of thousands of strings nests too deep for the stack.
    if (!(error instanceof RangeError)) throw error;
    const words = new Set(wordsOf(text));
    return { names: words, properties: words, tested: words };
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

function addIndirectUses(node: Node, { names, properties, tested }: Globals): void {
  const property = propertyOf(node);
  if (property !== undefined) properties.add(property);
  for (const name of testedBy(node)) tested.add(name);

  const string = stringOf(node);
  if (string === undefined) return;
  const isName = ONLY_A_NAME.test(string);
  if (!isName && !CODE.test(string)) return;
  const mayBeRun = !isName || names.has('eval');
  for (const word of wordsOf(string)) (mayBeRun ? names : properties).add(word);
}

/**
 * `start`, for `window.start`, `root.start = f` and `{ start: f }`. The last two count for any object, since `root` may
 * be the global one, and keys may be copied to it or taken from it.
 */
function propertyOf(node: Node): string | undefined {
  if (node.type === 'Property') return node.computed ? undefined : nameOf(node.key);
  const member = node.type === 'AssignmentExpression' ? node.left : node;
  if (member.type !== 'MemberExpression' || member.computed) return undefined;
  const isSetOnAlias = member !== node && /^(Identifier|ThisExpression)$/.test(member.object.type);
  return isSetOnAlias || GLOBAL_OBJECT.test(nameOf(member.object) ?? '') ? member.property.name : undefined;
}

function testedBy(node: Node): string[] {
  let operands: Node[] = [];
  if (node.type === 'BinaryExpression' && node.operator === 'in') operands = [node.left];
  if (node.type === 'CallExpression' && isOwnTest(node.callee)) operands = node.arguments;
  return operands.map(stringOf).filter((name) => name !== undefined);
}

function isOwnTest(callee: Node): boolean {
  const method = callee.type === 'MemberExpression' && nameOf(callee) === 'call' ? callee.object : callee;
  return /^hasOwn(Property)?$/.test(nameOf(method) ?? '');
}

/** `c`, for `c` and for `a.b.c`. */
function nameOf(node: Node): string | undefined {
  const last = node.type === 'MemberExpression' ? node.property : node;
  return last.type === 'Identifier' ? last.name : undefined;
}

function stringOf(node: Node): string | undefined {
  if (node.type === 'TemplateElement') return node.value.cooked ?? undefined;
  return node.type === 'Literal' && typeof node.value === 'string' ? node.value : undefined;
}

const wordsOf = (text: string): string[] => (text.match(WORD) ?? []).filter(({ length }) => length <= LONGEST_NAME);
