import type { Pattern, Program, VariableDeclaration } from 'acorn';

function namesOf(pattern: Pattern | null): string[] {
  if (pattern?.type === 'Identifier') return [pattern.name];
  if (pattern?.type === 'ArrayPattern') return pattern.elements.flatMap(namesOf);
  if (pattern?.type === 'ObjectPattern')
    return pattern.properties.flatMap((each) => namesOf(each.type === 'Property' ? each.value : each));
  if (pattern?.type === 'RestElement') return namesOf(pattern.argument);
  return pattern?.type === 'AssignmentPattern' ? namesOf(pattern.left) : [];
}

export const declaredBy = ({ declarations }: VariableDeclaration): string[] =>
  declarations.flatMap(({ id }) => namesOf(id));

export function topLevelNames({ body }: Program): string[] {
  return body.flatMap((node) => (node.type === 'VariableDeclaration' ? declaredBy(node) : []));
}
