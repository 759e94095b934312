import { randomBytes } from 'node:crypto';
import { assets } from 'assetwright/middleware';
import { WebDeps } from 'assetwright/page';
import { describe, expect, test } from 'vitest';
import { fileServer, visit } from './support/browser.ts';
import { entry, served } from './support/modules.ts';
import { get, listen } from './support/server.ts';
import { CACHE, OUTPUTS, Site, svg } from './support/site.ts';
import { withChromium } from './support/tools.ts';

const FILES = {
  'js/shared.ts': `export const state = { count: 0, bulk: '${randomBytes(3000).toString('hex')}' }`,
  'js/home.ts':
    'import { state } from "./shared"; state.count++; window.home = state; window.later = () => import("./ping")',
  'js/report.ts': 'import { state } from "./shared"; state.count++; window.report = state; export default 7',
  'js/ping.ts': 'import "./ping.css"; export const name = "ping", next = () => import("./pong")',
  'js/pong.ts': 'export const name = "pong", next = () => import("./ping"), entry = () => import("./report")',
  'js/ping.css': 'p { width: 9px }',
};
const BUNDLES = {
  home: entry('home'),
  report: entry('report', { format: 'esm', split: true }, { output: 'gen/deep/report.%(version)s.js' }),
};
const linkedOf = (site, name) => site.manifest.bundles[name].linked.map(({ path }) => path);

withChromium('in a browser', () => {
  test('entries share one instance, and lazy chunks load with their CSS, also in a circle', async () => {
    const site = served(new Site(FILES), BUNDLES, { sourceMaps: true });
    const expression = `[home === report, performance.getEntriesByType('resource').some(({ name }) => name.includes('ping')),
      (await (await (await later()).next()).next()).name, css('p', 'width'), (await (await (await later()).next()).entry()).default, home.count]`;
    expect(await visit(site, 'home, report', expression, '<p>')).toEqual([true, false, 'ping', '9px', 7, 2]);
  });

  const NAMING = {
    'js/app.ts': `import big from "../img/big.svg"; import small from "../img/small.svg"; import font from "./f.woff2"; // new URL("./gone.png", import.meta.url)
      const ask = (port) => new Promise((done) => { port.onmessage = ({ data }) => done(data); port.postMessage(5) });
      const read = async (url) => (await (await fetch(url)).text()).slice(0, 60).match(/id=.(\\w{3})|font/).pop() ?? 'font';
      window.run = () => Promise.all([read(big), small.slice(0, 5), read(font), read(new URL("../img/small.svg", import.meta.url)),
        ask(new Worker(new URL("./sum.ts", import.meta.url), { type: "module" })), ask(new Worker(new URL("sum.ts", import.meta.url))),
        ask(new SharedWorker(new URL("./hub.ts", import.meta.url)).port)]);`,
    'js/sum.ts':
      'import { add } from "./add"; onmessage = async ({ data }: MessageEvent) => postMessage(add(data, (await (await fetch(new URL("./f.woff2", import.meta.url))).text()).length))',
    'js/hub.ts': 'onconnect = ({ ports: [port] }) => port.postMessage("hub")',
    'js/add.ts': 'export const add = (a: number, b: number) => a + b',
    'js/f.woff2': 'font',
    'img/big.svg': svg(`big${'g'.repeat(5000)}`),
    'img/small.svg': svg('sml'),
  };
  test.each([
    ['iife', {}, false],
    ['esm', { format: 'esm' }, false],
    ['iife, from a CDN', {}, true],
    ['split, from a CDN', { split: true }, true],
  ])('workers and files are found in %s', async (_, options, cdn) => {
    const site = new Site(NAMING);
    const origin = cdn ? (await fileServer()).origin.replace('127.0.0.1', 'localhost') : '';
    site.configure({ app: entry('app', options) }, { url: `${origin}/${site.id}/static` });
    expect((await site.ok('build')).err).toBe('');
    expect(await visit(site, 'app', 'await run()')).toEqual(['big', 'data:', 'font', 'sml', 9, 9, 'hub']);
  });

  test('CSS Modules of one name stay apart, and Sass and Less are compiled', async () => {
    const script = (name, more) =>
      `import names from "./${name}/s.module.${more}"; document.querySelector("#${name}").className = names.box`;
    const site = new Site({
      'js/a.ts': script('a', 'css'),
      'js/b.ts': `import "./b/t.less"; ${script('b', 'scss')}`,
      'js/a/s.module.css': '.box { width: 1px }',
      'js/b/s.module.scss': '@use "v"; .box { width: v.$w; background: url(i.svg) }',
      'js/b/_v.scss': '$w: 2px;',
      'js/b/i.svg': svg('it'),
      'js/b/t.less': '@h: 3px; p { height: @h }',
    });
    served(site, { a: entry('a', {}), b: entry('b', {}) }, { sourceMaps: true });
    const look = () =>
      visit(
        site,
        'a, b',
        '[css("#a", "width"), css("#b", "width"), css("p", "height"), await image("#b")]',
        '<p id="a"></p><p id="b">',
      );
    expect(await look()).toEqual(['1px', '2px', '3px', 'it']);
    site.write('js/b/_v.scss', '$w: 4px;');
    expect(await look()).toEqual(['1px', '4px', '3px', 'it']);
  });

  test("a UMD package ignores the page's AMD loader", async () => {
    const site = new Site({
      'js/app.ts': 'import umd from "./umd.cjs"; window.got = umd',
      'js/umd.cjs': 'typeof define === "function" ? define(() => 1) : module.exports = 1',
    });
    expect(
      await visit(served(site, { app: entry('app', {}) }), 'app', 'got', '<script>function define() {}</script>'),
    ).toBe(1);
  });

  test('modules under merge: false work where they can, and are refused with the fix where not', async () => {
    const site = new Site({
      'js/app.js': 'import { n } from "./util.js"; window.got = n',
      'js/util.js': 'export const n = 7',
    });
    const bundle = { contents: 'js/*.js', merge: false, output: 'gen/%(path)s.%(version)s.%(ext)s' };
    expect((await served(site, { app: bundle }).run('build')).err).toMatch(/app\.js: this ES module[\s\S]*split: true/);
    for (const fix of [{ filters: [{ name: 'modules', split: true }] }, { output: 'gen/%(path)s.%(ext)s' }])
      expect(await visit(served(site, { app: { ...bundle, ...fix } }), 'app', 'got')).toBe(7);
  });
});

describe('chunks', () => {
  const SHARING = { ...FILES, 'js/pong.ts': 'export const next = () => import("./ping")' };

  test('are preloaded once, by tags and by the Link header, and urls leaves them out', async () => {
    const site = new Site(SHARING, BUNDLES);
    expect(await site.urls('report')).toHaveLength(1);
    await site.build();
    const page = WebDeps.fromManifest(site.manifest).close()({ nonce: 'n' });
    page.lib('home, report');
    const { url, integrity } = site.manifest.bundles.report.linked[0];
    expect(page.lib.tags.match(/<link.*/g)).toEqual([
      `<link rel="modulepreload" href="${url}" integrity="${integrity}" crossorigin="anonymous" nonce="n">`,
    ]);
    expect(page.preloadHeader).toContain(
      `<${url}>; rel=modulepreload; crossorigin=anonymous; integrity="${integrity}"`,
    );
  });

  test('an edit to one entry leaves the other URLs alone, and building one gives the bytes of all', async () => {
    const site = new Site(SHARING, BUNDLES, { sourceMaps: true });
    await site.build();
    const before = site.manifest.bundles;
    await site.write('js/report.ts', `${FILES['js/report.ts']}; window.more = 1`).ok('build');
    expect([site.manifest.bundles.home, site.manifest.bundles.report.urls[0] === before.report.urls[0]]).toEqual([
      before.home,
      false,
    ]);
    const alone = site.copy(CACHE, ...OUTPUTS);
    await alone.ok('build', 'report');
    expect(alone.manifest.bundles).toEqual({ report: site.manifest.bundles.report });
    await site.write('js/shared.ts', 'export const state = {}').ok('build', 'report');
    expect(linkedOf(site, 'home')).toEqual(expect.arrayContaining([linkedOf(site, 'report').at(-1)]));
  });

  test('are compressed, served, repaired, and pruned with their entries', async () => {
    const site = new Site(SHARING, BUNDLES, { compress: ['gzip'] });
    const versions = [];
    for (const n of [1, 2, 3]) {
      await site.write('js/pong.ts', `${SHARING['js/pong.ts']}, n = ${n}`).build();
      versions.push(linkedOf(site, 'home').filter((path) => /p[io]ng.*js$/.test(path)));
    }
    site.remove(versions[2][0]);
    await site.build();
    await site.ok('clean', '--keep', '2');
    expect(versions.map((paths) => paths.filter((path) => site.has(path) && site.has(`${path}.gz`)).length)).toEqual([
      0, 2, 2,
    ]);
    const middleware = assets({ production: true, manifest: site.path('assets-manifest.json') });
    const { origin } = await listen((request, response) =>
      middleware(request, response, () => response.writeHead(404).end()),
    );
    expect((await get(origin, `/static/${versions[2][1]}`)).text).toMatch(/=3\b/);
  });

  test('count in the budget of an entry that imports them statically', async () => {
    const { err } = await new Site(SHARING, { ...BUNDLES, home: { ...BUNDLES.home, budget: '2 kB' } }).run('build');
    expect(err).toMatch(/"home": .*over its budget.*\n.*\n.*js\/shared\.ts/);
  });
});

test("esbuild's warnings and an unknown variable are told, and top-level names are shortened", async () => {
  const source =
    'const aLongName = [import.meta.env.MODE, import.meta.env.API, { a: 1, a: 2 }]; f(aLongName, aLongName)';
  const site = new Site({ 'js/app.ts': source }, { app: entry('app', { format: 'esm' }) });
  expect((await site.ok('build')).err).toMatch(/app\.ts:1:42: import\.meta\.env\.API is undefined[\s\S]*Duplicate key/);
  expect([site.published().includes('aLongName'), site.published().includes('[`production`')]).toEqual([false, true]);
});

test('a class in a shared chunk keeps its name for the entry that reads it', async () => {
  const site = new Site(
    {
      'js/w.ts': 'export class Widget {}',
      'js/a.ts': 'import { Widget } from "./w"; f(new Widget().constructor.name)',
      'js/b.ts': 'export * from "./w"',
    },
    { a: entry('a'), b: entry('b') },
  );
  await site.build();
  expect(site.read(linkedOf(site, 'a')[0])).toContain('Widget=class');
});

test('tsconfig is found above the config, through exports, and as jsconfig.json', async () => {
  const site = new Site({
    '../jsconfig.json': '{ "extends": "base/strict" }',
    '../node_modules/base/package.json': '{ "name": "base", "exports": { "./strict": "./lib/s.json" } }',
    '../node_modules/base/lib/s.json': `{ "compilerOptions": { "paths": { "@/*": ["$${'{configDir}'}/lib/*"] } } }`,
    '../lib/n.ts': 'export default "found"',
    '../web/static/js/app.ts': 'import n from "@/n"; f(n)',
    '../web/assets.json': JSON.stringify({
      directory: 'static',
      bundles: { app: entry('app', {}, { output: 'out.js' }) },
    }),
  });
  await site.ok('-c', 'web/assets.json', 'build');
  expect(site.read('../web/static/out.js')).toContain('found');
});

test('inspect shows the modules, chunks and gzipped sizes, and a package that two bundles carry', async () => {
  const files = {
    'js/a.ts': 'import "widget"; import("./c")',
    'js/b.ts': 'import "widget"',
    'js/c.ts': 'f()',
    '../node_modules/widget/index.js': 'require("./more"); g()',
    '../node_modules/widget/more.js': 'h()',
  };
  const site = new Site(files, { a: entry('a'), b: entry('b', {}) });
  const { bundles, duplicates } = JSON.parse((await site.ok('inspect', '--json')).out);
  expect(bundles[1].sources.map((source) => source.package)).toEqual(['widget', 'widget', null]);
  expect(duplicates).toEqual([{ source: 'npm:widget', bundles: ['a', 'b'], page: '' }]);
  expect((await site.ok('inspect', 'a')).out).toMatch(
    /may load \S+linked\/c\.\w+\.js {2}\d+ B gzipped[\s\S]*npm:widget[\s\S]*static\/js\/c\.ts/,
  );
});
