import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { visit } from './support/browser.ts';
import { app, entry, installed, served } from './support/modules.ts';
import { css, Site, svg } from './support/site.ts';
import { withChromium } from './support/tools.ts';

const width = (n) => `p { width: ${n}px }`;
const sheetsOf = (site, name = 'app') =>
  site.manifest.bundles[name].files.flatMap(({ type, path }) => (type === 'css' ? site.read(path) : []));

withChromium('the CSS that scripts import', () => {
  test('comes with its lazy chunk, before that runs and not sooner', async () => {
    const site = app({
      'js/app.ts': 'import "./day.css"; window.go = () => import("./night")',
      'js/night.ts': 'import "./day.css"; import "./night.css"; export const seen = css("p", "width")',
      'js/day.css': width(1),
      'js/night.css': width(2),
    });
    const expression = '[css("p", "width"), (await go()).seen, (await go(), document.styleSheets.length)]';
    expect(await visit(site, 'app', expression, '<p>')).toEqual(['1px', '2px', 2]);
  });

  test.each(['site, cart', 'cart, site'])("comes once for %s, in each entry's order", async (names) => {
    const site = new Site({
      'js/site.ts': 'import "./reset.css"; import "./base.css"; import "./theme.css"',
      'js/cart.ts': 'import "./base.css"',
      'js/reset.css': 'p { width: 1px; height: 1px }',
      'js/base.css': 'p { width: 2px; height: 2px }',
      'js/theme.css': width(3),
    });
    served(site, { site: entry('site'), cart: entry('cart') });
    const expression = '[css("p", "width"), css("p", "height"), document.styleSheets.length]';
    expect(await visit(site, names, expression, '<p>')).toEqual(['3px', '2px', 3]);
  });

  test("may name a package's file, an alias and a workspace package's file", async () => {
    const site = new Site({
      ...installed('icons', { 'a.svg': svg('package') }),
      '../web/static/js/app.ts': 'import "./a.scss"; import "ui/css/ui.css"',
      '../web/static/js/a.scss': '@use "@/v"; .a { background: url(icons/a.svg) } .b { background: url("@/b.svg") }',
      '../web/design/_v.scss': '',
      '../web/design/b.svg': svg('alias'),
      '../ui/package.json': '{}',
      '../ui/css/ui.css': '.c { background: url(../c.svg) }',
      '../ui/c.svg': svg('workspace'),
    });
    fs.symlinkSync(site.path('../ui'), site.path('../node_modules/ui'), 'junction');
    const bundles = { app: entry('app', { alias: { '@': './design' } }) };
    site.write('../web/assets.json', JSON.stringify({ directory: 'static', url: `/${site.id}/web/static`, bundles }));
    const ok = site.ok.bind(site);
    site.ok = (...args) => ok('-c', 'web/assets.json', ...args);
    const seen = await visit(
      site,
      'app',
      'await Promise.all([".a", ".b", ".c"].map((each) => image(each)))',
      '<p class="a"><p class="b"><p class="c">',
    );
    expect(seen).toEqual(['package', 'alias', 'workspace']);
  });

  test('keeps its order in a CSS Module, which may compose', async () => {
    const site = app({
      'js/app.ts': 'import { box } from "./a.module.css"; document.querySelector("p").className = box',
      'js/a.module.css':
        '.box { composes: wide from "./b.module.css"; font: 12px serif; font-variant-numeric: tabular-nums; padding-top: 7 }',
      'js/b.module.css': '.wide { width: 9px }',
    });
    const expression = '["width", "font-variant-numeric", "padding-top"].map((name) => css("p", name))';
    expect(await visit(site, 'app', expression, '<p>')).toEqual(['9px', 'tabular-nums', '0px']);
  });
});

test('an entry with no version keeps its static CSS in OUTPUT.css', async () => {
  const site = new Site({
    'js/a.ts': 'import "./a.css"; import "./b.css"',
    'js/b.ts': 'import "./b.css"',
    'js/a.css': width(1),
    'js/b.css': width(2),
  });
  await served(site, { a: entry('a', undefined, { output: 'gen/a.js' }), b: entry('b') }).build();
  expect(site.read('gen/a.js.css')).toBe('p{width:1px}\np{width:2px}');
});

test('an edit to a stylesheet bundles no script again', async () => {
  const site = app({ 'js/app.ts': 'import "./a.scss"', 'js/a.scss': width(1) });
  await site.build();
  const { err } = await site.write('js/a.scss', width(2)).ok('build', '--verbose');
  expect([sheetsOf(site), err]).toEqual([['p{width:2px}'], expect.stringContaining('cache hit: modules')]);
});

describe('PostCSS', () => {
  test('runs on imported CSS and its imports, with a NODE_ENV that fits the build', async () => {
    const site = app({
      'js/app.ts': 'import "./a.css"',
      'js/a.css': '@import "deep/b.css" print; a { content: mode }',
      'js/deep/b.css': 'b { content: mode; background: url(i.png) }',
      'js/deep/i.png': 'i',
      '../postcss.config.js': `const mode = process.env.NODE_ENV;
        export default { plugins: [{ postcssPlugin: 'mode', Declaration(each) { if (each.value === 'mode') each.value = mode } }] }`,
    });
    site.env = { NODE_ENV: undefined };
    await site.build();
    expect(sheetsOf(site)[0]).toMatch(
      /^@media print\{b\{content:production;background:url\(linked\/i\.\w+\.png\)\}\}a\{content:production\}$/,
    );
    await site.ok('build', '--debug');
    expect(sheetsOf(site)[0]).toContain('content: development');
  });

  test('compiles Tailwind that an entry imports, also with no semicolon', async () => {
    const site = app({
      'js/app.ts': 'import "./a.css"',
      'js/a.css': '@import "tailwindcss"',
      '../page.html': '<p class="underline">',
      '../.gitignore': 'node_modules',
      '../.postcssrc.json': '{ "plugins": { "@tailwindcss/postcss": {} } }',
    }).withPackages();
    await site.build();
    await site.write('../page.html', '<p class="italic">').build();
    expect([sheetsOf(site)[0].includes('.italic'), sheetsOf(site)[0].includes('.underline')]).toEqual([true, false]);
  });

  test('Tailwind 3 sees imported files, and options of any type reach a plugin', async () => {
    const site = new Site({
      'a.css': '@import "tailwindcss3/utilities";\n@import "parts/button.css";',
      'parts/button.css': '.button { @apply italic }',
      '../page.html': '<p class="underline">',
      '../tw.cjs': 'module.exports = { content: ["page.html"] }',
    }).withPackages();
    site.configure({
      app: css(['a.css'], { filters: [{ name: 'postcss', plugins: [['tailwindcss3', './tw.cjs']] }, 'minify'] }),
    });
    expect(await site.built()).toMatch(/\.underline\{.*\.button\{font-style:italic\}/);
  });
});

withChromium('a CSS Module', () => {
  test('has :export, @value, the :global switch and old hacks, and scopes what it imports', async () => {
    const site = app({
      'js/app.ts':
        'import names from "./a.module.css"; window.names = names; document.querySelector("p").className = names.box',
      'js/a.module.css': `@import "./part.css"; @value wide from "./sizes.css"; :export { gap: 4px }
        .box { width: wide; *zoom: 1 } .box :global .inner { height: 2px }`,
      'js/sizes.css': '@value wide: 9px;',
      'js/part.css': '.inner { width: 1px }',
    });
    const expression = '[names.gap, typeof names.inner, css("p", "width"), css("i", "height"), css("i", "width")]';
    const html = '<p><i class="inner" style="display:block">';
    expect(await visit(site, 'app', expression, html)).toEqual(['4px', 'string', '9px', '2px', '9px']);
  });
});
