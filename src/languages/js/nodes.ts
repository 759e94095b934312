import type { ESTree } from 'rolldown/utils';

export type Node = ESTree.Node;

/** Visits each node before its children. */
export function walk(node: Node, visit: (node: Node, parent?: Node) => void, parent?: Node): void {
  visit(node, parent);
  for (const value of Object.values(node)) {
    if (Array.isArray(value)) {
      for (const child of value) if (child?.type) walk(child, visit, node);
    } else if (value?.type && typeof value.start === 'number') walk(value, visit, node);
  }
}

/** A chain of names such as `import.meta.env.MODE`, if the node is one. */
export function dottedNameOf(node: Node | null | undefined): string | undefined {
  if (node?.type === 'Identifier') return node.name;
  if (node?.type === 'MetaProperty') return `${node.meta.name}.${node.property.name}`;
  if (node?.type !== 'MemberExpression' || node.computed) return undefined;
  const object = dottedNameOf(node.object);
  return object && `${object}.${dottedNameOf(node.property)}`;
}

/** The fixed texts of a string, a template or a sum of such, with a gap between each two for what is computed. */
export function textPartsOf(node: Node | null | undefined): string[] {
  if (node?.type === 'Literal' && typeof node.value === 'string') return [node.value];
  if (node?.type === 'TemplateLiteral') return node.quasis.map(({ value }) => value.cooked ?? '');
  if (node?.type !== 'BinaryExpression' || node.operator !== '+') return ['', ''];
  const [left, [first = '', ...rest]] = [textPartsOf(node.left), textPartsOf(node.right)];
  return [...left.slice(0, -1), left.at(-1) + first, ...rest];
}

/** The value of a literal, or of a list or an object of them. Undefined for anything that is computed. */
export function literalOf(node: Node | null | undefined): unknown {
  if (node?.type === 'Literal') return node.value;
  if (node?.type === 'TemplateLiteral') return node.expressions.length === 0 ? textPartsOf(node)[0] : undefined;
  if (node?.type === 'TSAsExpression') return literalOf(node.expression);
  if (node?.type === 'ArrayExpression') {
    const items = node.elements.map(literalOf);
    return items.includes(undefined) ? undefined : items;
  }
  if (node?.type !== 'ObjectExpression') return undefined;
  const entries = node.properties.map((each) =>
    each.type === 'Property' && !each.computed
      ? [dottedNameOf(each.key) ?? literalOf(each.key), literalOf(each.value)]
      : [],
  );
  return entries.some(([, value]) => value === undefined) ? undefined : Object.fromEntries(entries);
}
