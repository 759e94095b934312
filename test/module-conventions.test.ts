import fs from 'node:fs';
import { text } from 'node:stream/consumers';
import { Worker } from 'node:worker_threads';
import { originalPositionFor, TraceMap } from '@jridgewell/trace-mapping';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { visit } from './support/browser.ts';
import { app, entry, installed, served } from './support/modules.ts';
import { Site, svg } from './support/site.ts';
import { withChromium } from './support/tools.ts';

const got = (site) => visit(site, 'app', 'await got', '<main></main>');

test('split entries run their modules in the order in which Node runs the sources', async () => {
  const imports = fc.array(fc.array(fc.nat(7), { maxLength: 4 }), { minLength: 11, maxLength: 11 });
  const names = ['a', 'b', 'c'];
  await fc.assert(
    fc.asyncProperty(imports, async (lists) => {
      const textOf = (name, list) => `${list.map((n) => `import './m${n}.js';`).join('')} console.log('${name}');`;
      const site = new Site({ '../package.json': '{ "type": "module" }' });
      for (const [n, list] of lists.entries()) site.write(`${names[n - 8] ?? `m${n}`}.js`, textOf(n, list));
      const filters = [{ name: 'modules', split: true }, 'minify'];
      const bundles = Object.fromEntries(
        names.map((name) => [name, { contents: `${name}.js`, filters, output: `gen/${name}.js` }]),
      );
      expect((await site.environment(bundles).build()).ok).toBe(true);
      // Each thread has modules of its own, and starts sooner than a process.
      const run = (name) => text(new Worker(site.path(name), { stdout: true, execArgv: [] }).stdout);
      for (const name of names) {
        const expected = await run(`${name}.js`);
        expect([await run(`gen/${name}.js`), expected]).toEqual([
          expected,
          expect.stringContaining(`${8 + names.indexOf(name)}\n`),
        ]);
      }
    }),
    { seed: 22, numRuns: 15, endOnFailure: true },
  );
});

withChromium('modules as their users write them', () => {
  const RUNTIME = installed('react', {
    'index.js': 'exports.createElement = () => "classic"',
    'jsx-runtime.js': 'exports.jsx = () => "automatic"',
  });
  const view = (text) => ({ 'js/app.ts': 'import "./view"', 'js/view.tsx': `${text}; window.got = <b>React</b>` });
  const PARTS = { 'js/parts/a.js': 'export default "a"', 'js/parts/b.js': 'export default "b"' };

  test.each([
    [
      'a file that a package switches off for browsers',
      {
        ...installed(
          'both',
          { 'index.js': 'module.exports = require("./s").name || "browser"', 's.js': 'exports.name = 1' },
          { browser: { './s.js': false } },
        ),
        'js/app.ts': 'import name from "both"; window.got = name',
      },
      'browser',
    ],
    ['JSX with no import', { ...RUNTIME, ...view('let a: React.FC') }, 'automatic'],
    ['JSX with an import of React', { ...RUNTIME, ...view('import React from "react"') }, 'classic'],
    ['JSX with a global React', view('window.React = { createElement: () => "global" }'), 'global'],
    [
      'JSX by a referenced tsconfig',
      {
        ...installed('preact', { 'jsx-runtime.js': 'exports.jsx = () => "preact"' }),
        ...view(''),
        '../tsconfig.json': '{ "files": [], "references": [{ "path": "./node.json" }, { "path": "./app.json" }] }',
        '../node.json': '{ "include": ["*.ts"] }',
        '../app.json':
          '{ "include": ["static"], "compilerOptions": { "jsx": "react-jsx", "jsxImportSource": "preact" } }',
      },
      'preact',
    ],
    [
      'standard decorators, and a type that is passed on',
      {
        'js/app.ts': 'import { named } from "./all";\n@named\nclass Box {}',
        'js/all.ts': 'export { Named, named } from "./named"',
        'js/named.ts': 'export type Named = 1; export const named = (_, { name }) => { window.got = name }',
      },
      'Box',
    ],
    [
      'import.meta.glob',
      {
        ...PARTS,
        'js/app.ts': `const lazy = import.meta.glob('./parts/*.js', { import: 'default' })
          window.got = lazy['./parts/b.js']().then((b) => [b, import.meta.glob<string>(['/static/js/parts/*', '!**/b.js'], { eager: true, query: '?raw', import: 'default' }),
            Object.keys(import.meta.glob('./*.js', { base: './parts' }))])`,
      },
      ['b', { '/static/js/parts/a.js': 'export default "a"' }, ['./a.js', './b.js']],
    ],
    [
      'computed paths',
      {
        ...PARTS,
        'js/i/one.svg': svg('one'),
        'js/app.ts': `const [a, b, one] = location.search ? [] : ['a', 'b', 'one']
          window.got = Promise.all([import(\`./parts/\${a}.js\`), import('./parts/' + b), fetch(new URL(\`./i/\${one}.svg\`, import.meta.url))])
            .then(async ([x, y, z]) => [x.default, y.default, (await z.text()).includes('one')])`,
      },
      ['a', 'b', true],
    ],
    [
      'queries',
      {
        ...installed('esm', { 'w.js': 'postMessage(1)' }, { type: 'module' }),
        'js/a.scss': '$w: 9px; p { width: $w; background: url(i.svg) }',
        'js/i.svg': svg('it'),
        'js/sum.ts': 'postMessage(3 + 4)',
        'js/app.ts': `import 'vite/modulepreload-polyfill'; import url from 'esm/w.js?url'; import sheet from './a.scss?url';
          import text from './a.scss?inline'; import Sum from './sum?worker';
          const read = async (from) => (await fetch(from)).text();
          window.got = Promise.all([read(url), read(sheet).then((css) => css.slice(0, 11)), read(/url\\((.*)\\)/.exec(text)[1]), require('./i.svg').slice(0, 5),
            document.styleSheets.length, new Promise((done) => { new Sum().onmessage = ({ data }) => done(data) })])`,
      },
      ['postMessage(1)', 'p{width:9px', svg('it'), 'data:', 0, 7],
    ],
    [
      'import attributes',
      {
        'js/d.json': '{ "n": 1 }',
        'js/s.css': 'p { top: 0 }',
        'js/app.ts': `import data from './d.json' with { type: 'json' }; import sheet from './s.css' with { type: 'css' }
          window.got = import('./d.json', { with: { type: 'text' } }).then((text) => [data.n, sheet.cssRules.length, text.default])`,
      },
      [1, 1, '{ "n": 1 }'],
    ],
    [
      'a chunk with an awkward name',
      {
        'js/app.ts': 'window.got = import("./50% [off].js").then(({ n }) => n)',
        'js/50% [off].js': 'export const n = 50',
      },
      50,
    ],
  ])('%s', async (_, files, expected) => {
    const site = app(files);
    expect([(await site.ok('build')).err, await got(site)]).toEqual(['', expected]);
  });

  test('alias, for a folder and for a package, also inside packages', async () => {
    const files = {
      ...installed('ui', { 'index.js': 'export { default } from "react"' }),
      ...installed('preact', { 'compat.js': 'export default "preact"' }),
      ...PARTS,
      'js/app.ts':
        'import a from "@/parts/a"; import ui from "ui"; window.got = [a, ui, Object.keys(import.meta.glob("@/parts/a*"))]',
    };
    const site = app(files, { alias: { '@': './static/js', react: 'preact/compat' } });
    expect(await got(site)).toEqual(['a', 'preact', ['/static/js/parts/a.js']]);
  });

  test.each([
    [
      'Vue',
      "import vue from '@vitejs/plugin-vue'; const plugins = [vue()];",
      {
        'js/app.ts': 'import { createApp } from "vue"; import Tide from "./Tide.vue"; createApp(Tide).mount("main")',
        'js/Tide.vue':
          '<script setup lang="ts">const n: number = 7</script><template><p>{{ n }}</p></template><style scoped lang="scss">$w: 9px; p { width: $w }</style>',
      },
    ],
    [
      'Svelte',
      "import svelte from 'rollup-plugin-svelte'; const plugins = [svelte()];",
      {
        'js/app.ts':
          'import { mount } from "svelte"; import Tide from "./Tide.svelte"; mount(Tide, { target: document.querySelector("main") })',
        'js/Tide.svelte': '<script>let n = $state(7)</script><p>{n}</p><style>p { width: 9px }</style>',
      },
    ],
  ])('a %s component, through its plugin', async (_, head, files) => {
    const site = new Site(files).withPackages();
    site.script(`${head} export default { url: '/${site.id}/static', sourceMaps: true, bundles: { app: { contents: 'js/app.ts',
      filters: [{ name: 'modules', split: true, plugins }, 'minify'], output: 'gen/app.%(version)s.js' } } }`);
    const look =
      '[document.querySelector("main").textContent, css("main p", "width"), css("#other", "width") === "9px"]';
    expect((await site.ok('build')).err).toBe('');
    await site.ok('check');
    expect(await visit(site, 'app', look, '<main></main><p id="other">')).toEqual(['7', '9px', false]);
  });
});

test.each([
  ['import.meta.glob(window.pattern)', /app\.ts:2:1: the arguments .* are computed[\s\S]*as literals/],
  ['require.context("./parts")', /app\.ts:2:1: require\.context is not supported[\s\S]*import\.meta\.glob/],
  ['import icon from "./i.svg?react"; f(icon)', /\?react is not supported[\s\S]*"plugins"/],
  ['import "./A.vue"', /A\.vue:1:\d+: [\s\S]*Add a plugin/],
  ['import "absent"', /app\.ts:2:8: Could not resolve "absent"[\s\S]*Install the package absent/],
  ['import { nothing } from "./b.js"; f(nothing)', /app\.ts:2:10: "nothing" is not exported/],
])('%s fails, and says what to do', async (source, message) => {
  const files = { 'js/i.svg': svg('i'), 'js/A.vue': '<template></template>', 'js/b.js': 'export {}' };
  const site = app({ ...files, 'js/app.ts': `interface Gone {}\n${source}` });
  expect(await site.run('build')).toMatchObject({ code: 1, err: expect.stringMatching(message) });
});

describe('never stale', () => {
  const files = {
    ...installed('lib', { 'index.js': 'export * from "./inner"', 'inner.mjs': 'f("one")' }),
    'js/parts/a.js': '',
    'js/n.js': '',
    'js/app.ts': 'import "lib"; import "./n"; import.meta.glob("./parts/**/*.js", { eager: true })',
  };
  test.each([
    ['a new match of a glob', 'js/parts/deep/b.js'],
    ['a file that shadows an import', 'js/n.ts'],
    ['an edit in a package', '../node_modules/lib/inner.mjs'],
    ['a file that shadows an import in a package', '../node_modules/lib/inner.js'],
    ['a nearer package', 'node_modules/lib/index.js'],
  ])('after %s', async (_, name) => {
    const site = app(files);
    await site.build();
    await site.ok('check');
    expect((await site.write(name, 'f("changed")').run('check')).out).toMatch(/stale: .*(changed|appeared)/);
    expect(await site.built()).toContain('changed');
  });

  test('after a linked package is pointed elsewhere', async () => {
    const site = app({
      'js/app.ts': 'import "lib"',
      '../one/index.js': 'f("one")',
      '../two/index.js': 'f("two")',
      '../node_modules/.keep': '',
    });
    for (const name of ['one', 'two']) {
      fs.rmSync(site.path('../node_modules/lib'), { force: true });
      fs.symlinkSync(site.path(`../${name}`), site.path('../node_modules/lib'), 'junction');
      expect(await site.built()).toContain(name);
    }
  });

  test('after a file or a variable that a plugin reads has changed', async () => {
    const site = new Site({ 'js/app.ts': 'import text from "virtual:text"; f(text)', '../text.txt': 'one' });
    site.script(`import fs from 'node:fs';
      const text = { name: 'text', resolveId: (id) => id === 'virtual:text' ? '\\0text' : null,
        load: (id) => id === '\\0text' ? 'export default ' + JSON.stringify(fs.readFileSync('text.txt', 'utf8') + process.env.MORE) : null };
      export default { bundles: { app: { contents: 'js/app.ts', filters: [{ name: 'modules', plugins: [text] }], output: 'gen/app.js' } } }`);
    expect(await site.built()).toContain('oneundefined');
    expect(await site.write('../text.txt', 'two').built()).toContain('twoundefined');
    site.env = { MORE: '!' };
    expect(await site.built()).toContain('two!');
  });
});

test('the map is exact after a URL that was rewritten on its line', async () => {
  const line = 'f(new URL("./i.png", import.meta.url), import("./lazy"), markAfter());';
  const files = { 'js/app.ts': line, 'js/i.png': 'i', 'js/lazy.ts': 'import "./l.css"', 'js/l.css': 'p{top:0}' };
  const site = app(files, {}, { sourceMaps: true });
  const column = (await site.built()).indexOf('markAfter');
  const map = new TraceMap(site.read(`${site.manifest.bundles.app.files[0].path}.map`));
  expect(originalPositionFor(map, { line: 1, column })).toMatchObject({
    source: '../js/app.ts',
    column: line.indexOf('markAfter'),
  });
});

test('the record of split entries grows in proportion to their number', async () => {
  const sizes = [];
  for (const count of [10, 100]) {
    const names = Array.from({ length: count }, (_, n) => `e${n}`);
    const site = new Site(Object.fromEntries(names.map((name) => [`js/${name}.ts`, `f("${name}")`])));
    await served(site, Object.fromEntries(names.map((name) => [name, entry(name)]))).build();
    sizes.push(
      site
        .list('../.assets-cache')
        .reduce((sum, name) => sum + fs.statSync(site.path(`../.assets-cache/${name}`)).size, 0),
    );
  }
  expect(sizes[1] / sizes[0]).toBeLessThan(12);
});

withChromium('an import', () => {
  test('from a lazy chunk back to an entry that imports nothing else works', async () => {
    const files = {
      'js/app.ts': 'export const one = () => 1; window.got = import("./lazy.js").then((each) => each.two)',
      'js/lazy.js': 'import { one } from "./app"; export const two = one() + 1',
    };
    expect(await got(app(files, { split: true }))).toBe(2);
  });

  test('of a path from the root finds the file in public/', async () => {
    const site = app({ 'js/app.ts': 'import url from "/a.svg"; window.got = url', '../public/a.svg': svg('found') });
    expect(await got(site)).toContain('found');
  });
});
