import fs from 'node:fs';
import { join } from 'node:path';
import {
  entityToObject,
  excluding,
  jsonright,
  keysFrom,
  onlyRelevant,
  pivot,
  register,
  unpivot,
} from 'assetwright/jsonright';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { newTab } from './support/browser.ts';
import { REPOSITORY, Site } from './support/site.ts';
import { withChromium } from './support/tools.ts';

class User {
  _session = 1;
  password = 'x';
  posts = [];
  constructor(id) {
    this.id = id;
  }
}
class Admin extends User {}

register(User, (user, context, features) =>
  features.has('posts')
    ? { id: user.id, posts: user.posts.map(({ author }) => jsonright({ author }, context)) }
    : { id: user.id, me: user.id === context?.viewer },
);

test('encoders are found along the prototype chain, and get the context and the features', () => {
  const admin = new Admin(2);
  admin.posts = [{ author: admin }];
  expect(jsonright(new Set([new User(1), admin]), { viewer: 2 })).toEqual([
    ['id', 1, 2],
    ['me', false, true],
  ]);
  expect(jsonright(admin, { viewer: 2 }, ['posts'])).toEqual({ id: 2, posts: [['author', { id: 2, me: true }]] });
});

test('built-in types', () => {
  const shared = { a: undefined };
  expect(
    jsonright([1, 'a', null, 2n ** 64n, new Date(0), Buffer.from([0, 255]), new Map([[1, [shared, shared]]]), []]),
  ).toEqual([1, 'a', null, '18446744073709551616', '1970-01-01T00:00:00.000Z', 'AP8=', { 1: [['a', null, null]] }, []]);
});

test('what cannot be encoded is a clear error', () => {
  const loop = { list: [] };
  loop.list.push(loop);
  expect(() => jsonright(loop)).toThrow('value.list[0] refers back');
  expect(() => jsonright({ rows: [{ a: 1 }, { b: 1 }] })).toThrow(
    'value.rows: the rows have different fields: row 1 lacks "a"',
  );
  expect(() => jsonright({ at: new URL('http://127.0.0.1') })).toThrow('value.at is a URL, which has no encoder');
  expect(() => pivot([{}, {}])).toThrow('no fields');
  expect(() => unpivot([['a', 1], ['b']])).toThrow('not as long');
});

test('the helpers leave out what looks private', () => {
  expect(entityToObject(new User(1))).toEqual({ id: 1, posts: [] });
  expect(entityToObject(new User(1), excluding(['posts'], onlyRelevant(keysFrom(new User(1)))))).toEqual({
    id: 1,
    password: 'x',
  });
});

test('any table survives the round trip, __proto__ as data', () => {
  const keys = fc.uniqueArray(fc.oneof(fc.string(), fc.constantFrom('__proto__', 'constructor', '0')), {
    minLength: 1,
    maxLength: 5,
  });
  const tables = keys.chain((names) =>
    fc.array(
      fc
        .tuple(...names.map(() => fc.jsonValue()))
        .map((values) => Object.fromEntries(names.map((name, n) => [name, values[n]]))),
    ),
  );
  fc.assert(
    fc.property(tables, (rows) => {
      expect(JSON.stringify(unpivot(JSON.parse(JSON.stringify(pivot(rows)))))).toBe(JSON.stringify(rows));
    }),
    { seed: 8 },
  );
  expect(JSON.stringify(jsonright(JSON.parse('{"__proto__":{"a":1}}')))).toBe('{"__proto__":{"a":1}}');
});

test('the filter pivots a data file, and keeps every digit', async () => {
  const site = new Site(
    {
      'd.json': '{ "rows": [{ "id": 12345678901234567890, "v": [{ "a": 1.0 }] }, { "v": null, "id": 2 }] }',
      'bad.json': '\n[{ "a": 1 }, { "b": 2 }]',
    },
    {
      app: { contents: 'd.json', filters: 'jsonright', output: 'gen/d.json' },
      bad: { contents: 'bad.json', filters: 'jsonright', output: 'gen/bad.json' },
    },
  );
  expect((await site.run('build')).err).toMatch(/bad\.json:2:1: the rows have different fields/);
  expect(site.published()).toBe('{"rows":[["id",12345678901234567890,2],["v",[{"a":1.0}],null]]}');
});

withChromium('in a browser', () => {
  test('it runs as it is', async () => {
    const { tab } = await newTab();
    const url = `data:text/javascript;base64,${fs.readFileSync(join(REPOSITORY, 'dist/jsonright.js'), 'base64')}`;
    expect(
      await tab.evaluate(`import("${url}").then((m) => m.unpivot(m.jsonright([{ b: new Uint8Array([1]) }])))`),
    ).toEqual([{ b: 'AQ==' }]);
  });
});
