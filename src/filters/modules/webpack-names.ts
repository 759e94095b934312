// Names that only webpack defines. They build, and then throw in the browser.

import { dottedNameOf, parseModule, walk } from '../../languages/js/syntax.js';
import { locateOffset } from '../../support/errors.js';
import { type ModuleBuild, nameOfId } from './build.js';
import { locateInSource } from './messages.js';

const MAY_HAVE_ONE = /\b__webpack_\w+__|\brequire\.(ensure|include)\b|(?<![\w$.])global\s*[.[]/;

function cureOf(name: string): string | undefined {
  if (name === 'global') return "Write globalThis, or add this to the filter: define: { global: 'globalThis' }.";
  if (name === '__webpack_public_path__') return 'Remove it. Chunks and images are found from the URL of the script.';
  if (/^require\.(ensure|include)$/.test(name)) return 'Write import("./file.js").';
  return /^__webpack_\w+__$/.test(name) ? 'Remove it.' : undefined;
}

/** Code that tests for a name with `typeof`, or declares it, is left alone. */
export function warnOfWebpackNames(code: string, id: string, build: ModuleBuild): void {
  if (!MAY_HAVE_ONE.test(code)) return;
  const uses = new Map<string, number>();
  const harmless = new Set(Object.keys(build.define));
  walk(parseModule(code, 'js'), (node, parent) => {
    const name = dottedNameOf(node) ?? '';
    if (!cureOf(name) || (parent?.type === 'MemberExpression' && parent.property === node)) return;
    const isUse = /^(Member|Call|Assignment)Expression$/.test(parent?.type ?? '');
    if (!isUse) harmless.add(name);
    else if (!uses.has(name)) uses.set(name, node.start);
  });
  for (const [name, start] of uses) {
    if (harmless.has(name)) continue;
    const { line = 1, column = 1 } = locateOffset(nameOfId(id, build), code, start);
    const location = locateInSource(id, line, column - 1, build);
    build.context.warn(`${name} is webpack's, and is not defined in the browser`, location, cureOf(name));
  }
}
