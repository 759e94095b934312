import { expect, test } from 'vitest';
import { css, js, Site } from './support/site.ts';
import { PYTHON, withPython } from './support/tools.ts';

async function started(site) {
  const { out } = await site.ok('init');
  expect((await site.ok('build')).err).toBe('');
  return out;
}

const callsIn = (text) => text.match(/\w+(?=\()/g).join(' ');

test('an empty project gets samples, and no other does', async () => {
  const [empty, django] = [new Site({ '../package.json': '{}' }), new Site({ '../manage.py': 'import django' })];
  await Promise.all([empty, django].map(started));
  expect([empty.has('js/main.js'), django.has('js')]).toEqual([true, false]);
});

test('libraries come first, each once, and a module is a bundle of its own', async () => {
  const names = [
    'js/app',
    'js/app.min',
    'js/bootstrap',
    'js/bootstrap.bundle.min',
    'js/jquery-3.7.1.min',
    'vendor/zoom',
    'vendor/zoom.min',
    'js/jquery.cookie',
  ];
  const site = new Site({
    ...Object.fromEntries(
      names.map((name) => [`../shop/static/${name}.js`, `${name.split('/')[1].replace(/\W/g, '_')}()`]),
    ),
    '../shop/static/js/page.js': 'import "./part.js"',
    '../shop/static/js/part.js': 'export default 1',
    '../shop/__init__.py': 'def make():\n    app = Flask(__name__)',
  });
  expect(await started(site)).toMatch(/\/shop\/static\/gen\/[\s\S]*\{\{ asset_tags\("app", "page-module"\) \}\}\n$/);
  const { bundles } = JSON.parse(site.read('../shop/static/assets-manifest.json'));
  expect(callsIn(site.read(`../shop/static/${bundles.app.files[0].path}`))).toBe(
    'jquery_3_7_1_min bootstrap_bundle_min jquery_cookie zoom app',
  );
});

test("Django's apps, a public folder, Tailwind and webassets' YAML are recognised", async () => {
  const django = new Site({
    '../manage.py': 'import django',
    '../shop/static/shop/a.js': 'shop()',
    'js/b.js': 'own()',
  });
  expect([await started(django), callsIn(django.published())]).toEqual([
    expect.stringContaining('{% asset_tags "app" %}'),
    'own shop',
  ]);

  const tailwind = new Site({
    '../public/css/in.css': '@import "tailwindcss/utilities";',
    '../public/index.php': '<p class="italic">',
    '../.gitignore': 'node_modules',
  }).withPackages();
  await started(tailwind);
  const [url] = await tailwind.urls('styles');
  expect(tailwind.read(`../public${url}`)).toContain('.italic');

  const yaml = new Site({ 'a.js': 'a()', '../bundles.yml': 'app:\n  contents: [a.js]\n  output: gen/app.js' });
  expect([await started(yaml), yaml.published()]).toEqual([expect.stringContaining('prebuilt(env)'), 'a()']);
});

test('a guess is called one, leaves workers out, and advises an Express project in its own terms', async () => {
  const site = new Site({
    '../package.json': '{ "dependencies": { "express": "5", "ejs": "3" } }',
    '../public/sw.js': 'importScripts("a.js")',
    '../public/js/job.js': 'job()',
    '../resources/js/app.js': 'new Worker("/js/job.js")',
  });
  const advice = await started(site);
  const { bundles } = JSON.parse(site.read('../public/assets-manifest.json'));
  expect(site.read(`../public/${bundles.app.files[0].path}`)).toMatch(/^new Worker\("\/js\/job.js"\);?\s*$/);
  for (const part of ['a guess', 'sw.js, js/job.js', '"public/assets-manifest.json"', '<%- page.topOutput %>'])
    expect(advice).toContain(part);
});

test('the templates give the files, their order and their attributes, and each is told what to replace', async () => {
  const script = (name, more = '') => `<script ${more} src="{% static '${name}.js' %}"></script>`;
  const site = new Site({
    '../manage.py': 'import django',
    '../templates/base.html': [
      `<link rel=stylesheet href="{% static 'paper.css' %}" media=print>`,
      `<link rel=stylesheet href="{% static 'a.css' %}">`,
      script('z'),
      script('a'),
      '<script>start()</script>',
      script('late', 'defer'),
      script('stats', 'data-site="1"'),
      script('gone'),
    ].join('\n'),
    '../templates/map.html': script('chart') + script('map'),
    '../templates/sales.html': script('chart') + script('sales'),
    ...Object.fromEntries(
      'z a late stats chart map sales unused'.split(' ').map((each) => [`${each}.js`, `${each}()`]),
    ),
    'a.css': 'a{top:0}',
    'paper.css': 'nav{display:none}',
    'img/logo.svg': '<svg/>',
  });
  const advice = await started(site);
  const { bundles } = JSON.parse(site.read('assets-manifest.json'));
  expect(Object.keys(bundles).sort().join(' ')).toBe('app chart images late map paper-styles sales styles');
  expect(callsIn(site.published('app'))).toBe('z a');
  expect((await site.ok('urls', '--html', 'late', 'paper-styles')).out).toMatch(
    /media="print"[\s\S]*defer|defer[\s\S]*media="print"/,
  );
  for (const part of [
    'lines 3-4 with {% asset_tags "app" %}',
    'line 1 with {% asset_tags "chart" "sales" %}',
    'base.html:7: the tag of stats.js stays',
    'base.html:8: gone.js was not found',
  ])
    expect(advice).toContain(part);
  expect(advice).not.toContain('bundles are a guess');
});

test.each([
  ['layout.pug', "script(src='/z.js')\nscript(type='text/javascript', src='/a.js')"],
  ['layout.hbs', '<script src="{{base}}/z.js"></script><script src="{{base}}/a.js"></script>'],
])('the tags of %s are read', async (name, text) => {
  const site = new Site({ [`../views/${name}`]: text, '../public/a.js': 'a()', '../public/z.js': 'z()' });
  await started(site);
  expect(site.read('../assets.config.ts')).toContain("contents: ['z.js', 'a.js']");
});

test('css/ and js/ at the root, a static site, compress blocks and Sass are recognised', async () => {
  const files = { '../js/a.js': 'a()', '../css/a.css': 'a{top:0}' };
  const php = new Site({ ...files, '../index.php': '<?php echo 1 ?><script src="js/a.js"></script>' });
  php.remove('.');
  await started(php);
  expect(await php.urls('app')).toEqual([expect.stringMatching(/^\/gen\/app\./)]);

  const written = new Site({ ...files, '../index.html': '<script src="js/a.js"></script>' });
  await started(written);
  expect(written.read('../dist/index.html')).toMatch(/src="gen\/shared\/a-/);

  const hugo = new Site({ '../hugo.toml': '' });
  expect((await hugo.ok('init')).out).toContain('First: hugo');

  const block = `{% compress css %}<link rel=stylesheet href="{% static 'a.scss' %}">{% endcompress %}`;
  const django = new Site({ '../manage.py': 'import django', '../templates/a.html': block, 'a.scss': '' });
  expect((await django.ok('init')).out).toMatch(/--save-dev sass-embedded[\s\S]*assetwright\.compressor/);
  expect(django.read('../assets.config.ts')).toContain("templates: ['templates/**/*']");
});

test.each([
  [{ '../wsgi.py': 'site = create_app("live")' }, "'wsgi:site'"],
  [{}, `'shop:create_app("…")'`],
])('a factory that needs arguments is not called without them', async (files, setting) => {
  const shop = 'import flask_assets\ndef create_app(config):\n    app = Flask(__name__)';
  const site = new Site({ '../shop.py': shop, ...files });
  await site.ok('init');
  expect(site.read('../assets.config.ts')).toContain(`python: ${setting}`);
});

withPython('Flask-Assets', () => {
  test('keeps its bundles in Python', async () => {
    const app =
      'from flask import Flask\nfrom flask_assets import Bundle, Environment\ndef create_app():\n    app = Flask(__name__)\n    app.jinja_env.assets_environment = env = Environment("static", "/static")\n    env.register("app", Bundle("a.js", output="gen/a.js"))\n    return app';
    const site = new Site({ 'a.js': 'a()', '../shop.py': app, '../flask_assets.py': 'from webassets import *' });
    site.env = { VIRTUAL_ENV: PYTHON.replace(/bin.python[\d.]*$/, 'none'), PATH: PYTHON.replace(/python[\d.]*$/, '') };
    await started(site);
    expect(site.published()).toBe('a()');
  });
});

test.each([
  [{ app: js(['js/a.js'], { output: 'b.[hash].js' }) }, {}, 'Use %(version)s: b.%(version)s.js'],
  [{ app: js(['js/a.js'], { output: 'b.%(hash)s.js' }) }, {}, 'Use %(version)s: b.%(version)s.js'],
  [{ app: js(['static/js/a.js']) }, {}, 'use js/a.js'],
  [{ app: js(['node_modules/jquery/a.js']) }, {}, 'use npm:jquery/a.js'],
  [{ app: js(['js/*.js']) }, { directory: 'statc' }, 'the folder statc does not exist\n  Did you mean "static"?'],
  [{}, { debug: 'false' }, 'Drop the quotes'],
  [{ app: css(['a.scss'], { filters: 'scss' }) }, {}, 'npm install --save-dev sass-embedded@1'],
])('%j with %j says: %s', async (bundles, settings, message) => {
  const sass2 = `exports.initAsyncCompiler = async () => ({ dispose() {}, async compileStringAsync() {
    throw { sassMessage: 'Undefined function', span: { url: require('url').pathToFileURL('node_modules/bootstrap/scss/_a.scss'), start: { line: 0, column: 0 } } } } })`;
  const files = {
    'js/a.js': '',
    'a.scss': '',
    '../node_modules/sass-embedded/package.json': '{ "version": "2.0.0" }',
    '../node_modules/sass-embedded/index.js': sass2,
  };
  const { code, err } = await new Site(files, bundles, settings).run('build');
  expect([code > 0, err]).toEqual([true, expect.stringContaining(message)]);
});

test('a Vite config gives its entries, aliases and plugins, and the rest is told', async () => {
  const site = new Site({
    '../artisan.php': '',
    '../public/index.php': '',
    '../package.json': '{ "devDependencies": { "sass": "1" } }',
    '../vite.config.ts': `import react from '@vitejs/plugin-react'; import laravel from 'laravel-vite-plugin'; import pwa from 'vite-plugin-pwa';
      export default { resolve: { alias: { '@': fileURLToPath(new URL('./resources/js', import.meta.url)) } },
        plugins: [laravel({ input: ['resources/css/app.scss', 'resources/js/app.tsx'] }), react({ compiler: true }), pwa()] }`,
    '../resources/css/app.scss': 'p { top: 0 }',
    '../resources/js/app.tsx': 'import { a } from "@/a"; go(<b>{a}</b>)',
    '../resources/js/a.ts': 'export const a = 1',
  }).withPackages();
  const out = await started(site);
  expect(out).toMatch(/Found vite\.config\.ts[\s\S]*options of react\(\)[\s\S]*not carried over: vite-plugin-pwa\./);
  expect(Object.keys(JSON.parse(site.read('../public/assets-manifest.json')).bundles)).toEqual(['app', 'app-styles']);
});

test('a webpack config gives its entries and provided names, and one with computed entries gets an example', async () => {
  const config = (entry) => `const source = path.resolve(__dirname, 'frontend');
    module.exports = { context: source, entry: ${entry}, plugins: [new webpack.ProvidePlugin({ $: 'jquery' })] }`;
  const files = { '../manage.py': 'import django', '../frontend/shop/index.js': '$("p")' };
  const plain = new Site({ ...files, '../webpack.config.js': config('{ shop: "./shop" }') }).withPackages();
  expect(await started(plain)).toContain('{% asset_tags "shop" %}');
  expect(plain.published('shop')).toContain('jQuery');
  const computed = new Site({ ...files, '../webpack.config.js': config('entriesIn(source)') });
  expect(await started(computed)).toContain('entries are not plain to see');
  expect(computed.read('../assets.config.ts')).toContain("name: 'modules'");
});

test("a webpack config's definitions, output and prefixes are carried over, and its other settings are named", async () => {
  const site = new Site({
    '../package.json': '{ "browserslist": ["safari 12"] }',
    '../webpack.config.js': `const Polyfills = require('node-polyfill-webpack-plugin');
      module.exports = { entry: './src/index.js', output: { path: path.resolve('web/dist'), publicPath: '/dist/', library: 'Shop' },
        module: { rules: [{ loader: 'postcss-loader', options: { plugins: ['autoprefixer'] } }] },
        plugins: [new Polyfills(), new webpack.DefinePlugin({ RELEASE: JSON.stringify('1.2'), COMMIT: JSON.stringify(git()) })] }`,
    '../src/index.js': 'import "./a.css"; global.release = RELEASE',
    '../src/a.css': 'p { user-select: none }',
  });
  expect(await started(site)).toMatch(
    /carried over: node-polyfill-webpack-plugin\..*filter: COMMIT\..*carried over: library\./s,
  );
  const { files } = JSON.parse(site.read('../web/dist/assets-manifest.json')).bundles.main;
  expect(files.map(({ url }) => site.read(`../web${url}`)).join()).toMatch(
    /-webkit-user-select.*globalThis\.release=.1\.2/s,
  );
});
