// Turns the names that a user gives into the bundles to work on.

import { type Declared, type Definitions, packageKey } from '../config/definitions.js';
import { suggest } from '../config/nearest.js';
import { listNames, type Names } from '../registry/deps-registry.js';
import { DefinitionError } from '../support/errors.js';

/** Splits at commas, unless the whole is a name. */
export function namesIn(names: Names, { registry }: Definitions): string[] {
  return [names].flat().flatMap((each) => (registry.has(each) ? [each] : listNames(each)));
}

/** The named bundles and packages with all that they require, in order. With no names, all but the mere parts of others. */
export function select(definitions: Definitions, names: Names = []): readonly Declared[] {
  const { registry, declared } = definitions;
  const asked = namesIn(names, definitions);
  if (asked.length === 0)
    return registry.summon(declared.filter((each) => !(each.kind === 'bundle' && each.part)).map(({ name }) => name));
  const keys = asked.map((name) => (registry.has(packageKey(name)) ? packageKey(name) : name));
  const unknown = keys.filter((key) => !registry.has(key));
  if (unknown.length === 0) return registry.summon(keys);
  const known = declared.map((each) => (each.kind === 'package' ? each.packageName : each.name));
  throw new DefinitionError(
    unknown.map((name) => ({ message: `unknown bundle "${name}"`, cure: suggest(name, known) })),
  );
}
