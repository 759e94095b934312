/** For `filter`, to drop what is absent from a list and from its type. */
export const isPresent = <T>(value: T | undefined | null): value is T => value !== undefined && value !== null;

/** Adds a value to the list under a key, and starts the list if there is none. */
export function append<Key, Value>(lists: Map<Key, Value[]>, key: Key, value: Value): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}
