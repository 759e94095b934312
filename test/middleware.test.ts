import { gunzipSync } from 'node:zlib';
import { assets } from 'assetwright/middleware';
import express from 'express';
import { describe, expect, test, vi } from 'vitest';
import { get, listen } from './support/server.ts';
import { css, js, Site } from './support/site.ts';

/** A plain node:http server whose only page lists the URLs of `app`. */
async function serving(options) {
  const middleware = assets(options);
  const { origin } = await listen((request, response) =>
    middleware(request, response, (error) => {
      if (error || request.url !== '/') return response.writeHead(error ? 500 : 404).end();
      request.page[options.kind ?? 'lib']('app');
      response.end([...request.page.css.urls, ...request.page.lib.urls].join());
    }),
  );
  return (...args) => get(origin, ...args);
}

describe('in production', () => {
  async function deployed() {
    const site = new Site(
      { 'a.js': 'one("é")', 'secret.txt': 'x' },
      { app: js(['a.js']), plain: { contents: 'a.js', output: 'gen/a b.js' } },
      { compress: true, sourceMaps: 'hidden' },
    );
    await site.build();
    site.remove('../assets.config.ts');
    return { site, request: await serving({ production: true, manifest: site.path('assets-manifest.json') }) };
  }

  test('serves with the type, an ETag, and immutable for versioned URLs only', async () => {
    const { site, request } = await deployed();
    const url = (await request('/')).text;
    const { headers, text } = await request(url);
    expect(text).toBe(site.published());
    expect(headers).toMatchObject({
      'content-type': 'text/javascript; charset=utf-8',
      'cache-control': 'public, max-age=31536000, immutable',
      vary: 'Accept-Encoding',
    });
    expect(await request(url, { 'if-none-match': `"x", W/${headers.etag}` })).toMatchObject({ status: 304, text: '' });
    expect(await request(url, {}, 'HEAD')).toMatchObject({
      text: '',
      headers: { 'content-length': headers['content-length'] },
    });
    const [queried] = site.manifest.bundles.plain.urls;
    const controls = await Promise.all(
      [queried, queried.replace(/\?.*/, ''), `${queried}0`].map(
        async (each) => (await request(each)).headers['cache-control'],
      ),
    );
    expect(controls).toEqual([headers['cache-control'], 'no-cache', 'no-cache']);
  });

  test('sends the precompressed variant that is asked for', async () => {
    const { site, request } = await deployed();
    const replies = await Promise.all(
      ['gzip, br', 'br;q=0, *', 'identity'].map((accepted) =>
        request(site.manifest.bundles.app.urls[0], { 'accept-encoding': accepted }),
      ),
    );
    expect(replies.map(({ headers }) => headers['content-encoding'])).toEqual(['br', 'gzip', undefined]);
    expect([gunzipSync(replies[1].body).toString(), new Set(replies.map(({ headers }) => headers.etag)).size]).toEqual([
      site.published(),
      3,
    ]);
  });

  test('serves nothing that was not published', async () => {
    const { site, request } = await deployed();
    const [url] = site.manifest.bundles.app.urls;
    for (const path of [
      '/static/secret.txt',
      '/static/a.js',
      '/static/assets-manifest.json',
      `${url}.map`,
      '/static/gen/../secret.txt',
      '/static/gen/%2e%2e/secret.txt',
      '/static/%',
      `${url}%00`,
    ]) {
      expect([path, (await request(path)).status]).toEqual([path, 404]);
    }
    expect((await request(url, {}, 'POST')).status).toBe(404);
  });

  test('follows a new manifest, and still serves the last one', async () => {
    const { site, request } = await deployed();
    const before = (await request('/')).text;
    await site
      .write('a.js', 'two()')
      .configure({ app: js(['a.js']) })
      .build();
    expect([(await request((await request('/')).text)).text, (await request(before)).status]).toEqual(['two()', 200]);
  });

  test('a missing manifest stops the start', () => {
    expect(() => assets({ production: true, manifest: new Site().path('none.json') })).toThrow('Run "assets build"');
  });
});

describe('in development', () => {
  test('builds on demand, once for concurrent requests, and shows a failure', async () => {
    const site = new Site({ 'a.js': 'one()' });
    const input = vi.fn((text) => text);
    const request = await serving({
      environment: site.environment({ app: js(['a.js'], { filters: [{ name: 'counted', input }] }) }),
    });
    const pages = await Promise.all(Array.from({ length: 8 }, () => request('/')));
    expect([new Set(pages.map(({ text }) => text)).size, input.mock.calls.length]).toEqual([1, 1]);
    site.write('a.js', 'var = "<b>"');
    expect(await request('/')).toMatchObject({
      status: 500,
      text: expect.stringContaining('a.js:1:5'),
      headers: { 'content-type': 'text/plain; charset=utf-8' },
    });
    site.write('a.js', 'two()');
    expect((await request((await request('/')).text)).text).toBe('two()');
  });

  test('prints each warning once', async () => {
    const site = new Site({ 'a.css': 'a{background:url(gone.png)}' });
    const environment = site.environment({ app: css(['a.css']) });
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
    const request = await serving({ environment, kind: 'css' });
    await request((await request('/')).text);
    expect(warn.mock.calls).toEqual([[expect.stringMatching(/a\.css:1.*gone\.png/s)]]);
    warn.mockRestore();
  });

  test('in debug, serves the listed sources and what they refer to, and no other', async () => {
    const site = new Site({
      'c/a.css': '@import "b.css";',
      'c/b.css': 'a{background:url(../i.png),url(../.env)}',
      'i.png': 'i',
      'other.css': '',
      '.env': 'x',
    });
    const request = await serving({
      environment: site.environment({ app: css(['c/a.css']) }, { debug: true }),
      kind: 'css',
    });
    expect((await request('/')).text).toBe('/static/c/a.css');
    const statuses = await Promise.all(
      ['c/a.css', 'c/b.css', 'i.png', 'other.css', '.env'].map(
        async (name) => (await request(`/static/${name}`)).status,
      ),
    );
    expect(statuses).toEqual([200, 200, 200, 404, 404]);
  });
});

test('under Express, each request has its own page and nonce in res.locals', async () => {
  const app = express().use('/shop', assets({ environment: new Site().environment({}), nonce: true }));
  const { origin } = await listen(
    app.get('/shop', (request, response) => response.json([response.locals.page === request.page, request.page.nonce])),
  );
  const [first, second] = [
    JSON.parse((await get(origin, '/shop')).text),
    JSON.parse((await get(origin, '/shop')).text),
  ];
  expect([first[0], first[1].length, first[1] === second[1]]).toEqual([true, 24, false]);
});
