import { expect, test } from 'vitest';
import { visit } from './support/browser.ts';
import { app, entry, installed, served } from './support/modules.ts';
import { css, Site } from './support/site.ts';
import { withChromium } from './support/tools.ts';
import { watching } from './support/watch.ts';

function withPlugins(files, plugins, head = '') {
  return new Site({ '../package.json': '{ "type": "module" }', ...files }).withPackages().script(`${head};
    export default { bundles: { app: { contents: 'js/app.ts', output: 'gen/app.%(version)s.js',
      filters: [{ name: 'modules', split: true, plugins: [${plugins}] }] } } }`);
}
const VUE = 'import vue from "@vitejs/plugin-vue"';

test.each([
  ['writeBundle() {}', /has the hook writeBundle/],
  [
    'generateBundle() { this.emitFile({ type: "asset", fileName: "a.gz", source: "" }) }',
    /emitted a\.gz under a fixed name/,
  ],
  ['buildApp() {}', /has the hook buildApp/],
  ['transformIndexHtml: () => [{ tag: "script" }]', /has the hook transformIndexHtml/],
  ['generateBundle(_, files) { Object.keys(files).filter((name) => name.endsWith(".css")) }', /looks for stylesheets/],
  ['renderChunk(_, chunk) { chunk.viteMetadata.importedCss.clear() }', /reads the stylesheets of a chunk/],
  ['config: () => ({ css: { preprocessorOptions: { scss: { additionalData: "" } } } })', /scss\.additionalData/],
  ['config(config) { config.build.lib = { entry: "a.js" } }', /sets Vite's build\.lib\.entry/],
  ['configResolved(config) { config.json.stringify = true }', /sets Vite's json\.stringify/],
])('a plugin with %s is named in one warning', async (hook, message) => {
  const quiet = '{ name: "quiet", config: () => ({ server: { port: 1 }, ssr: {} }), configureServer() {} }';
  const { err } = await withPlugins({ 'js/app.ts': 'go()' }, `${quiet}, { name: 'own', ${hook} }`).ok('build');
  expect(err.match(/^warning: .*/gm)).toEqual([
    expect.stringMatching(new RegExp(`the plugin own .*${message.source}`)),
  ]);
});

test.each([
  ['script', '<template><b /></template>\n<script setup>\nconst a = 1\nconst b = ;\n</script>', 4],
  ['template', '<script setup lang="ts">\nconst a: number = 1\n</script>\n<template>\n<b :a="a +" />\n</template>', 5],
  ['import', '<template><b /></template>\n\n<script setup lang="ts">\ntype A = 1\nimport "./gone.js"\n</script>', 5],
  ['style', '<template><b /></template>\n<style lang="scss">\n\nb { top: $gone }\n</style>', 4],
])("an error in a Vue component's %s has its line", async (_, component, line) => {
  const site = withPlugins({ 'js/app.ts': 'import A from "./A.vue"; go(A)', 'js/A.vue': component }, 'vue()', VUE);
  expect((await site.run('build')).err).toMatch(new RegExp(`^error: bundle "app": static/js/A\\.vue:${line}\\b`));
});

test("under watch, Vue's props follow the types that they import", async () => {
  const files = {
    'js/app.ts': 'import A from "./A.vue"; go(A)',
    'js/A.vue': '<script setup lang="ts">import type { Props } from "./props"; defineProps<Props>()</script>',
    'js/props.ts': 'export interface Props { firstProp: string }',
  };
  // Vue would take these from TypeScript, whose version 7 no longer has them.
  const access = '{ fileExists: fs.existsSync, readFile: (path) => fs.readFileSync(path, "utf8") }';
  const site = withPlugins(files, `vue({ script: { fs: ${access} } })`, `${VUE}; import fs from 'node:fs'`);
  await watching(site);
  expect(site.published()).toContain('firstProp');
  site.write('js/props.ts', 'export interface Props { secondProp: string }');
  await expect.poll(() => site.published()).toContain('secondProp');
});

test('under watch, Tailwind 3 follows a config that is an ES module', async () => {
  const config = (colour) =>
    `export default { content: [{ raw: 'text-brand' }], theme: { colors: { brand: '${colour}' } } }`;
  const files = {
    '../package.json': '{ "type": "module" }',
    '../tailwind.config.js': config('var(--one)'),
    'a.css': '@tailwind utilities;',
  };
  const site = new Site(files, { app: css(['a.css'], { filters: [{ name: 'postcss', plugins: ['tailwindcss3'] }] }) });
  await watching(site.withPackages());
  expect(site.published()).toContain('--one');
  site.write('../tailwind.config.js', config('var(--two)'));
  await expect.poll(() => site.published()).toContain('--two');
});

test('a config may clone process.env, and still follows it', async () => {
  const site = new Site({ 'a.js': '' }).script(`const { env } = structuredClone({ env: process.env });
    export default { bundles: { app: { contents: 'a.js', output: structuredClone(process.env).A + env.B + '.js' } } }`);
  site.env = { A: 'x', B: 'y' };
  expect((await site.urls('app'))[0]).toContain('/xy.js');
});

const COMPILED = 'Object.defineProperty(exports, "__esModule", { value: true }); exports.default = () => {};';

test.each([
  [
    'the default import of compiled CommonJS',
    'import Box from "box"; go(Box)',
    /app\.ts:1.*Box is the whole exports.*\n(.*\n)*.*Box\.default/,
  ],
  [
    'a service worker',
    'navigator.serviceWorker.register(new URL("./sw.js", import.meta.url))',
    /controls no page[\s\S]*sw\.js'/,
  ],
  ['a mistake in lib/', 'import "./lib/a.ts"', /lib\/a\.ts:3:.*import\.meta\.env\.KEY is undefined/],
  ['nothing, where the default is taken', 'import Box from "box"; import old from "old"; go(Box.default, old)', /^$/],
])('the build warns of %s', async (_, code, message) => {
  const site = app({
    ...installed('box', { 'index.js': 'module.exports = require("./dist.js");', 'dist.js': COMPILED }),
    ...installed('old', { 'index.js': `${COMPILED} module.exports = exports.default;` }),
    'js/app.ts': code,
    'js/sw.js': '',
    'js/lib/a.ts': 'type A = 1;\n\ngo(import.meta.env.KEY)',
  });
  expect((await site.ok('build')).err).toMatch(message);
});

test("a plugin's module may have an id that looks like a path, and a plugin may inject names", async () => {
  const plugin = `{ name: "own", config: () => ({ build: { rollupOptions: { transform: { inject: { $: "jquery" } } } } }),
    resolveId: (id) => (id.endsWith(".made.js") ? id : null),
    load: (id) => (id === "/@own/a.made.js" ? "export { version as default } from 'react'" : null) }`;
  const site = withPlugins({ 'js/app.ts': 'import made from "/@own/a.made.js"; $(made)' }, plugin).script(
    `export default { url: '/', bundles: { app: { contents: 'js/app.ts', output: 'gen/app.js', filters: [{ name: 'modules', plugins: [${plugin}] }] } } }`,
  );
  expect((await site.ok('build')).err).toBe('');
  expect(site.published()).toMatch(/^(?=.*"19\.\d+\.\d+")(?=.*jQuery)/s);
});

test.each([
  ['go(1);\nglobal.a = 1', /app\.ts:2:1: global is webpack's[\s\S]*globalThis/],
  ['__webpack_public_path__ = "/"', /__webpack_public_path__ is webpack's/],
  ['require.ensure([], go)', /require\.ensure is webpack's/],
  ['go(typeof global === "object" && global.a, a.global.b)', /^$/],
  ['((global) => global.a)(window)', /^$/],
])("webpack's own names are told of: %s", async (code, message) => {
  expect((await app({ 'js/app.ts': code }).ok('build')).err).toMatch(message);
});

test.each([
  ['go(function (one, $scope) { return one + $scope.a })', true],
  ['go("is-superselector($super, $sub)", function (one) { return one + 1 })', false],
])('a bundle keeps the names of parameters only if they may be injected: %s', async (code, isKept) => {
  expect(/\bone\b/.test(await app({ 'js/app.ts': code }).built())).toBe(isKept);
});

withChromium('in a browser', () => {
  test('inject gives a free name to own code and to packages of each kind, and leaves declared ones', async () => {
    const files = {
      ...installed('dollar', { 'index.js': 'module.exports = { fn: {} }' }),
      ...installed('bare', { 'index.js': 'jQuery.fn.bare = 1' }),
      ...installed('common', { 'index.js': 'window.jQuery.fn.common = 2; module.exports = "exported"' }),
      'js/app.ts': `import 'bare'; import common from 'common'; const own = (($) => $)(3); window.got = [$.fn, common, own, twice(2)]`,
      'js/tools.ts': 'export const double = (n: number) => 2 * n',
    };
    const inject = {
      $: 'dollar',
      jQuery: 'dollar',
      'window.jQuery': 'dollar',
      twice: ['./static/js/tools.ts', 'double'],
    };
    expect(await visit(app(files, { inject }), 'app', '[got, typeof window.$]')).toEqual([
      [{ bare: 1, common: 2 }, 'exported', 3, 4],
      'undefined',
    ]);
  });

  test("a package may require() an external, and reads a page's own process.env", async () => {
    const files = {
      ...installed('user', { 'index.js': 'module.exports = [require("whole")(), require("named").a, process.env.A]' }),
      'js/app.ts': 'import got from "user"; window.got = got',
    };
    const imports = {
      whole: 'data:text/javascript,export default () => 1',
      named: 'data:text/javascript,export const a = 2',
    };
    const head = `<script type="importmap">${JSON.stringify({ imports })}</script><script>process = { env: { A: 3 } }</script>`;
    expect(await visit(app(files, { external: ['whole', 'named'] }), 'app', 'got', head)).toEqual([1, 2, 3]);
  });

  test('a small sprite gets a URL that <use> takes', async () => {
    const site = app({
      'js/app.ts': 'import url from "./s.svg"; document.querySelector("use").setAttribute("href", url + "#a")',
      'js/s.svg': '<svg xmlns="http://www.w3.org/2000/svg"><symbol id="a"><rect width="9" height="9"/></symbol></svg>',
    });
    const drawn =
      'new Promise((done) => setInterval(() => (width = document.querySelector("use").getBBox().width) && done(width), 10))';
    expect(await visit(site, 'app', drawn, '<svg><use/></svg>')).toBe(9);
  });

  test("the project's TypeScript wins over a script beside it", async () => {
    const files = { 'js/app.ts': 'import a from "./a"; import b from "./b"; window.got = [a, b]' };
    for (const stem of ['a', 'b/index'])
      for (const type of ['js', 'ts']) files[`js/${stem}.${type}`] = `export default "${type}"`;
    expect(await visit(served(new Site(files), { app: entry('app') }), 'app', 'got')).toEqual(['ts', 'ts']);
  });
});
