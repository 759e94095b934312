import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { listen } from './support/server.ts';
import { CACHE, css, js, OUTPUTS, Site, sri } from './support/site.ts';

async function remote(handler, { item = (origin) => `${origin}/lib.js`, bundle = js, ...settings } = {}) {
  const server = await listen(handler);
  const site = new Site({}, { app: bundle([item(server.origin)]) }, settings);
  site.env = { http_proxy: '', https_proxy: '', HTTP_PROXY: '', HTTPS_PROXY: '', no_proxy: '', NO_PROXY: '' };
  return { server, site };
}

test.each([
  ['etag', 'if-none-match', ['"1"', '"2"']],
  ['last-modified', 'if-modified-since', ['Mon, 01 Jan 2024 00:00:00 GMT', 'Tue, 02 Jan 2024 00:00:00 GMT']],
])('asks again by %s, once in each build', async (header, condition, stamps) => {
  let version = 0;
  const { server, site } = await remote((request, response) =>
    request.headers[condition] === stamps[version]
      ? response.writeHead(304).end()
      : response.setHeader(header, stamps[version]).end(`v(${version})`),
  );
  await site.ok('build');
  expect((await site.ok('build')).out).toContain('fresh');
  version = 1;
  expect(await site.built()).toBe('v(1)');
  expect(server.requests.map(({ headers }) => headers[condition])).toEqual([undefined, stamps[0], stamps[0]]);
});

test.each([
  ['gzip', gzipSync],
  ['br', brotliCompressSync],
  ['deflate', deflateSync],
  ['deflate', deflateRawSync],
])('unpacks %s, and reads the declared charset', async (coding, pack) => {
  const headers = { 'content-encoding': coding, 'content-type': 'text/javascript; charset="windows-1252"' };
  const { site } = await remote((_, response) =>
    response.writeHead(200, headers).end(pack(Buffer.from('f("\x80")', 'latin1'))),
  );
  expect(await site.built()).toBe('\ufefff("€")');
});

test('references in a stylesheet resolve against its final URL', async () => {
  const { server, site } = await remote(
    (request, response) =>
      request.url === '/css'
        ? response.writeHead(302, { location: 'v2/a/b.css' }).end()
        : response.end('@import "c.css";a{src:url(../f.woff#x),url(/g.png),url(#h)}'),
    { item: (origin) => `${origin}/css`, bundle: css },
  );
  expect((await site.built()).replaceAll(server.origin, '@')).toBe(
    '@import "@/v2/a/c.css";\na{src:url(@/v2/f.woff#x),url(@/g.png),url(#h)}',
  );
});

describe('is never bundled', () => {
  test.each([
    ['a 404', (_, response) => response.writeHead(404).end('f()'), /status 404/, 1],
    ['a lasting 503', (_, response) => response.writeHead(503).end('f()'), /status 503/, 2],
    [
      'a 429 with a long wait',
      (_, response) => response.writeHead(429, { 'retry-after': '3600' }).end(),
      /status 429/,
      1,
    ],
    ['a login page', (_, response) => response.end('\n<!DOCTYPE html><title>Sign in</title>'), /HTML page/, 1],
    [
      'a body that is cut off',
      (_, response) => response.writeHead(200, { 'content-length': 99 }).write('f()', () => response.destroy()),
      /cut off/,
      2,
    ],
    [
      'gzip data that ends early',
      (_, response) => response.setHeader('content-encoding', 'gzip').end(gzipSync('f()').subarray(0, -6)),
      /cut off/,
      2,
    ],
    ['a body that stalls', (_, response) => response.write('f()'), /timed out/, 1],
    ['no answer', () => {}, /timed out/, 1],
    ['a body over the limit', (_, response) => response.end(' '.repeat(2000)), /too large/, 1],
    [
      'a body that unpacks past the limit',
      (_, response) => response.setHeader('content-encoding', 'gzip').end(gzipSync(' '.repeat(2000))),
      /too large/,
      1,
    ],
    [
      'a redirect loop',
      (_, response) => response.writeHead(301, { location: '/lib.js' }).end(),
      /redirected more than/,
      11,
    ],
  ])('%s', async (_, handler, message, requests) => {
    const { server, site } = await remote(handler, { network: { timeout: 1, retries: 1, maxSize: '1 kB' } });
    expect(await site.run('build')).toMatchObject({ code: 1, err: expect.stringMatching(message) });
    expect([site.list('gen'), server.requests.length]).toEqual([[], requests]);
  });
});

test('waits as long as Retry-After asks', async () => {
  let notBefore = 0;
  const { site } = await remote((_, response, count) => {
    if (count > 1) return response.end(Date.now() >= notBefore ? 'patient()' : 'hasty()');
    notBefore = Date.now() + 950;
    response.writeHead(503, { 'retry-after': '1' }).end();
  });
  expect(await site.built()).toBe('patient()');
});

test('an unreachable host falls back to the cached copy, with a warning', async () => {
  const { server, site } = await remote((_, response) => response.end('f()'), { network: { retries: 0 } });
  await site.ok('build');
  await server.stop();
  for (const name of OUTPUTS) site.remove(name);
  expect([(await site.ok('build')).err, site.published()]).toEqual([
    expect.stringMatching(/^warning: .*cached copy/),
    'f()',
  ]);
  site.remove(CACHE);
  expect((await site.run('build')).err).toMatch(/^error: .*cannot be reached/);
});

test('integrity is verified, and then needs no network', async () => {
  let body = 'tampered()';
  const { server, site } = await remote((_, response) => response.end(body), {
    item: (origin) => ({ url: `${origin}/lib.js`, integrity: sri('f()') }),
  });
  expect((await site.run('build')).err).toContain(`its hash is ${sri(body)}`);
  body = 'f()';
  await site.ok('build');
  await site.ok('build', '--force');
  expect([site.published(), server.requests.length]).toEqual(['f()', 2]);
});

test('--offline never uses the network', async () => {
  const { server, site } = await remote((_, response) => response.end('f()'));
  expect((await site.run('build', '--offline')).err).toContain('not in the cache');
  await site.ok('build');
  await site.ok('build', '--offline', '--force');
  expect(server.requests).toHaveLength(1);
});

test('goes through the proxy that the environment names, unless it is told not to', async () => {
  const proxy = await listen((_, response) => response.end('proxied()'));
  const { site } = await remote((_, response) => response.end('direct()'));
  site.env.http_proxy = proxy.origin;
  expect(await site.built()).toBe('proxied()');
  site.env.no_proxy = '127.0.0.1';
  expect(await site.built()).toBe('direct()');
});

test('credentials go to their own origin, and to no log, map, manifest or record', async () => {
  const other = await listen((_, response) => response.end('a{background:url(i.png)}'));
  const { server, site } = await remote(
    (_, response) => response.writeHead(302, { location: `${other.origin}/b.css` }).end(),
    {
      item: (origin) => `${origin.replace('//', '//me:hunter%402@')}/a.css?token=hunter`,
      bundle: css,
      sourceMaps: true,
    },
  );
  const printed = [
    await site.ok('build', '-v', '--json'),
    await site.ok('urls', 'app', '--debug'),
    await site.ok('inspect', '--json'),
  ];
  expect([server.requests[0].headers.authorization, other.requests[0].headers.authorization]).toEqual([
    `Basic ${btoa('me:hunter@2')}`,
    undefined,
  ]);
  await server.stop();
  printed.push(await site.run('build', '--no-cache', '-v'));
  const written = [
    ...site.list(),
    ...site.list(`${CACHE}/assets-packs`).map((name) => `${CACHE}/assets-packs/${name}`),
    `${CACHE}/assets-state`,
  ].map((name) => site.read(name));
  site.script(site.read('../assets.config.ts').replaceAll('\n', '').replace('"output"', '"outptu"'));
  printed.push(await site.run('build', '--json'));
  expect(JSON.stringify([printed, written])).not.toContain('hunter');
});
