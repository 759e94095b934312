// Signs of how an ES module and a CommonJS package fit together. They only lead to warnings, so the text is enough.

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
