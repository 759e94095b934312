import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { useOwnProcesses } from './support/commands.ts';
import { BIN, css, js, Site } from './support/site.ts';
import { watching } from './support/watch.ts';

useOwnProcesses();

const marker = (value) => `{ postcssPlugin: 'mark', Once(root) { root.append('.' + ${value} + '{top:0}') } }`;
const POSTCSS = { app: css(['a.css'], { filters: 'postcss' }) };
const withFilter = (lead, value) =>
  `${lead}; export default { bundles: { app: { contents: 'a.txt', output: 'out.txt', filters: [{ name: 'own', input: () => String(${value}) }] } } }`;

describe('what it reads is seen', () => {
  test.each([
    ['a computed name', withFilter('const v = process.env[["FLA", "VOUR"].join("")]', 'v')],
    ['the process module', withFilter('import { env } from "node:process"', 'env["FLA" + "VOUR"]')],
    [
      'a search of all names',
      withFilter('const v = Object.entries(process.env).find(([k]) => k.startsWith("FLAV"))?.[1]', 'v'),
    ],
    ['a package', withFilter('import flavour from "flavour"', 'flavour')],
  ])('a variable, through %s', async (_, script) => {
    const site = new Site({
      'a.txt': '',
      '../node_modules/flavour/index.js': 'module.exports = process.env.FLAVOUR',
    }).script(script);
    expect(await site.built()).toBe('undefined');
    for (const FLAVOUR of ['one', 'two']) expect(await Object.assign(site, { env: { FLAVOUR } }).built()).toBe(FLAVOUR);
    await site.ok('check');
  });

  test.each([
    [
      'createRequire',
      withFilter(
        'import { createRequire } from "node:module"; const v = createRequire(import.meta.url)("./word.json")',
        'v',
      ),
    ],
    [
      'fs, in the config',
      withFilter('import fs from "node:fs"; const v = fs.readFileSync("word.json", "utf8")', 'JSON.parse(v)'),
    ],
    [
      'fs, in a filter',
      withFilter('import { readFileSync } from "node:fs"', 'JSON.parse(readFileSync("word.json", "utf8"))'),
    ],
    [
      'a descriptor',
      withFilter('import fs from "node:fs"', 'JSON.parse(fs.readFileSync(fs.openSync("word.json"), "utf8"))'),
    ],
  ])('a file, through %s, also by watch', async (_, script) => {
    const site = new Site({ 'a.txt': '', '../word.json': '"one"' }).script(script);
    expect([await site.built(), await site.write('../word.json', '"two"').built()]).toEqual(['one', 'two']);
    await watching(site);
    site.write('../word.json', '"six"');
    await expect.poll(() => site.published()).toBe('six');
  });

  test('the result of a versions function', async () => {
    const site = new Site({ 'a.js': '', '../v': 'one' }).script(
      `import { execFileSync } from 'node:child_process';
      export default { sourceMaps: true, versions: () => String(execFileSync(process.execPath, ['-e', 'fs.createReadStream("v").pipe(process.stdout)'])), bundles: { app: ${JSON.stringify(js(['a.js']))} } }`,
    );
    expect([await site.urls('app'), await site.write('../v', 'two').urls('app')].flat()).toEqual([
      '/static/gen/app.one.js',
      '/static/gen/app.two.js',
    ]);
    await site.ok('check');
  });

  test("browserslist's files, environments and packages", async () => {
    const site = new Site(
      {
        'a.js': 'v = a?.b',
        '../.browserslistrc': '[test]\nchrome 120\n[old]\nextends browserslist-config-own',
        '../node_modules/browserslist-config-own/index.js': 'module.exports = ["chrome 60"]',
      },
      { app: js(['a.js'], { filters: 'minify' }) },
      { targets: 'browserslist config' },
    );
    const isModern = async () => (await site.built()).includes('?.');
    expect(await isModern()).toBe(true);
    site.env = { BROWSERSLIST_ENV: 'old' };
    expect(await isModern()).toBe(false);
    site.write('../node_modules/browserslist-config-own/index.js', 'module.exports = ["chrome 120"]');
    expect(await isModern()).toBe(true);
    site.write('../.browserslistrc', 'chrome 60');
    expect(await isModern()).toBe(false);
  });

  test("an upgrade deep in a plugin's or a command's packages, and a command's variables", async () => {
    const site = new Site(
      {
        'a.css': '',
        '../.postcssrc.yml': 'plugins:\n  plug/sub: {}',
        '../node_modules/plug/sub.js': `module.exports = () => (${marker('require("deep")')})`,
      },
      {
        ...POSTCSS,
        run: {
          contents: 'a.css',
          output: 'run.txt',
          filters: [
            {
              name: 'command',
              env: ['FLAVOUR'],
              args: [process.execPath, '-p', '[require("deep"), process.env.NODE_ENV, process.env.FLAVOUR].join()'],
            },
          ],
        },
      },
    );
    for (const word of ['one', 'two']) {
      site.write('../node_modules/deep/index.js', `module.exports = "${word}"`).write('../package-lock.json', word);
      expect([await site.built(), await site.built('run')]).toEqual([`.${word}{top:0}`, `${word},test,\n`]);
    }
    expect(await Object.assign(site, { env: { NODE_ENV: 'x' } }).built('run')).toBe('two,x,\n');
    expect(await Object.assign(site, { env: { NODE_ENV: 'x', FLAVOUR: 'y' } }).built('run')).toBe('two,x,y\n');
  });

  test('a file that joins an import with a variable', async () => {
    const site = new Site(
      { 'a.js': 'window.f = (n) => import("./lang/" + n + ".js")', 'lang/en.js': '' },
      { app: js(['a.js'], { filters: 'modules' }) },
    );
    await site.ok('build');
    expect(await site.write('lang/deep/fr.js', 'bonjour()').built()).toContain('bonjour');
  });

  test('a link to the output folder feeds nothing back', async () => {
    const site = new Site({ 'js/a.js': 'one()', 'gen/.keep': '' }, { app: js(['js/**/*.js']) });
    fs.symlinkSync(site.path('gen'), site.path('js/built'), 'junction');
    await site.ok('build');
    expect(await site.write('js/a.js', 'two()').built()).toBe('two()');
  });
});

describe('a PostCSS config', () => {
  const PLUGIN = `export default ({ word = 'plain' } = {}) => (${marker('word')})`;
  test.each([
    ['package.json', '{ "postcss": { "plugins": { "./mark.mjs": { "word": "found" } } } }'],
    ['.postcssrc', '{ "plugins": { "./mark": { "word": "found" }, "absent": false } }'],
    ['.postcssrc.yaml', 'plugins:\n  esm-only: { word: found }'],
    [
      '.postcssrc.cjs',
      `module.exports = async ({ env, file }) => ({ plugins: [env === 'test' && file.basename === 'a.css' && ${marker('"found"')}] })`,
    ],
    [
      'postcss.config.ts',
      'import mark from "./mark.mjs"; export default { plugins: [mark({ word: "found" as string })] }',
    ],
  ])('may be %s', async (name, text) => {
    const site = new Site(
      {
        'a.css': '',
        [`../${name}`]: text,
        '../mark.mjs': PLUGIN,
        '../node_modules/esm-only/i.js': PLUGIN,
        '../node_modules/esm-only/package.json':
          '{ "name": "esm-only", "type": "module", "exports": { "import": "./i.js" } }',
      },
      POSTCSS,
    );
    expect([(await site.ok('build')).err, site.published()]).toEqual(['', '.found{top:0}']);
  });

  test('that is missing gets a warning', async () => {
    expect((await new Site({ 'a.css': '' }, POSTCSS).ok('build')).err).toContain('has no plugin to run');
  });
});

test.each([
  [
    3,
    '@tailwind utilities;',
    {
      '../.postcssrc.json': '{ "plugins": { "tailwindcss3": {} } }',
      '../tailwind.config.js': 'module.exports = { content: ["./{views,static}/**/*.{html,js,json}"] }',
    },
  ],
  [
    4,
    '@import "tailwindcss/utilities";',
    { '../.postcssrc.json': '{ "plugins": { "@tailwindcss/postcss": {} } }', '../.gitignore': 'node_modules\n' },
  ],
])(
  'Tailwind %i is fresh after a build, builds once for a save, and feeds on nothing of ours',
  async (_, source, files) => {
    const bundles = {
      ...POSTCSS,
      truncate: js(['a.js'], { filters: [{ name: 'replace', pattern: 'x', with: 'uppercase' }] }),
    };
    const site = new Site({
      ...files,
      'a.css': source,
      'a.js': 'f("x")',
      '../views/a.html': '<p class="underline">',
    }).withPackages();
    // The config is no place to find these words in.
    site.script(`export default JSON.parse(atob("${btoa(JSON.stringify({ bundles }))}"))`);
    const classes = () =>
      site
        .published()
        .match(/(?<=\.)(underline|italic|uppercase|truncate|flex)\b/g)
        ?.join();
    await site.ok('build');
    await site.ok('check');
    await site.write('../views/deep/b.html', '<p class="flex">').ok('build');
    expect(classes()).toBe('flex,underline');

    const running = await watching(site);
    for (const [count, name] of ['italic', 'underline'].entries()) {
      fs.renameSync(site.write('../.next', `<p class="${name}">`).path('../.next'), site.path('../views/a.html'));
      await expect.poll(classes).toBe(`flex,${name}`);
      await setTimeout(500);
      expect(running.out.match(/built/g)).toHaveLength(count + 1);
    }
    running.child.kill();
    await running.ended;
    await site.ok('build', '--production');
    expect(classes()).toBe('flex,underline');
  },
);

describe('exit 0 means done', () => {
  const sleeping = (sleep, more = '') =>
    `export default { bundles: { app: { contents: 'a.js', output: 'gen/a.js', filters: [{ name: 'sleeper', ${more} input: (text) => text === 'sleep' ? ${sleep} : text }] } } }`;

  test.each([
    ['new Promise(() => {})', '', 'never finished'],
    ['new Promise((done) => setInterval(() => done, 50))', 'timeout: 0.1,', 'did not finish within 0.1 s'],
  ])('a filter that gives %s fails the build', async (sleep, more, message) => {
    const { code, err } = await new Site({ 'a.js': 'sleep' }).script(sleeping(sleep, more)).run('build');
    expect([code, err]).toEqual([1, expect.stringMatching(`a.js: the sleeper filter failed: it ${message}`)]);
  });

  test('such a filter does not wedge watch', async () => {
    const site = new Site({ 'a.js': 'one()' }).script(sleeping('new Promise(() => {})'));
    const running = await watching(site);
    site.write('a.js', 'sleep');
    await expect.poll(() => running.err).toContain('sleeper');
    site.write('a.js', 'two()');
    await expect.poll(() => site.published()).toBe('two()');
  });

  test('a config that never settles is an error', async () => {
    expect((await new Site().script('export default await new Promise(() => {})').run('build')).code).toBe(2);
  });

  test('a closed pipe ends quietly, and output that cannot be written fails', async () => {
    const site = new Site({ 'a.js': '' }, { app: js(['a.js']) });
    for (const args of [['--help'], ['urls', 'app']]) {
      const running = site.start(...args);
      running.child.stdout.destroy();
      expect([await running.ended, running.err]).toEqual([0, '']);
      const readOnly = fs.openSync(site.path('a.js'), 'r');
      const { status, stderr } = spawnSync(process.execPath, [BIN, ...args], {
        cwd: site.root,
        stdio: ['ignore', readOnly, 'pipe'],
      });
      fs.closeSync(readOnly);
      expect([status, String(stderr)]).toEqual([1, expect.stringContaining('cannot be written')]);
    }
  });

  test('the size limit counts the last import', async () => {
    const site = new Site({ 'a.css': `@import "b.css";${' '.repeat(2000)}`, 'b.css': '' }, { app: css(['a.css']) });
    fs.truncateSync(site.path('b.css'), 256e6 - 1000);
    expect((await site.run('build')).err).toContain('past the limit of 256 MB');
  });
});

test.each([
  "fs.readdirSync('static', { recursive: true })",
  "(await fs.promises.readdir('static', { recursive: true, withFileTypes: true })).map((each) => each.name)",
  "await all(fs.opendirSync('static/icons/small'))",
  "await all(await fs.promises.opendir('static', { recursive: true }))",
])('a filter that lists folders with %s sees a new file, and no output', async (listing) => {
  const site = new Site({ 'a.js': '', 'icons/small/cart.svg': '' }).script(`import fs from 'node:fs';
    const all = async (dir) => { const names = []; for await (const { name } of dir) names.push(name); return names };
    const list = { name: 'list', output: async () => JSON.stringify(${listing}) };
    export default { bundles: { app: { contents: 'a.js', filters: [list], output: 'gen/app.%(version)s.js' } } }`);
  await site.ok('build');
  expect(await site.write('icons/small/bell.svg', '').built()).toMatch(/^(?!.*(gen|app\.|manifest)).*bell/);
  await site.ok('check');
});

test('a filter that reads the manifest is refused', async () => {
  const site = new Site({ 'a.js': '' }, { app: js(['a.js']) });
  await site.ok('build');
  site.script(`const stamp = { name: 'stamp', output: (_, { readFile }) => '(' + readFile('static/assets-manifest.json') + ')' };
    export default { bundles: { app: { contents: 'a.js', filters: [stamp], output: 'gen/app.js' } } }`);
  expect(await site.run('build')).toMatchObject({
    code: 1,
    err: expect.stringContaining('the manifest of the last build'),
  });
});

test("the host's process.env can be cloned, during a build and after it", async () => {
  const [started, cloned] = [{}, {}];
  for (const each of [started, cloned]) each.promise = new Promise((resolve) => Object.assign(each, { resolve }));
  const wait = { name: 'wait', output: (text) => started.resolve(process.env.PATH) ?? cloned.promise.then(() => text) };
  const building = new Site({ 'a.js': '' }).environment({ app: js(['a.js'], { filters: [wait] }) }).build();
  const path = await started.promise;
  expect(structuredClone(process.env).PATH).toBe(path);
  cloned.resolve();
  expect([(await building).ok, structuredClone(process.env).PATH]).toEqual([true, path]);
});

test('a config may compute what it imports, and an edit there counts', async () => {
  const site = new Site({
    'a.js': 'a()',
    'b.js': 'b()',
    '../parts/index.ts':
      'export const load = (name: string) => import("./" + name + ".ts"); export const text = "import(x)"',
    '../parts/shop.ts': 'export default await Promise.resolve("a.js" as string)',
    '../node_modules/only-esm/package.json': '{ "type": "module", "exports": { "import": "./i.js" } }',
    '../node_modules/only-esm/i.js': 'export const output = await "gen/app.js"',
  }).script(`import { load, text } from './parts/index.ts';
    const [name, part] = ['only-esm', 'shop'];
    const { output } = await import(name);
    const viaUrl = await import(new URL(\`./parts/\${part}.ts\`, import.meta.url).href);
    export default { bundles: { app: { contents: (await load(part)).default, output, extra: { text, same: viaUrl === await load(part) } } } }`);
  expect([await site.built(), site.manifest.bundles.app.extra]).toEqual(['a()', { text: 'import(x)', same: true }]);
  expect(await site.write('../parts/shop.ts', 'export default "b.js"').built()).toBe('b()');
});

test('a plugin that reads the default of NODE_ENV leaves the build fresh', async () => {
  const site = new Site({ 'a.css': 'a{top:0}' }).withPackages().script(`
    const plugin = (root) => root.append({ text: process.env.NODE_ENV });
    export default { bundles: { app: { contents: 'a.css', filters: [{ name: 'postcss', plugins: [plugin] }], output: 'gen/a.css' } } }`);
  site.env = { NODE_ENV: undefined };
  expect(await site.built()).toContain('production');
  expect((await site.run('check')).out).toContain('fresh');
});
