import { DepsRegistry } from 'assetwright';
import fc from 'fast-check';
import { expect, test } from 'vitest';

function closed(items) {
  const registry = new DepsRegistry();
  for (const item of items) registry.admit(item);
  registry.close();
  return registry;
}

const namesOf = (items) => items.map(({ name }) => name);

test('takes declarations in any order, as lists or strings', () => {
  const registry = closed([
    { name: 'form', deps: 'ui, base' },
    { name: 'zoom' },
    { name: 'ui', deps: ['base'] },
    { name: 'base' },
  ]);
  expect(namesOf(registry.summon('zoom, form,ui'))).toEqual(['zoom', 'base', 'ui', 'form']);
  expect(registry.summon(['form'])).toBe(registry.summon('form'));
});

test('refuses duplicates, late declarations, early summons and unknown names', () => {
  const open = new DepsRegistry();
  open.admit({ name: 'a' });
  expect(() => open.admit({ name: 'a' })).toThrow('already declared');
  expect(() => open.summon('a')).toThrow('close');
  expect(() => closed([]).admit({ name: 'a' })).toThrow('closed');
  expect(() => closed([]).summon('a')).toThrow('a is not declared');
  expect(() =>
    closed([
      { name: 'a', deps: 'b, x' },
      { name: 'b', deps: 'a' },
    ]),
  ).toThrow(/a depends on x[\s\S]*a → b → a/);
});

test('a long ladder, with more paths than could ever be walked, is ordered', () => {
  const size = 50_000;
  const ladder = Array.from({ length: size }, (_, n) => ({
    name: `${n}`,
    deps: [n + 1, n + 2].filter((next) => next < size).map(String),
  }));
  expect(namesOf(closed(ladder).summon('0'))).toEqual(namesOf(ladder).reverse());
});

test('the memo is bounded', () => {
  const registry = closed(Array.from({ length: 2000 }, (_, n) => ({ name: `${n}` })));
  const first = registry.summon('0');
  for (let n = 1; n < 2000; n++) registry.summon(`${n}`);
  expect(registry.summon('0')).not.toBe(first);
});

test('any acyclic graph: all that is needed, once, requirements first', () => {
  const graphs = fc
    .array(fc.array(fc.nat()), { minLength: 1, maxLength: 20 })
    .map((lists) => lists.map((list, n) => ({ name: `${n}`, deps: n ? list.map((each) => `${each % n}`) : [] })));
  fc.assert(
    fc.property(graphs, fc.array(fc.nat()), (items, picks) => {
      const asked = picks.map((pick) => `${pick % items.length}`);
      const needed = new Set(asked);
      for (const name of needed) for (const dep of items[name].deps) needed.add(dep);
      const order = namesOf(closed(items.toReversed()).summon(asked));
      expect(order.toSorted()).toEqual([...needed].sort());
      for (const name of order)
        for (const dep of items[name].deps) expect(order.indexOf(dep)).toBeLessThan(order.indexOf(name));
    }),
    { seed: 1 },
  );
});
