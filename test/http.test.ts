import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import https from 'node:https';
import net from 'node:net';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { assets } from 'assetwright/middleware';
import { expect, onTestFinished, test } from 'vitest';
import { get, listen } from './support/server.ts';
import { css, js, Site } from './support/site.ts';

const NO_PROXY = { http_proxy: '', https_proxy: '', no_proxy: '', HTTP_PROXY: '', HTTPS_PROXY: '', NO_PROXY: '' };
const siteOf = (url, env = {}) => Object.assign(new Site({}, { app: js([url]) }), { env: { ...NO_PROXY, ...env } });

async function started(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return `127.0.0.1:${server.address().port}`;
}

test('a bad certificate fails the build, also with a cached copy', async () => {
  const site = new Site();
  const subject = ['-subj', '/CN=test', '-addext', 'subjectAltName=IP:127.0.0.1'];
  execFileSync(
    'openssl',
    ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-keyout', 'key', '-out', 'cert', ...subject],
    { cwd: site.root, stdio: 'ignore' },
  );
  const host = await started(
    https.createServer({ key: site.read('../key'), cert: site.read('../cert') }, (_, response) => response.end('a()')),
  );
  site.configure({ app: js([`https://${host}/a.js`]) }).env = {
    ...NO_PROXY,
    NODE_EXTRA_CA_CERTS: site.path('../cert'),
  };
  expect(await site.built()).toBe('a()');
  site.env = NO_PROXY;
  expect(await site.run('build')).toMatchObject({
    code: 1,
    err: expect.stringMatching(/certificate cannot be verified \(DEPTH_ZERO[\s\S]*NODE_EXTRA_CA_CERTS/),
  });
});

test.each(['http', 'https'])('a proxy needs no scheme, and its 407 for %s is told at once', async (scheme) => {
  let asked = 0;
  const refuse = (socket) =>
    socket
      .on('error', () => {})
      .once('data', () => socket.end(`HTTP/1.1 407 No\r\nContent-Length: 0\r\nX-Count: ${++asked}\r\n\r\n`));
  const proxy = await started(net.createServer(refuse));
  const { code, err } = await siteOf(`${scheme}://${proxy}/a.js`, { [`${scheme}_proxy`]: proxy }).run('build');
  expect([code, err, asked]).toEqual([
    1,
    expect.stringMatching(/the proxy asks for a user name and password.*user:password@host/s),
    1,
  ]);
});

test("a stray % in a proxy's password is named, and the password is not", async () => {
  const { err } = await siteOf('http://127.0.0.1:1/a.js', { http_proxy: 'me:secret%@127.0.0.1:1' }).run('build');
  expect([err, err.includes('secret')]).toEqual([expect.stringMatching(/http_proxy holds a %.*%25/s), false]);
});

test('every Content-Encoding header counts, zstd fails, an unknown one is none, and a raw Location is encoded once', async () => {
  const { origin } = await listen(({ url }, response) => {
    if (url === '/twice.js')
      response.setHeader('Content-Encoding', ['gzip', 'br']).end(brotliCompressSync(gzipSync('twice()')));
    else if (url === '/plain.js') response.setHeader('Content-Encoding', 'UTF-8').end('plain()');
    else if (url === '/odd.js') response.setHeader('Content-Encoding', 'zstd').end('odd()');
    else if (url === '/moved.js')
      response.socket.end('HTTP/1.1 302 Found\r\nLocation: /é.js\r\nConnection: close\r\nContent-Length: 0\r\n\r\n');
    else response.end(`"${url}"`);
  });
  expect([await siteOf(`${origin}/twice.js`).built(), await siteOf(`${origin}/moved.js`).built()]).toEqual([
    'twice()',
    '"/%C3%A9.js"',
  ]);
  expect((await siteOf(`${origin}/odd.js`).run('build')).err).toContain('Content-Encoding "zstd"');
  expect(await siteOf(`${origin}/plain.js`).built()).toBe('plain()');
});

test('the middleware weighs encodings, and serves ranges', async () => {
  const site = new Site({ 'a.js': '123456789' }, { app: js(['a.js']) }, { compress: true });
  const [url] = await site.urls('app');
  const middleware = assets({ production: true, manifest: site.path('assets-manifest.json') });
  const { origin } = await listen((request, response) => middleware(request, response, () => response.end()));
  for (const [accepted, encoding] of [
    ['br;q=0.5, gzip', 'gzip'],
    ['gzip;q=0.5, identity', undefined],
    ['gzip, deflate, br', 'br'],
    ['*;q=0.2, br;q=0.1', 'gzip'],
  ])
    expect([accepted, (await get(origin, url, { 'accept-encoding': accepted })).headers['content-encoding']]).toEqual([
      accepted,
      encoding,
    ]);

  const { etag } = (await get(origin, url)).headers;
  for (const [range, more, ...expected] of [
    ['bytes=0-1', { 'accept-encoding': 'gzip' }, 206, 'bytes 0-1/9', '12'],
    ['bytes=7-', { 'if-range': etag }, 206, 'bytes 7-8/9', '89'],
    ['bytes=-20', {}, 206, 'bytes 0-8/9', '123456789'],
    ['bytes=9-', {}, 416, 'bytes */9', ''],
    ['bytes=0-1', { 'if-match': etag }, 206, 'bytes 0-1/9', '12'],
    ['bytes=0-1', { 'if-match': '"old"' }, 412, undefined, ''],
    ['bytes=0-1', { 'if-range': '"old"' }, 200, undefined, '123456789'],
    ['bytes=0-1,4-5', {}, 200, undefined, '123456789'],
    ['lines=0-1', {}, 200, undefined, '123456789'],
  ]) {
    const { status, headers, text } = await get(origin, url, { range, ...more });
    expect([range, status, headers['content-range'], text]).toEqual([range, ...expected]);
  }
});

test("Yarn's Plug'n'Play is named as the cause", async () => {
  const site = new Site(
    {
      '../.pnp.cjs': '',
      'a.js': 'import "widget"',
      'a.scss': '@use "widget";',
    },
    {
      lib: { contents: 'npm:widget/w.js', output: 'w.js' },
      sheet: css(['a.scss'], { filters: 'scss' }),
      app: js(['a.js'], { filters: 'modules' }),
    },
  );
  const { err } = await site.run('build');
  expect(err.match(/nodeLinker: node-modules/g)).toHaveLength(3);
});
