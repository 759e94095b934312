import type { Node, Program } from 'acorn';
import MagicString from 'magic-string';
import { declaredBy } from './declarations.js';

/**
 * Puts the script in a block that holds the helpers. The script's own names must stay global, so they are declared
 * outside the block and assigned inside it; functions first, as hoisting had them.
 */
export function hideHelpers(text: string, { body }: Program, helpers: ReadonlySet<string>): MagicString {
  const edited = new MagicString(text);
  const outside = { var: new Set<string>(), let: new Set<string>() };
  const statements = body.filter((node) => !('directive' in node));
  const top = statements[0]?.start ?? 0;
  const assign = (node: Node, name: string): void => {
    edited.prependRight(node.start, `${name} = `).appendLeft(node.end, ';\n');
  };
  let leading = true;
  let hoistTo = top;
  for (const node of statements) {
    leading &&= node.type === 'FunctionDeclaration';
    if (node.type === 'FunctionDeclaration') {
      outside.var.add(node.id.name);
      // Without its own name, a call to itself goes through the global, as it did.
      edited.remove(node.id.start, node.id.end);
      assign(node, node.id.name);
      if (leading) hoistTo = node.end;
      else edited.move(node.start, node.end, hoistTo);
    } else if (node.type === 'ClassDeclaration') {
      outside.let.add(node.id.name);
      assign(node, node.id.name);
    } else if (node.type === 'VariableDeclaration') {
      const names = declaredBy(node);
      if (node.kind === 'var' && !names.some((name) => helpers.has(name))) continue;
      for (const name of names) if (!helpers.has(name)) outside[node.kind === 'var' ? 'var' : 'let'].add(name);
      edited
        .update(node.start, node.start + node.kind.length, '(')
        .appendLeft(node.declarations.at(-1)?.end ?? node.end, ')');
    }
  }
  const declare = (kind: string, names: ReadonlySet<string>): string =>
    names.size > 0 ? `${kind} ${[...names].join(', ')};\n` : '';
  return edited
    .appendLeft(top, `${declare('var', outside.var)}${declare('let', outside.let)}{\n${declare('let', helpers)}`)
    .append('\n}\n');
}
