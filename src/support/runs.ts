/**
 * Cuts lists that overlap into runs: items that always come together, in one order. Every list keeps its order, and
 * no key is in two different runs, so the key of its first item tells a run that several lists share.
 */
export function cutIntoRuns<Item>(
  lists: readonly (readonly Item[])[],
  keyOf: (item: Item) => unknown = (item) => item,
): Item[][][] {
  const keyLists = lists.map((list) => list.map(keyOf));
  // For each key, its neighbour in every list, or undefined if it has none or they differ.
  const next = new Map<unknown, unknown>();
  const previous = new Map<unknown, unknown>();
  const note = (neighbours: typeof next, key: unknown, neighbour: unknown): void => {
    const isConsistent = !neighbours.has(key) || neighbours.get(key) === neighbour;
    neighbours.set(key, isConsistent ? neighbour : undefined);
  };
  for (const keys of keyLists) {
    for (const [index, key] of keys.entries()) {
      note(next, key, keys[index + 1]);
      note(previous, key, keys[index - 1]);
    }
  }

  return lists.map((list, listIndex) => {
    const keys = keyLists[listIndex] ?? [];
    const runs: Item[][] = [];
    for (const [index, item] of list.entries()) {
      const [before, key] = [keys[index - 1], keys[index]];
      const continuesRun = index > 0 && next.get(before) === key && previous.get(key) === before;
      if (continuesRun) runs.at(-1)?.push(item);
      else runs.push([item]);
    }
    return runs;
  });
}
