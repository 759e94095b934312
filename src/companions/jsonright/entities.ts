/** The names of an object's own fields. */
export function keysFrom(entity: object): string[] {
  return Object.keys(entity);
}

/** Without the names that look private: those that start with `_` or `$`. */
export function onlyRelevant(keys: Iterable<string>): string[] {
  return [...keys].filter((key) => !/^[_$]/.test(key));
}

export function excluding(unwanted: string | Iterable<string>, keys: Iterable<string>): string[] {
  const skipped = new Set(typeof unwanted === 'string' ? [unwanted] : unwanted);
  return [...keys].filter((key) => !skipped.has(key));
}

/** A plain object with some of an entity's fields. By default, those that do not look private, and never `password`. */
export function entityToObject(
  entity: object,
  keys: Iterable<string> = excluding('password', onlyRelevant(keysFrom(entity))),
): Record<string, unknown> {
  return Object.fromEntries(Array.from(keys, (key) => [key, (entity as Record<string, unknown>)[key]]));
}
