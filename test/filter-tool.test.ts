import {
  FileHunk,
  FilterTool,
  MemoryHunk,
  MoreThanOneFilterError,
  merge,
  mergeFilters,
  selectFilters,
  UrlHunk,
} from 'assetwright';
import { expect, test, vi } from 'vitest';
import { listen } from './support/server.ts';
import { Site } from './support/site.ts';

test('hunks of each kind merge, and the result remembers its parts', async () => {
  const server = await listen((_, response) => response.end('url'));
  const parts = [
    new FileHunk(new Site({ 'a.txt': '\ufefffile' }).path('a.txt')),
    await UrlHunk.fetch(server.origin),
    new MemoryHunk('memory'),
  ];
  expect(merge(parts, ' + ')).toMatchObject({ text: 'file + url + memory', parts });
  expect(new MemoryHunk('same').id).toBe(new MemoryHunk(Buffer.from('same')).id);
});

test('a piecewise filter runs only on the parts that changed, also in a later process', async () => {
  const cache = new Site().path('cache');
  const output = vi.fn((text) => text.toUpperCase());
  const filters = [{ name: 'upper', version: 1, piecewise: true, output }];
  const upper = async (options, ...texts) =>
    (await new FilterTool(options).apply(merge(texts.map((text) => new MemoryHunk(text))), filters, 'output')).text;
  expect([
    await upper({ cache }, 'a', 'b'),
    await upper({ cache }, 'a', 'c'),
    await upper({ cache, noCacheRead: true }, 'a'),
  ]).toEqual(['A\nB', 'A\nC', 'A']);
  expect(output.mock.calls.map(([text]) => text)).toEqual(['a', 'b', 'c', 'a']);
});

test('concat is for one filter only', async () => {
  const [tool, hunks] = [new FilterTool(), [new MemoryHunk('a'), new MemoryHunk('b')]];
  const filter = (name) => ({ name, concat: (all) => all.map(({ text }) => text).join(name) });
  expect((await tool.concat(hunks, [filter('-')])).text).toBe('a-b');
  expect(await tool.concat(hunks, [])).toBeUndefined();
  await expect(tool.concat(hunks, [filter('-'), filter('+')])).rejects.toThrow(MoreThanOneFilterError);
});

test('mergeFilters drops duplicates, and selectFilters goes by the debug level', () => {
  const [a, b, c] = [{ name: 'a' }, { name: 'b', maxDebugLevel: 'merge' }, { name: 'c', maxDebugLevel: true }];
  expect(mergeFilters([b, a], [a, c])).toEqual([b, a, c]);
  expect([false, 'merge', true].map((level) => selectFilters([a, b, c], level))).toEqual([[a, b, c], [b, c], [c]]);
});
