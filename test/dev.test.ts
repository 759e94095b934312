import { assets } from 'assetwright/middleware';
import express from 'express';
import { expect, test } from 'vitest';
import { fileServer, newTab } from './support/browser.ts';
import { django, python, withFrameworks } from './support/python.ts';
import { get, listen, proxy } from './support/server.ts';
import { css, js, Site } from './support/site.ts';
import { withChromium } from './support/tools.ts';
import { developing } from './support/watch.ts';

const SOURCE = 'function total(basket) { return basket.sum }';
const BUNDLES = { app: js(['a.js'], { filters: 'minify' }) };
const scriptOf = (site) => JSON.parse(site.read('assets-live.json')).script;
const shown = (tab, expression = 'document.body.innerText') =>
  expect.poll(() => tab.evaluate(expression).catch(() => ''));

test('dev gives readable code with a map, and the next build gives what it gave before', async () => {
  const site = new Site({ 'a.js': SOURCE }, BUNDLES);
  const production = await site.built();
  const running = await developing(site);
  expect(site.published()).toMatch(/return basket\.sum[\s\S]*sourceMappingURL=app\./);
  expect(running.out).toContain('"assets build" before you deploy');
  running.child.kill();
  await running.ended;
  expect(await site.built()).toBe(production);
});

test('build --watch points to dev and watch', async () => {
  const { code, err } = await new Site({ 'a.js': SOURCE }, BUNDLES).run('build', '--watch');
  expect([code, err]).toEqual([2, expect.stringMatching(/assets dev.*assets watch/)]);
});

test('in the middleware a failed build fails pages and scripts, and not JSON routes', async () => {
  const site = new Site({ 'a.js': 'function (' });
  const app = express().use(assets({ environment: site.environment(BUNDLES), production: false }));
  app.use((request, _, next) => next(request.page.lib('app')));
  app.get('/api', (_, response) => response.json(1));
  app.get('/', (request, response) => response.send(request.page.bottomOutput));
  const { origin } = await listen((request, response) => app(request, response));
  const asked = [['/api'], ['/'], ['/', { accept: 'text/html' }], ['/static/gen/app.js']];
  const answers = await Promise.all(asked.map((each) => get(origin, ...each)));
  expect(answers.map(({ status }) => status)).toEqual([200, 500, 500, 500]);
});

withFrameworks("Django's debug page", (env) => {
  test('has the live script', async () => {
    const site = new Site({ 'a.js': SOURCE }, BUNDLES);
    await developing(site);
    const program = `from django.urls import path
urlpatterns.append(path("", lambda request: render("{% broken %}")))
say(Client(raise_request_exception=False).get("/", HTTP_ACCEPT="text/html").content.decode()[-200:])`;
    expect(python(site, django('DEBUG=True') + program, env)[0]).toContain(scriptOf(site));
  });
});

withFrameworks("Django's template cache", (env) => {
  test('holds nothing back while dev runs', async () => {
    const site = new Site({ 'a.js': SOURCE, '../templates/a.html': '' }, BUNDLES);
    await developing(site);
    const program = `from django.urls import path
from django.shortcuts import render as respond
urlpatterns.append(path("", lambda request: respond(request, "a.html")))
for text in ("one", "two"):
    with open("templates/a.html", "w") as file: file.write(text)
    say(Client().get("/").content.decode())`;
    expect(python(site, django('DEBUG=True') + program, env)).toEqual(['one', 'two']);
  });
});

withChromium('dev in a browser', () => {
  test('a change while the page is loading is not lost', async () => {
    const site = new Site({ 'a.js': SOURCE, '../views/a.html': 'one' }, BUNDLES);
    await developing(site);
    const state = async () => /"page":"(\w+)"/.exec(await (await fetch(scriptOf(site))).text())[1];
    const { origin } = await listen(async (_, response) => {
      const text = site.read('../views/a.html');
      if (text === 'one') {
        const before = await state();
        site.write('../views/a.html', 'two');
        await expect.poll(state).not.toBe(before);
      }
      response.setHeader('content-type', 'text/html').end(`${text}<script src="${scriptOf(site)}"></script>`);
    });
    const { tab } = await newTab();
    await tab.goto(origin);
    await shown(tab).toBe('two');
  });

  test.each(['shop/templates/a.html', 'mail/a.txt'])('%s reloads the page, also after an error page', async (name) => {
    const site = new Site({ 'a.js': SOURCE, [`../${name}`]: 'one' }, BUNDLES, { templates: ['mail/*'] });
    await developing(site);
    const { origin } = await listen((_, response) => {
      const text = site.read(`../${name}`);
      response.writeHead(text === 'broken' ? 500 : 200, { 'content-type': 'text/html' });
      response.end(text === 'broken' ? 'TemplateSyntaxError' : `${text}<script src="${scriptOf(site)}"></script>`);
    });
    const { tab } = await newTab();
    await tab.goto(origin);
    site.write(`../${name}`, 'broken');
    await shown(tab).toBe('TemplateSyntaxError');
    site.write(`../${name}`, 'two');
    await shown(tab).toBe('two');
  });

  test('a stylesheet of an html site is swapped in', async () => {
    const files = { '../site/index.html': '<link rel=stylesheet href="a.css"><p>', '../site/a.css': 'p{width:1px}' };
    const site = new Site(files, {}, { html: 'site', url: '/' });
    const { tab } = await newTab();
    await tab.goto(/http:\S+/.exec((await developing(site)).out)[0]);
    await tab.evaluate('window.kept = true');
    site.write('../site/a.css', 'p{width:2px}');
    await shown(tab, '[getComputedStyle(document.querySelector("p")).width, window.kept]').toEqual(['2px', true]);
  });

  test('an html site is served, and eight frames share one stream', async () => {
    const files = {
      '../site/index.html': '<iframe src="part"></iframe>'.repeat(8),
      '../site/part/index.html': '<body><script src="../a.js"></script>',
      '../site/a.js': 'document.body.append("one")',
    };
    const site = new Site(files, {}, { html: 'site', url: '/blog' });
    const [address] = /http:\/\/127\.0\.0\.1:\d+\/blog\//.exec((await developing(site)).out);
    const { tab } = await newTab();
    const streams = [];
    tab.on('request', (request) => request.url().endsWith('.events') && streams.push(request));
    await tab.goto(address);
    await expect.poll(() => streams.length).toBe(1);
    site.write('../site/a.js', 'document.body.append("two")');
    await shown(tab, 'Array.from(frames, (each) => each.document.body.innerText).join("")').toBe('two'.repeat(8));
    const { origin } = new URL(address);
    expect((await get(origin, '/blog/%2e%2e/assets.config.ts')).status).toBe(404);
    expect((await get(origin, '/blog/', { host: 'other.test' })).status).toBe(403);
  });
});

withChromium('live reload in real set-ups', () => {
  const SHEETS = { sheet: css(['a.css']), other: css(['b.css'], { output: 'gen/other.%(version)s.css' }) };
  const WIDTH = '[getComputedStyle(document.querySelector("p")).width, window.kept]';

  async function opened(handler) {
    const server = await listen(handler);
    const { tab } = await newTab();
    const connected = tab.waitForResponse(/assets-live\.events/);
    await tab.goto(server.origin);
    await connected;
    await tab.evaluate('window.kept = true');
    return { tab, server };
  }

  test.each(['is down', 'is behind a proxy that answers 502'])('a page waits for a server that %s', async (how) => {
    const site = new Site({ 'a.js': SOURCE, '../views/a.html': 'one' }, BUNDLES);
    await developing(site);
    let isUp = true;
    const { tab, server } = await opened((request, response) => {
      if (!isUp) return how === 'is down' ? request.socket.destroy() : response.writeHead(502).end();
      const page = `${site.read('../views/a.html')}<script src="${scriptOf(site)}"></script>`;
      response.setHeader('content-type', 'text/html').end(page);
    });
    isUp = false;
    const before = server.requests.length;
    site.write('../views/a.html', 'two');
    await expect.poll(() => server.requests.length).toBeGreaterThan(before + 7);
    isUp = true;
    await shown(tab).toBe('two');
  });

  test('a page with strict policies is reloaded, though it may not request itself', async () => {
    const site = new Site({ 'a.js': SOURCE, '../views/a.html': 'one' }, BUNDLES);
    await developing(site);
    const { origin } = new URL(scriptOf(site));
    const { tab } = await opened((_, response) => {
      response.writeHead(200, {
        'Content-Type': 'text/html',
        'Cross-Origin-Embedder-Policy': 'require-corp',
        'Content-Security-Policy': `default-src 'none'; script-src ${origin}; connect-src ${origin}`,
      });
      response.end(`${site.read('../views/a.html')}<script src="${scriptOf(site)}"></script>`);
    });
    site.write('../views/a.html', 'two');
    await shown(tab).toBe('two');
  });

  test.each([
    ['inlined', (site) => `<style>${site.published('sheet')}</style>`],
    ['imported', (site) => `<style>@import "${site.manifest.bundles.sheet.urls[0]}";</style>`],
  ])('a stylesheet that the page has %s reloads it, and one with a link does not', async (_, markup) => {
    const site = new Site({ 'a.css': 'p{width:1px}', 'b.css': '' });
    site.configure(SHEETS, { url: `${(await fileServer()).origin}/${site.id}/static` });
    await developing(site);
    const { tab } = await opened((_request, response) => {
      const link = `<link rel="stylesheet" href="${site.manifest.bundles.other.urls[0]}">`;
      const page = `${markup(site)}${link}<p><script src="${scriptOf(site)}"></script>`;
      response.setHeader('content-type', 'text/html').end(page);
    });
    site.write('b.css', 'p{width:2px}');
    await shown(tab, WIDTH).toEqual(['2px', true]);
    site.write('a.css', 'p{width:3px!important}');
    await shown(tab, WIDTH).toEqual(['3px', undefined]);
  });
});

test('a warning about the config is told once, however many saves follow', async () => {
  const site = new Site({ 'a.js': SOURCE }, BUNDLES, { loadPath: ['static', '*/static'] });
  const running = await developing(site);
  for (const text of ['one()', 'two()']) {
    site.write('a.js', text);
    await expect.poll(() => site.published()).toContain(text);
  }
  expect(running.err.match(/matches no folder/g)).toHaveLength(1);
});

test('--reload-url gives the script its URL and lets its host in', async () => {
  const site = new Site({ 'a.js': SOURCE }, BUNDLES);
  const { port } = await proxy('');
  await developing(site, '--reload-port', String(port), '--reload-url', 'https://tunnel.invalid/live');
  const statusOf = async (path, host) => (await get(`http://127.0.0.1:${port}`, path, { host })).status;
  expect([
    scriptOf(site),
    await statusOf('/live/assets-live.js', 'tunnel.invalid'),
    await statusOf('/assets-live.js', 'other.invalid'),
    (await site.run('dev', '--reload-url', 'tunnel.invalid')).code,
  ]).toEqual(['https://tunnel.invalid/live/assets-live.js', 200, 403, 2]);
});
