/**
 * Cuts lists that overlap into runs: items that always come together, in one order. Every list keeps its order, and
 * no item is in two runs. Gives each list as its runs; a run that two lists share is one object.
 */
export function cutIntoRuns<Item>(lists: readonly (readonly Item[])[]): Item[][][] {
  // For each item, its neighbour in every list, or undefined if it has none or they differ.
  const [next, previous] = [new Map<Item, Item | undefined>(), new Map<Item, Item | undefined>()];
  const note = (neighbours: typeof next, item: Item, neighbour: Item | undefined): void =>
    void neighbours.set(item, !neighbours.has(item) || neighbours.get(item) === neighbour ? neighbour : undefined);
  for (const list of lists) {
    for (const [index, item] of list.entries()) {
      note(next, item, list[index + 1]);
      note(previous, item, list[index - 1]);
    }
  }

  const runs = new Map<Item, Item[]>();
  const runFrom = (first: Item): Item[] => {
    const run = [first];
    for (const item of run) {
      const following = next.get(item);
      if (following !== undefined && previous.get(following) === item) run.push(following);
    }
    runs.set(first, run);
    return run;
  };
  return lists.map((list) => {
    const own: Item[][] = [];
    for (let index = 0; index < list.length; index += own.at(-1)?.length ?? 1) {
      const first = list[index] as Item;
      own.push(runs.get(first) ?? runFrom(first));
    }
    return own;
  });
}
