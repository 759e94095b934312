import { type Node, walk } from './nodes.js';
import { type Language, parseModule } from './parsers.js';

/** Whether a file has a `React` of its own, or uses a global one. A type such as `React.FC` is neither. */
export function namesReact(code: string, language: Language): boolean {
  if (!code.includes('React')) return false;
  const imported = new Set<string>();
  const used = new Set<string>();
  walk(parseModule(code, language), (node) => {
    if (node.type === 'ImportDeclaration' && node.importKind !== 'type')
      for (const { local } of node.specifiers) imported.add(local.name);
    for (const each of valuesUsedBy(node)) if (each?.type === 'Identifier') used.add(each.name);
  });
  // A page that has ReactDOM as a global has React as one too.
  const usesGlobalDom = used.has('ReactDOM') && !imported.has('ReactDOM');
  return imported.has('React') || used.has('React') || usesGlobalDom;
}

function valuesUsedBy(node: Node): (Node | null)[] {
  if (node.type === 'MemberExpression') return [node.object];
  return node.type === 'VariableDeclarator' ? [node.id, node.init] : [];
}
