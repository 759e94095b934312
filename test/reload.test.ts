import { once } from 'node:events';
import { request } from 'node:http';
import { assets } from 'assetwright/middleware';
import { AssetsExtension } from 'assetwright/nunjucks';
import { WebDeps } from 'assetwright/page';
import express from 'express';
import nunjucks from 'nunjucks';
import { expect, test } from 'vitest';
import { fileServer, newTab } from './support/browser.ts';
import { get, listen } from './support/server.ts';
import { css, js, Site } from './support/site.ts';
import { withChromium } from './support/tools.ts';
import { watching } from './support/watch.ts';

const FILES = { 'a.js': 'var v = 1', 'a.css': 'p{width:1px}', '../views/a.html': '' };
const BUNDLES = { app: js(['a.js']), sheet: css(['a.css']) };
const WIDTH = '[getComputedStyle(document.querySelector("p")).width, window.kept]';
const scriptOf = (site) => JSON.parse(site.read('assets-live.json')).script;

async function opened(url) {
  const { tab } = await newTab();
  await tab.goto(url);
  await tab.evaluate('window.kept = true');
  const shows = (expression) => expect.poll(() => tab.evaluate(expression).catch(() => undefined));
  return { tab, shows };
}

withChromium('live reload', () => {
  test.each([[[]], [['--debug']]])('beside any server, with %j', async (flags) => {
    const site = new Site(FILES, BUNDLES, { url: '' });
    site.configure(BUNDLES, { url: `${(await fileServer()).origin}/${site.id}/static` });
    const start = () => watching(site, ...flags, '--reload', 'views/**');
    let running = await start();
    expect(running.out).toContain(`<script src="${scriptOf(site)}" async></script>`);
    const { origin } = await listen((_, response) => {
      const page = WebDeps.fromManifest(site.manifest).close()();
      page.css('sheet');
      page.lib('app');
      response.setHeader('content-type', 'text/html').end(`<p>${page}<script src="${scriptOf(site)}"></script>`);
    });
    const { tab, shows } = await opened(origin);
    site.write('a.css', 'p{width:2px}');
    await shows(WIDTH).toEqual(['2px', true]);
    await shows('document.styleSheets.length').toBe(1);

    running.child.kill('SIGKILL');
    await running.ended;
    site.write('a.css', 'p{width:3px}');
    running = await start();
    await shows(WIDTH).toEqual(['3px', true]);

    site.write('../views/a.html', 'edited');
    await shows('window.kept ?? v').toBe(1);
    site.write('a.js', 'var v = 2');
    await shows('v').toBe(2);

    site.script('export default <img src=x onerror="window.ran = 1">');
    await tab.getByRole('alert').getByText('onerror').waitFor();
    await tab.reload();
    await tab.getByRole('alert').getByText('assets.config.ts:1').waitFor();
    site.configure(BUNDLES, { url: `${(await fileServer()).origin}/${site.id}/static` });
    await tab.getByRole('alert').waitFor({ state: 'detached' });
    expect([await tab.evaluate('window.ran'), site.read('assets-manifest.json').includes('live')]).toEqual([
      undefined,
      false,
    ]);
    running.child.kill();
    await running.ended;
    expect(site.has('assets-live.json')).toBe(process.platform === 'win32');
  });

  test('inside the middleware, through the template tag and with the nonce, and out of a failed build', async () => {
    const site = new Site(FILES);
    const middleware = assets({ environment: site.environment(BUNDLES), nonce: true, production: false });
    const engine = new nunjucks.Environment([]);
    engine.addExtension('assets', new AssetsExtension(middleware));
    const template =
      '{% assets "sheet" %}<link rel="stylesheet" href="{{ ASSET_URL }}">{% endassets %}<p>{{ page.lib("app") }}{{ page.bottomOutput | safe }}';
    const app = express()
      .use(middleware)
      .get('/', ({ page }, response) =>
        response
          .set('Content-Security-Policy', `script-src 'nonce-${page.nonce}'`)
          .send(engine.renderString(template, { page })),
      );
    const { origin } = await listen((incoming, response) => app(incoming, response));
    const { tab, shows } = await opened(origin);
    expect(await tab.locator('script[src*=live]').count()).toBe(1);
    site.write('a.css', 'p{width:2px}');
    await shows(WIDTH).toEqual(['2px', true]);
    site.write('a.js', 'var = "<b>"');
    await tab.getByRole('alert').waitFor();
    await tab.reload();
    await tab.getByText('var = "<b>"').waitFor();
    site.write('a.js', 'var v = 1');
    await shows('v').toBe(1);
    await tab.close();
  });
});

test('the stream is only for loopback and the named origins, and the script holds no source', async () => {
  const site = new Site({ ...FILES, 'a.js': 'var = secret' }, BUNDLES);
  await watching(site, '--reload-origin', 'http://shop.test:8000');
  const { origin, pathname } = new URL(scriptOf(site));
  const statusOf = async (headers) => {
    const [response] = await once(request(`${origin}/assets-live.events`, { headers, agent: false }).end(), 'response');
    response.destroy();
    return response.statusCode;
  };
  const allowed = [{}, { origin: 'http://localhost:5000' }, { origin: 'http://shop.test:8000' }];
  const refused = [
    { origin: 'https://other.test' },
    { origin: 'null' },
    { origin: 'http://localhost.other.test' },
    { host: 'other.test' },
  ];
  expect(await Promise.all([...allowed, ...refused].map(statusOf))).toEqual([200, 200, 200, 403, 403, 403, 403]);
  expect((await get(origin, pathname)).text).not.toContain('secret');
});

test('a second watch that ends leaves the first one announced', async () => {
  const site = new Site(FILES, BUNDLES);
  await watching(site, '--reload');
  const first = scriptOf(site);
  const second = await watching(site, '--reload');
  second.child.kill('SIGINT');
  await second.ended;
  await expect.poll(() => site.has('assets-live.json') && scriptOf(site)).toBe(first);
});

test('one build is served under any base URL, and in production with no live script', async () => {
  const site = new Site(
    { 'a.js': '', 'assets-live.json': '{"script":"http://127.0.0.1:1/x.js"}' },
    { app: { contents: 'a.js', output: 'gen/a b.js' } },
  );
  const [url] = await site.urls('app', '--url', '/v2/files');
  expect([url, site.manifest.bundles.app.urls[0]]).toEqual([
    expect.stringMatching(/^\/v2\/files\/gen\/a%20b\.js\?\w+$/),
    url.replace('/v2/files', '/static'),
  ]);
  const middleware = assets({ production: true, manifest: site.path('assets-manifest.json'), url: '/v2/files' });
  const { origin } = await listen((incoming, response) =>
    middleware(incoming, response, () => response.end(incoming.page.lib('app') ?? String(incoming.page))),
  );
  expect([
    (await get(origin, '/')).text.match(/src="[^"]*"/g),
    (await get(origin, url)).headers['content-type'],
  ]).toEqual([[`src="${url}"`], 'text/javascript; charset=utf-8']);
});
