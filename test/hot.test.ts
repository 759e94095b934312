import { once } from 'node:events';
import { request } from 'node:http';
import { Environment } from 'assetwright';
import { assets } from 'assetwright/middleware';
import { WebDeps } from 'assetwright/page';
import { expect, test } from 'vitest';
import { fileServer, newTab } from './support/browser.ts';
import { get, listen, proxy } from './support/server.ts';
import { js, Site, svg } from './support/site.ts';
import { withChromium } from './support/tools.ts';
import { developing } from './support/watch.ts';

const scriptOf = (site) => JSON.parse(site.read('assets-live.json')).script;

/** The second argument has pieces of the config's source. The entry is js/app.*. */
async function project(files, { imports = '', options = '', bundles = '', settings = '' } = {}) {
  const site = new Site({ '../package.json': '{ "type": "module" }', ...files }).withPackages();
  const contents = Object.keys(files).find((name) => name.startsWith('js/app.'));
  return site.script(`${imports};
    const modules = { name: 'modules', split: true, ${options} };
    export default {
      url: '${(await fileServer()).origin}/${site.id}/static', ${settings}
      bundles: { app: { contents: '${contents}', filters: [modules, 'minify'], output: 'gen/app.%(version)s.js' }, ${bundles} },
    }`);
}

/** A page on an origin of its own, which knows only the manifest and the live script. */
async function open(site, head = '', headers = {}) {
  const { origin } = await listen((_, response) => {
    const page = WebDeps.fromManifest(site.manifest).close()();
    for (const name of Object.keys(site.manifest.bundles)) page.use(name);
    const live = site.has('assets-live.json') ? `<script src="${scriptOf(site)}" async></script>` : '';
    response.writeHead(200, { 'content-type': 'text/html', ...headers });
    response.end(`<!doctype html><link rel=icon href="data:,">${head}<main></main><p>x</p>${page}${live}`);
  });
  const { tab, problems } = await newTab();
  await tab.goto(origin);
  const shows = (expression) => expect.poll(() => tab.evaluate(expression).catch(() => undefined));
  return { tab, problems, shows };
}

const edit = (site, name, from, to) => site.write(name, site.read(name).replace(from, to));
const style = (property, selector = 'p') => `getComputedStyle(document.querySelector('${selector}')).${property}`;

const REACT = {
  'js/app.jsx': `import { createRoot } from 'react-dom/client'; import Count from './Count.jsx';
    createRoot(document.querySelector('main')).render(<Count />)`,
  'js/Count.jsx': `import { useState } from 'react';
    export default function Count() { const [n, set] = useState(0); return <button onClick={() => set(n + 1)}>old {n}</button> }`,
};
const WITH_REACT = { imports: 'import plugin from "@vitejs/plugin-react"', options: 'plugins: [plugin()]' };

test('without Vite, --hot says how to install it, and plain dev mentions --hot only for plugins', async () => {
  const bare = new Site({ 'a.js': '' }, { app: js(['a.js']) });
  const { code, err } = await bare.run('dev', '--hot');
  expect([code, err]).toEqual([1, expect.stringContaining('npm install --save-dev vite')]);
  const withPlugin = await project({ 'js/app.js': '' }, { options: 'plugins: [{ name: "own" }]' });
  const outputs = [(await developing(bare)).out, (await developing(withPlugin)).out];
  expect(outputs.map((out) => out.split('--hot').length - 1)).toEqual([0, 1]);
});

withChromium('dev --hot', () => {
  test.each([
    ['React', 'js/Count.jsx', REACT, WITH_REACT],
    [
      'Vue',
      'js/views/Count.vue',
      {
        'js/app.js':
          'import { createApp } from "vue"; import Count from "./views/Count.vue"; createApp(Count).mount("main")',
        'js/views/Count.vue': `<script setup>import { ref } from 'vue'; const n = ref(0)</script>
          <template><button @click="n++">old {{ n }}</button></template>
          <style scoped lang="sass">\nbutton\n  order: 1\n</style>`,
        'js/widget.js': 'import Other from "./Other.vue"; window.widget = Other',
        'js/Other.vue': '<template>other</template>',
      },
      {
        imports: 'import plugin from "@vitejs/plugin-vue"',
        options: 'plugins: [plugin()]',
        // A classic script is built as ever, with the same plugin.
        bundles: `widget: { contents: 'js/widget.js', filters: [{ ...modules, split: false }], output: 'gen/w.%(version)s.js' }`,
      },
    ],
  ])('a component of %s keeps its state, and pages work after the end', async (_, file, files, config) => {
    const site = await project(files, config);
    const running = await developing(site, '--hot');
    const { tab, problems, shows } = await open(site);
    await tab.getByText('old 0').click();
    edit(site, file, 'old', 'new');
    await shows('document.querySelector("button").innerText').toBe('new 1');
    expect([problems, running.err]).toEqual([[], '']);

    running.child.kill();
    await running.ended;
    await (await open(site)).shows('document.querySelector("button").innerText').toBe('new 0');
  });

  test('a component of Svelte is updated inside a parent that keeps its state', async () => {
    const files = {
      'js/app.js': `import { mount } from 'svelte'; import App from './App.svelte'; mount(App, { target: document.querySelector('main') })`,
      'js/App.svelte': `<script>import Label from './Label.svelte'; let n = $state(0)</script>
        <button onclick={() => n++}><Label /> {n}</button>`,
      'js/Label.svelte': '<b>old</b><style>b { order: 1 }</style>',
    };
    const config = { imports: 'import { svelte } from "@sveltejs/vite-plugin-svelte"', options: 'plugins: [svelte()]' };
    const site = await project(files, config);
    await developing(site, '--hot');
    const { tab, shows } = await open(site);
    await tab.getByText('old 0').click();
    site.write('js/Label.svelte', '<b>new</b><style>b { order: 2 }</style>');
    await shows(`[document.querySelector('button').innerText, ${style('order', 'b')}]`).toEqual(['new 1', '2']);
  });

  test('options, stylesheets, images and workers mean what they do in a build', async () => {
    const files = {
      'js/app.ts': `import { a } from '@/a'; import { b } from '@lib/b'; import { c } from 'outside';
        import './theme.scss'; import names from './card.module.css'; import logo from '../img/logo.svg?no-inline';
        import note from './note.txt'; import Classic from './work.ts?worker';
        const text = async (url) => /id="(\\w+)/.exec(await (await fetch(url)).text())[1];
        const answer = (worker) => new Promise((done) => { worker.onmessage = ({ data }) => done(data); worker.postMessage(2) });
        document.querySelector('p').className = names.card;
        const css = getComputedStyle(document.querySelector('p'));
        window.result = Promise.all([a, b, c, VERSION, import.meta.env.API, import.meta.env.BASE_URL.slice(-8), note,
          css.order, css.zIndex, css.flexGrow, text(/"(.*)"/.exec(css.backgroundImage)[1]), text(logo),
          text(new URL('../img/(é) map.svg', import.meta.url)), answer(new Classic()),
          answer(new Worker(new URL('./work.ts', import.meta.url))),
          answer(new Worker(new URL('./work.ts', import.meta.url), { type: 'module' })),
          import('./(lazy)/é.ts').then((lazy) => lazy.default)]);`,
      'js/(lazy)/é.ts': 'export default "lazy"',
      'js/work.ts': 'import { a } from "@/a"; onmessage = ({ data }) => postMessage(a + data)',
      'js/note.txt': 'note',
      'js/theme.scss': '@use "parts/back"; p { z-index: BRAND }',
      'js/card.module.css': '@import "@lib/grow.css"; .card { order: 3 }',
      '../design/parts/_back.scss': 'p { background: url(back.svg) }',
      '../design/parts/back.svg': svg('back'),
      'img/logo.svg': svg('logo'),
      'img/(é) map.svg': svg('map'),
      '../shared/a.ts': 'export const a = "a"',
      '../library/b.ts': 'export const b = "b"',
      '../library/grow.css': 'p { flex-grow: 5 }',
      '../tsconfig.json': '{ "compilerOptions": { "paths": { "@lib/*": ["./library/*"] } } }',
      '../postcss.config.js': `export default { plugins: [{ postcssPlugin: 'brand', Declaration(each) { each.value = each.value.replace('BRAND', 4) } }] }`,
    };
    const options = `alias: { '@': './shared' }, external: ['outside'], loadPaths: ['design'],
      define: { VERSION: '"1.0"', 'import.meta.env.API': '"/api"' }`;
    const site = await project(files, { options, settings: "loadPath: ['static', 'design']," });
    const map = `<script type="importmap">{ "imports": { "outside": "data:text/javascript,export const c = 'c'" } }</script>`;
    const expected = 'a b c 1.0 /api /static/ note 3 4 5 back logo map a2 a2 a2 lazy'.split(' ');
    await site.build();
    expect(await (await open(site, map)).tab.evaluate('result')).toEqual(expected);

    const running = await developing(site, '--hot');
    const { tab, problems, shows } = await open(site, map, { 'Cross-Origin-Embedder-Policy': 'require-corp' });
    await shows('result').toEqual(expected);
    await tab.evaluate('window.kept = true');
    site.write('../design/parts/_back.scss', 'p { flex-shrink: 7 }');
    await shows(`[${style('flexShrink')}, window.kept]`).toEqual(['7', true]);
    expect([problems, running.err]).toEqual([[], '']);
  });

  test('import.meta.hot works and is dropped from a build, and another save or the config reloads the page', async () => {
    const files = {
      'js/app.js': 'import "./part.js"; window.own = "one " + NAME',
      'js/part.js':
        'window.part = "one"; if (import.meta.hot) import.meta.hot.accept(() => { window.accepted = true })',
    };
    const site = await project(files, { options: `define: { NAME: '"first"' }` });
    expect(await site.built()).not.toContain('accepted');
    const running = await developing(site, '--hot');
    const { shows } = await open(site);
    await shows('own').toBe('one first');
    edit(site, 'js/part.js', 'one', 'two');
    await shows('[part, accepted]').toEqual(['two', true]);
    edit(site, 'js/app.js', 'one', 'two');
    await shows('[own, window.accepted]').toEqual(['two first', undefined]);
    edit(site, '../assets.config.ts', 'first', 'second');
    await shows('own').toBe('two second');

    // A build beside it stays until the next save.
    await site.build();
    edit(site, 'js/app.js', 'two', 'three');
    await shows('own').toBe('three second');
    if (process.platform === 'win32') return;
    // Also if the save comes before dev has seen the build.
    running.child.kill('SIGSTOP');
    await site.build();
    edit(site, 'js/app.js', 'three', 'four');
    running.child.kill('SIGCONT');
    await shows('own').toBe('four second');
  });

  test('an error shows once on the page and in the terminal, at the first load or later, and goes with its fix', async () => {
    const site = await project({ ...REACT, 'js/Count.jsx': `import './gone.js';${REACT['js/Count.jsx']}` }, WITH_REACT);
    const running = await developing(site, '--hot');
    const { tab, shows } = await open(site);
    const ALERTS =
      'Array.from(document.querySelectorAll("[role=alert], vite-error-overlay"), (each) => each.innerText)';
    await shows(ALERTS).toEqual([expect.stringMatching(/js\/Count\.jsx:1.*gone\.js/)]);
    site.write('js/Count.jsx', REACT['js/Count.jsx']);
    await tab.getByText('old 0').click();
    edit(site, 'js/Count.jsx', 'return', 'return )');
    await shows(ALERTS).toEqual([expect.stringContaining('Count.jsx')]);
    site.write('js/Count.jsx', REACT['js/Count.jsx'].replace('old', 'new'));
    await shows(`[${ALERTS}, document.querySelector('button').innerText]`).toEqual([[], 'new 1']);
    expect(running.err.match(/^(error|warning):/gm)).toEqual(['error:', 'error:']);
  });

  test("a Vue component's errors are told at once, and stay while other files are saved", async () => {
    const component = (script, template = '<b>one</b>') =>
      `<script setup>${script}</script><template>${template}</template>`;
    const files = {
      'js/app.js':
        'import { createApp } from "vue"; import A from "./A.vue"; import "./a.css"; createApp(A).mount("main")',
      'js/A.vue': component('1'),
      'js/a.css': '@import "./later.css";',
    };
    const site = await project(files, { imports: 'import vue from "@vitejs/plugin-vue"', options: 'plugins: [vue()]' });
    await developing(site, '--hot');
    const { shows } = await open(site);
    const ALERT = 'document.querySelector("[role=alert]")?.innerText ?? document.querySelector("b").innerText';
    await shows(ALERT).toBe('one');
    site.write('js/A.vue', component('const a = ;'));
    await shows(ALERT).toContain('Unexpected token');
    site.write('js/later.css', 'p { order: 2 }');
    await shows(`[${style('order')}, ${ALERT}]`).toEqual(['2', expect.stringContaining('Unexpected token')]);
    site.write('js/A.vue', component('1', '<b></i></b>'));
    await shows(ALERT).toContain('Invalid end tag');
    site.write('js/A.vue', component('1', '<b>two</b>'));
    await shows(ALERT).toBe('two');
  });

  test('it serves only what the entries import, and only to the hosts and origins of live reload', async () => {
    const secrets = { '../settings.py': 'secret', '../keys.json': '"secret"', 'js/admin.js': 'secret()' };
    const site = await project({ 'js/app.js': 'window.from = import.meta.url', ...secrets });
    await developing(site, '--hot', '--reload-origin', 'http://shop.test');
    const { tab, shows } = await open(site);
    await shows('from').toContain('app.js');
    const { origin, pathname } = new URL(await tab.evaluate('from'));
    const base = pathname.replace('static/js/app.js', '');
    const paths = ['settings.py', 'settings.py?raw', 'keys.json?import', 'static/js/admin.js', '__open-in-editor'];
    const others = [`@fs${site.root}/settings.py`, `@id/${site.root}/keys.json`, 'static/js/app.js/../admin.js'];
    const statusOf = async (path, headers) => (await get(origin, path, headers)).status;
    const refused = await Promise.all([...paths, ...others].map((path) => statusOf(base + path)));
    const headers = [{}, { origin: 'http://shop.test' }, { origin: 'http://other.test' }, { host: 'other.test' }];
    const statuses = await Promise.all(headers.map((each) => statusOf(pathname, each)));
    const upgrade = { Connection: 'Upgrade', Upgrade: 'websocket', Origin: 'http://other.test' };
    const [socket] = await once(request(origin, { path: base, headers: upgrade }).end(), 'response');
    expect([new Set(refused), statuses, socket.statusCode]).toEqual([new Set([403]), [200, 200, 403, 403], 403]);
  });

  test('the middleware leaves the building to it, also if it was watching first', async () => {
    const site = await project(REACT, WITH_REACT);
    const middleware = assets({ environment: await Environment.load({ cwd: site.root }), production: false });
    const { origin } = await listen((incoming, response) =>
      middleware(incoming, response, () => {
        incoming.page.lib('app');
        response.setHeader('content-type', 'text/html').end(`<main></main>${incoming.page}`);
      }),
    );
    const { tab } = await newTab();
    const connected = tab.waitForResponse(/assets-live\.events/);
    await tab.goto(origin);
    await connected;
    await developing(site, '--hot');
    await tab.goto(origin);
    await tab.getByText('old 0').click();
    edit(site, 'js/Count.jsx', 'old', 'new');
    await expect.poll(() => tab.getByRole('button').innerText()).toBe('new 1');
    await tab.waitForTimeout(1000);
    expect(site.published()).toContain('assets-hot');
  });

  test('it follows --reload-url, through a proxy that takes a path off', async () => {
    const site = await project(REACT, WITH_REACT);
    const { port, origin } = await proxy('/live');
    await developing(site, '--hot', '--reload-port', String(port), '--reload-url', `${origin}/live`);
    const { tab, shows } = await open(site);
    await tab.getByText('old 0').click();
    edit(site, 'js/Count.jsx', 'old', 'new');
    await shows('document.querySelector("button").innerText').toBe('new 1');
    const hosts = await tab.evaluate('performance.getEntriesByType("resource").map(({ name }) => new URL(name).port)');
    expect([scriptOf(site), hosts]).toEqual([`${origin}/live/assets-live.js`, expect.not.arrayContaining([`${port}`])]);
  });

  test('the modules of an html site are hot, and one that the page also loads runs once', async () => {
    const site = new Site({
      '../site/index.html':
        '<p>x<script type="module" src="main.ts"></script><script type="module">import "./store.js"</script>',
      '../site/main.ts': 'import "/store.js"; import "./a.css"; window.ready = true',
      '../site/store.js': 'window.runs = (window.runs ?? 0) + 1',
      '../site/a.css': 'p { order: 1 }',
    }).withPackages();
    site.configure({}, { html: 'site' });
    const { tab } = await newTab();
    await tab.goto(/http:\S+/.exec((await developing(site, '--hot')).out)[0]);
    const shows = (expression) => expect.poll(() => tab.evaluate(expression).catch(() => undefined));
    await shows('[ready, runs, window.kept = true]').toEqual([true, 1, true]);
    site.write('../site/a.css', 'p { order: 2 }');
    await shows(`[${style('order')}, window.kept]`).toEqual(['2', true]);
  });
});
