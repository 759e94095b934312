import type { AnyNode } from 'acorn';
import { parseScript } from './script.js';

const CALL = /(?<![\w$.])require\s*\(\s*["'`]/;
/** UMD files test for a loader, AMD modules are given one, and a bundler's output brings its own. */
const GUARDED = /typeof\s*\(?\s*(module|exports|define|require|process)\b|\bdefine\s*\(|\.require\b/;

const isRequire = (node: AnyNode | null | undefined): boolean => node?.type === 'Identifier' && node.name === 'require';

/** Whether a script is a loader, which gives the page a `require`. */
export const definesRequire = (text: string): boolean =>
  /\brequirejs\b|\bfunction require\s*\(|(\.|\bvar\s+|^\s*)require\s*=[^=]/m.test(text);

/** Whether a script has a `require('…')` that would throw in a browser. */
export function callsUnguardedRequire(text: string): boolean {
  if (!CALL.test(text) || GUARDED.test(text)) return false;
  let isCalled = false;
  const pending: unknown[] = [parseScript(text)];
  for (const each of pending) {
    if (typeof each !== 'object' || each === null) continue;
    const node = each as AnyNode;
    const isDeclared = ('params' in node && node.params.some(isRequire)) || ('id' in node && isRequire(node.id));
    if (isDeclared) return false;
    if (node.type === 'TryStatement') continue;
    if (node.type === 'CallExpression' && isRequire(node.callee) && node.arguments[0]?.type !== 'ArrayExpression')
      isCalled = true;
    for (const child of Object.values(node)) pending.push(child);
  }
  return isCalled;
}
