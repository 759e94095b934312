import { dottedNameOf, walk } from './nodes.js';
import { parseModule } from './parsers.js';

const MAY_HAVE_ONE = /\b__webpack_\w+__|\brequire\.(ensure|include)\b|(?<![\w$.])global\s*[.[]/;
const NAME = /^(global|__webpack_\w+__|require\.(ensure|include))$/;

/** The names that only webpack defines, each with where it is first used. One that the code tests for or declares is left out. */
export function webpackNamesIn(code: string): [name: string, offset: number][] {
  if (!MAY_HAVE_ONE.test(code)) return [];
  const uses = new Map<string, number>();
  const harmless = new Set<string>();
  walk(parseModule(code, 'js'), (node, parent) => {
    const name = dottedNameOf(node) ?? '';
    if (!NAME.test(name) || (parent?.type === 'MemberExpression' && parent.property === node)) return;
    const isUse = /^(Member|Call|Assignment)Expression$/.test(parent?.type ?? '');
    if (!isUse) harmless.add(name);
    else if (!uses.has(name)) uses.set(name, node.start);
  });
  return [...uses].filter(([name]) => !harmless.has(name));
}
