import { pivot } from '../companions/jsonright/pivot.js';
import type { FilterContext } from '../config/filter.js';
import { AssetError, locateOffset, messageOf } from '../support/errors.js';
import { loadLibrary } from '../support/packages.js';
import { COMPILING, defineFilter } from './define.js';

type Node = import('jsonc-parser').Node;

/** Pivots a file that holds a list of objects, or the lists in a file that holds an object. */
export const jsonright = defineFilter({
  name: 'jsonright',
  options: {},
  create: () => ({
    ...COMPILING,
    keepsType: true,
    accepts: ({ origin }) => /\.json$/i.test(origin.name),
    input: pivotFile,
  }),
});

function pivotFile(text: string, { source }: FilterContext): string {
  const jsonc = loadLibrary<typeof import('jsonc-parser')>('jsonc-parser');
  const errors: import('jsonc-parser').ParseError[] = [];
  const tree = jsonc.parseTree(text, errors, { disallowComments: true });
  const refuse = (message: string, offset: number, cure: string): AssetError =>
    new AssetError({ message, cure, location: locateOffset(source, text, offset) });
  if (!tree || errors[0])
    throw refuse(
      'the file is not valid JSON',
      errors[0]?.offset ?? 0,
      'JSON allows no comments and no trailing commas.',
    );

  // Values are copied as they are written, so that no number loses a digit.
  const membersOf = (node: Node): [string, Node][] =>
    (node.children ?? []).map(({ children = [] }) => [children[0]?.value, children[1] as Node]);
  const objectOf = (node: Node, each: (value: Node) => string): string =>
    `{${membersOf(node).map(([key, value]) => `${JSON.stringify(key)}:${each(value)}`)}}`;
  const compact = (node: Node): string => {
    if (node.type === 'object') return objectOf(node, compact);
    if (node.type === 'array') return `[${node.children?.map(compact)}]`;
    return text.slice(node.offset, node.offset + node.length);
  };
  const pivoted = (node: Node): string => {
    if (node.type === 'object') return objectOf(node, pivoted);
    const rows = node.children ?? [];
    if (node.type !== 'array' || !rows.every(({ type }) => type === 'object')) return compact(node);
    try {
      const columns = pivot(
        rows.map((row) => Object.fromEntries(membersOf(row).map(([key, value]) => [key, compact(value)]))),
      );
      return `[${columns.map(([key, ...values]) => `[${[JSON.stringify(key), ...values]}]`)}]`;
    } catch (error) {
      throw refuse(messageOf(error), node.offset, 'Give every row the same fields; null can stand for a missing one.');
    }
  };
  return pivoted(tree);
}
