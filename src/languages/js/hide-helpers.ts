import type { Node, Program } from 'acorn';
import MagicString from 'magic-string';
import { declaredBy, topLevelNames } from './declarations.js';
import { parseScript } from './parsers.js';

/** esbuild starts each top-level statement on a line, and each name that it makes up has an underscore. */
export const mayDeclareHelpers = (lowered: string): boolean => /^(var|let|const) (.*_|\{$)/m.test(lowered);

/**
 * Keeps the helpers that esbuild added to a script from becoming globals. Gives nothing if it added none.
 * `unlowered` is the source as plain JavaScript, which shows the names that are the script's own.
 */
export function withHelpersHidden(lowered: string, source: string, unlowered: string): MagicString | undefined {
  const program = tryParse(lowered);
  if (!program) return undefined;
  const plain = tryParse(unlowered);
  const own = plain && new Set(topLevelNames(plain));
  const words = new Set(source.match(/[\p{ID_Continue}$]+/gu));
  const isAdded = (name: string): boolean => !words.has(name) || own?.has(name) === false;
  const helpers = new Set(topLevelNames(program).filter((name) => name.includes('_') && isAdded(name)));
  return helpers.size > 0 ? hideHelpers(lowered, program, helpers) : undefined;
}

/** What is not a script is a module, whose top level is its own. */
function tryParse(text: string): Program | undefined {
  try {
    return parseScript(text);
  } catch {
    return undefined;
  }
}

/**
 * Puts the script in a block that holds the helpers. The script's own names must stay global, so they are declared
 * outside the block and assigned inside it; functions first, as hoisting had them.
 */
function hideHelpers(text: string, { body }: Program, helpers: ReadonlySet<string>): MagicString {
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
