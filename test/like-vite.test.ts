// Each site is built by Vite and by this tool, and must do the same in Chromium.
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { WebDeps } from 'assetwright/page';
import { expect, test } from 'vitest';
import { evaluateOn } from './support/browser.ts';
import { REPOSITORY, Site } from './support/site.ts';
import { withChromium } from './support/tools.ts';

const SHOWN =
  'new Promise((done) => setInterval(() => document.querySelector("main *") && done(document.querySelector("main").innerHTML), 10))';
const REACT = 'import react from "@vitejs/plugin-react"';
const rendering = (head, element) =>
  `import { createRoot } from 'react-dom/client'; ${head}; createRoot(document.querySelector('main')).render(${element})`;

/** A package in static/node_modules, since the project's own is a link to this repository's. */
const local = (name, files, description = {}) =>
  Object.fromEntries(
    Object.entries({ 'package.json': JSON.stringify({ name: name.split('/').at(-1), ...description }), ...files }).map(
      ([file, text]) => [`node_modules/${name}/${file}`, text],
    ),
  );
const setting = (config) => `{ name: 'own', config: () => (${config}) }`;

const CASES = {
  'React with its compiler': {
    imports: REACT,
    plugins: 'react({ compiler: true })',
    files: {
      'js/app.tsx': rendering('import { App } from "./App"; window.source = String(App)', '<App name="a" />'),
      'js/App.tsx': 'export function App({ name }: { name: string }) { return <b>{name}</b> }',
    },
    // The compiler adds a cache, which the component compares its props with.
    expression: `[await ${SHOWN}, source.includes('[0]')]`,
    expected: ['<b>a</b>', true],
  },
  Solid: {
    imports: 'import solid from "vite-plugin-solid"',
    plugins: 'solid()',
    files: {
      '../tsconfig.json': '{ "compilerOptions": { "jsx": "preserve", "jsxImportSource": "solid-js" } }',
      'js/app.tsx': `import { createSignal } from 'solid-js'; import { render } from 'solid-js/web';
        const [n, set] = createSignal<number>(1); render(() => <b>{n()}</b>, document.querySelector('main')!); set(2)`,
    },
    expected: '<b>2</b>',
  },
  svgr: {
    imports: `${REACT}; import svgr from "vite-plugin-svgr"`,
    plugins: 'react(), svgr()',
    files: {
      'js/app.jsx': rendering('import Icon from "./i.svg?react"', '<Icon id="a" />'),
      'js/i.svg': '<svg><path/></svg>',
    },
    expected: '<svg id="a"><path></path></svg>',
  },
  MDX: {
    imports: `${REACT}; import mdx from "@mdx-js/rollup"`,
    plugins: 'mdx(), react()',
    files: { 'js/app.jsx': rendering('import Text from "./a.mdx"', '<Text />'), 'js/a.mdx': '# One {1 + 1}' },
    expected: '<h1>One 2</h1>',
  },
  'Vue with auto-imports': {
    imports: 'import vue from "@vitejs/plugin-vue"; import auto from "unplugin-auto-import/vite"',
    plugins: 'vue(), auto({ imports: ["vue"], dts: false })',
    files: {
      'js/app.ts': 'import A from "./A.vue"; createApp(A).mount("main" as string)',
      'js/A.vue': '<script setup lang="ts">const n = ref<number>(3)</script><template><b>{{ n }}</b></template>',
    },
    expected: '<b>3</b>',
  },
  'plugin-inject, in TypeScript': {
    imports: 'import inject from "@rollup/plugin-inject"',
    plugins: 'inject({ $: "jquery" })',
    files: { 'js/app.ts': 'const tag: string = "<b>"; $(tag).appendTo("main")' },
    expected: '<b></b>',
  },
  "a plugin's jsxImportSource": {
    imports: REACT,
    plugins: 'react({ jsxImportSource: "tiny" })',
    files: {
      ...local('tiny', { 'jsx-runtime.js': 'exports.jsx = (tag) => "tiny " + tag' }),
      'js/app.jsx': 'window.got = <b />',
    },
    expression: 'got',
    expected: 'tiny b',
  },
  'a plugin that compiles JSX itself': {
    plugins: `{ ...${setting('{ oxc: { jsx: "preserve" } }')}, transform: (code, id) => id.endsWith('.jsx') ? code.replace('<b />', '"own"') : null }`,
    files: { 'js/app.jsx': 'window.got = <b />' },
    expression: 'got',
    expected: 'own',
  },
  'mainFields, extensions, assetsInclude and an alias that is a regular expression': {
    plugins: setting(`{ assetsInclude: '**/*.bin', resolve: { mainFields: ['special'], extensions: ['.web.js', '.js'],
      alias: [{ find: /^old-(.*)/, replacement: '$1' }] } }`),
    files: {
      ...local(
        'both',
        { 'a.js': 'module.exports = "main"', 'b.js': 'module.exports = "special"' },
        { main: 'a.js', special: 'b.js' },
      ),
      'js/app.js': `import a from 'old-both'; import b from './b'; import url from './c.bin'; window.got = [a, b, url]`,
      'js/b.js': 'export default "plain"',
      'js/b.web.js': 'export default "web"',
      'js/c.bin': 'data',
    },
    expression: '[got[0], got[1], await (await fetch(got[2])).text()]',
    expected: ['special', 'web', 'data'],
  },
  dedupe: {
    plugins: setting('{ resolve: { dedupe: ["jquery"] } }'),
    files: {
      ...local('jquery', { 'index.js': 'module.exports = "nested"' }),
      'js/app.js': 'import $ from "jquery"; window.got = typeof $',
    },
    expression: 'got',
    expected: 'function',
  },
  'applyToEnvironment, configEnvironment and a file that a plugin emits': {
    plugins: `{ name: 'server', applyToEnvironment: ({ name }) => name === 'ssr', transform: () => 'throw 1' },
      { name: 'outer', applyToEnvironment: () => ({ name: 'inner', transform(code, id, { ssr }) {
        const file = this.emitFile({ type: 'asset', name: 'a.txt', source: this.environment.name + ssr });
        return code.replace('FILE', '"__VITE_ASSET__' + file + '__"') } }) },
      { name: 'own', configEnvironment: () => ({ define: { WORD: JSON.stringify(typeof structuredClone(process.env)) } }) }`,
    files: { 'js/app.js': 'window.got = [WORD, FILE]' },
    expression: '[got[0], await (await fetch(got[1])).text()]',
    expected: ['object', 'clientfalse'],
  },
  'packages that read variables, ship TypeScript, or have an optional peer': {
    files: {
      ...local('typed', {
        'index.js': 'module.exports = require("./a")',
        'a.js': 'module.exports = "js"',
        'a.ts': 'export default "ts"',
      }),
      ...local(
        'modest',
        {
          'index.js':
            'exports.use = () => require("absent"); exports.later = () => import("absent"); exports.name = "modest"',
        },
        { peerDependencies: { absent: '*' }, peerDependenciesMeta: { absent: { optional: true } } },
      ),
      'js/app.js': `import { format } from 'util'; import typed from 'typed'; import { name } from 'modest';
        window.got = [format('%d', 1), typed, name]`,
    },
    expression: 'got',
    expected: ['1', 'js', 'modest'],
  },
  'composes from a plain stylesheet': {
    files: {
      'js/app.js': `import names from './a.module.css'; document.querySelector('main').className = names.a`,
      'js/a.module.css': '.a { composes: b from "./b.css" }',
      'js/b.css': '.b { order: 4 }',
    },
    expression: 'css("main", "order")',
    expected: '4',
  },
};

async function builtByVite(site, head, plugins, input) {
  const build = `{ manifest: true, rolldownOptions: { input: '${input}' } }`;
  site.write('../vite.config.js', `${head}; export default { base: './', plugins: [${plugins}], build: ${build} }`);
  const { NODE_ENV: _, ...env } = process.env;
  const vite = join(REPOSITORY, 'node_modules/vite/bin/vite.js');
  await promisify(execFile)(process.execPath, [vite, 'build', '--configLoader', 'native'], { cwd: site.root, env });
  const { file, css = [] } = JSON.parse(fs.readFileSync(site.path('../dist/.vite/manifest.json')))[input];
  const links = css.map((each) => `<link rel="stylesheet" href="dist/${each}">`);
  return `${links.join('')}<script type="module" src="dist/${file}"></script>`;
}

withChromium('as under Vite', () => {
  test.each(Object.entries(CASES))(
    '%s',
    async (_, { imports = '', plugins = '', files, expression = SHOWN, expected }) => {
      const site = new Site({ '../package.json': '{ "type": "module" }', ...files }).withPackages();
      site.env = { NODE_ENV: undefined };
      const entry = Object.keys(files).find((name) => name.startsWith('js/app.'));
      site.script(`${imports}; export default { url: '/${site.id}/static', bundles: { app: { contents: '${entry}',
      filters: [{ name: 'modules', split: true, plugins: [${plugins}] }, 'minify'], output: 'gen/app.%(version)s.js' } } }`);
      const [tags, { err }] = await Promise.all([
        builtByVite(site, imports, plugins, `static/${entry}`),
        site.ok('build'),
      ]);
      const vite = await evaluateOn(site, `<body><main></main>${tags}`, expression);
      const page = WebDeps.fromManifest(site.manifest).close()();
      page.use('app');
      const ours = await evaluateOn(site, `<body><main></main>${page}`, expression);
      expect({ vite, ours, err }).toEqual({ vite: expected, ours: expected, err: '' });
    },
  );
});
