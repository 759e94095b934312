import type { AnyNode } from 'acorn';
import { parseScript } from './script.js';

const CALL = /(?<![\w$.])require\s*\(\s*["'`]/;
/** UMD files test for a loader, AMD modules are given one, and a bundler's output brings its own. */
const GUARDED = /typeof\s*\(?\s*(module|exports|define|require|process)\b|\bdefine\s*\(|\.require\b/;

/** A test for `require` further down does not save a file that starts by calling it. */
const AT_TOP = /(^|\*\/)(var|let|const)\s+[\w${}, ]+=\s*require\s*\(/m;

const isRequire = (node: AnyNode | null | undefined): boolean => node?.type === 'Identifier' && node.name === 'require';

/** Whether a script is a loader, which gives the page a `require`. */
export const definesRequire = (text: string): boolean =>
  /\brequirejs\b|\bfunction require\s*\(|(\.|\bvar\s+|^\s*)require\s*=[^=]/m.test(text);

/** Whether a script has a `require('…')` that would throw in a browser. */
export function callsUnguardedRequire(text: string): boolean {
  if (!CALL.test(text)) return false;
  const isGuarded = GUARDED.test(text);
  if (isGuarded && !AT_TOP.test(text)) return false;
  const { body } = parseScript(text);
  let isCalled = false;
  const pending: unknown[] = isGuarded ? body.filter(({ type }) => type === 'VariableDeclaration') : [...body];
  for (const each of pending) {
    if (typeof each !== 'object' || each === null) continue;
    const node = each as AnyNode;
    const isDeclared = ('params' in node && node.params.some(isRequire)) || ('id' in node && isRequire(node.id));
    if (isDeclared) return false;
    const mayBeSkipped = /^(Conditional|Logical|Function|ArrowFunction)Expression$/.test(node.type);
    if (node.type === 'TryStatement' || (isGuarded && mayBeSkipped)) continue;
    if (node.type === 'CallExpression' && isRequire(node.callee) && node.arguments[0]?.type !== 'ArrayExpression')
      isCalled = true;
    for (const child of Object.values(node)) pending.push(child);
  }
  return isCalled;
}
