// The signs of CommonJS and AMD, in classic scripts and in the packages that modules import.

import type { AnyNode } from 'acorn';
import { parseScript } from './parsers.js';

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

/** Whether a file looks for an AMD loader, as a UMD file does first. */
export function asksForAmd(text: string): boolean {
  return (
    /typeof\s*\(?\s*define\b/.test(text) &&
    /\b(exports|module)\b/.test(text) &&
    !/\b(let|const|class|function|as|import)\s+define\b|[{,]\s*define\s*[,}][^;]*\bfrom\b/.test(text)
  );
}

/** Whether a file needs `require` or `module`, with no check for a browser that has neither. */
export const isCommonJs = (text: string): boolean =>
  /\brequire\s*\(\s*["']|\bmodule\.exports\b|^exports\./m.test(text) &&
  !/typeof\s*\(?\s*(module|exports|define|require)\b|^\s*[!(]\s*(function|\()/m.test(text);

const DEFAULT_IMPORT = /^[ \t]*import\s+(?!type\s)([\w$]+)\s*(?:,[^"';]*?)?\s+from\s*["']([@\w][^"']*)["']/gm;

/** Of packages. */
export function defaultImportsIn(code: string): { name: string; specifier: string; start: number }[] {
  const matches = code.matchAll(DEFAULT_IMPORT);
  return Array.from(matches, ({ 1: name = '', 2: specifier = '', index }) => ({ name, specifier, start: index }));
}

/** The file that a package's short entry passes on, as in `module.exports = require('./dist')`. */
export function reexportedBy(code: string): string | undefined {
  return code.length < 2000
    ? /\bmodule\.exports\s*=\s*require\(["'](\.[^"']*)["']\)\s*;?\s*(\}|$)/m.exec(code)?.[1]
    : undefined;
}

/** Whether it was compiled from an ES module with a default export, and does not make that its whole export too. */
export function setsDefaultExport(code: string): boolean {
  if (/\bmodule\.exports\s*=\s*__toCommonJS\(/.test(code)) return /^\s+default: \(\) =>/m.test(code);
  const isMarked = /(?<![.\w])(module\.)?exports(\.__esModule\s*=|,\s*["']__esModule)/.test(code);
  const hasDefault = /(?<![.\w])(module\.)?exports(\.default\s*=|\[["']default["']\]\s*=|,\s*["']default["'])/.test(
    code,
  );
  return isMarked && hasDefault && !/\bmodule\.exports\s*=[^=]/.test(code);
}
