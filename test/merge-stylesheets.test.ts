import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { probe } from './support/browser.ts';
import { sameBehaviour } from './support/same-behaviour.ts';
import { listen } from './support/server.ts';
import { css, REPOSITORY, Site, svg } from './support/site.ts';
import { withChromium } from './support/tools.ts';

const [RED, BLUE, BLACK] = ['rgb(255, 0, 0)', 'rgb(0, 0, 255)', 'rgb(0, 0, 0)'];
const html = '<p class="a"></p><p class="b"></p><svg><a class="c"></a></svg><a class="d"></a>';
const COLOURS = '[css(".a", "color"), css(".b", "color")]';
const colours = (files, expected, contents = ['a.css', 'b.css']) => ({
  files,
  contents,
  html,
  expression: COLOURS,
  expected,
});
const ending = (text, first = RED) =>
  colours({ 'a.css': `.a{color:red}${text}`, 'b.css': '.b{color:blue}' }, [first, BLUE]);
const imported = (text, expected) =>
  colours({ 'a.css': '@import "i.css" screen;', 'i.css': text, 'b.css': '' }, expected);
const shows = (rule, name = 'i.svg', property = 'background-image') => ({
  files: { 'lib/css/a.css': rule, [`lib/${name}`]: svg('it') },
  contents: ['lib/css/a.css'],
  html,
  expression: `image(".a", "${property}")`,
  expected: 'it',
});
const remote = async (text) =>
  (await listen((_, response) => response.setHeader('content-type', 'text/css').end(text))).origin;

withChromium('a stylesheet bundle does what its files do', () => {
  const ENDINGS = [
    '/* open',
    '/*/',
    '.x',
    '.x,',
    '}',
    '}}',
    ';',
    ')',
    '\\',
    '.x{content:"open',
    ".x{content:'open\\",
    '.x{background:url(data:,',
    '.x{background:url(a b',
    '.x{width:calc(1px + (2px',
    '.x[y="',
    '@media print',
    '@media (min-width:1px',
    '@layer one',
    '@font-face{',
    '.x{--v:{[(',
    '<!--',
    '// line',
    '.x{color:red\\',
    '@',
    '.x{content:"a\n',
  ];
  sameBehaviour(
    { merged: [], minified: ['minify'], prefixed: [{ name: 'autoprefixer', targets: 'safari 8' }, 'minify'] },
    {
      ...Object.fromEntries(ENDINGS.map((text) => [`a file that ends in ${JSON.stringify(text)}`, ending(text)])),
      'an open block still applies': ending('@media screen{.a{color:blue', BLUE),
      'a stray brace costs the next rule, and no more': colours(
        { 'a.css': '}.a{color:red}.b{color:blue}', 'b.css': '' },
        [BLACK, BLUE],
      ),
      'a stray semicolon costs the next rule, and no more': colours(
        { 'a.css': '.x{};.a{color:red}.b{color:blue}', 'b.css': '' },
        [BLACK, BLUE],
      ),
      'a line comment costs the next declaration': colours(
        { 'a.css': '.a{// note\ncolor:red}', 'b.css': '.b{top:0 left:0;color:blue}' },
        [BLACK, BLUE],
      ),
      'old hacks': colours(
        {
          'a.css':
            '.a{color:red;_color:blue;color:blue\\9;filter:progid:DXImageTransform.Microsoft.Alpha(Opacity=5);width:expression(1>2?"a":"b")}* html .a,*+html .a{color:blue}',
          'b.css': '@media \\0screen{.b{color:red}}.b{color:blue;color:red!ie}.b,x:-moz-any-link{color:red}',
        },
        [RED, BLUE],
      ),
      'an unknown selector does not take its neighbour down': colours(
        { 'a.css': '.a{color:red}.a:unknown{color:red}', 'b.css': '.b,.b:unknown{color:red}' },
        [RED, BLACK],
      ),
      'a stray brace stays inside its import': imported('.a{color:red}}.b{color:blue}', [RED, BLACK]),
      'HTML comment marks in an import': imported('<!-- .a{color:red} --> .b{color:blue}', [RED, BLUE]),
      'an import that ends open': imported('.a{color:red}.b{color:blue;/*', [RED, BLUE]),
      'an import after a rule stays ignored': colours(
        { 'a.css': '.a{color:red}@import "i.css";', 'i.css': '.b{color:blue}', 'b.css': '' },
        [RED, BLACK],
      ),
      'an import with no semicolon': colours(
        { 'a.css': '@IMPORT url( "i.css?v=1" )', 'i.css': '.a{color:red}', 'b.css': '.b{color:blue}' },
        [RED, BLUE],
      ),
      'import cycles': colours(
        {
          'a.css': '@import "i.css";@import "a.css";.a{color:red}',
          'i.css': '@import "a.css";.a,.b{color:blue}',
          'b.css': '',
        },
        [RED, BLUE],
      ),
      'one file imported twice': colours(
        {
          'a.css': '@import "r.css";@import "u.css";@import "r.css";',
          'r.css': '.a{color:red}',
          'u.css': '.a,.b{color:blue}',
          'b.css': '',
        },
        [RED, BLUE],
      ),
      'layers and their order': colours(
        {
          'a.css': '@layer low, high;@import "r.css" layer(high);@import "u.css" layer(low);',
          'r.css': '.a{color:red}',
          'u.css': 'p.a,p.b{color:blue}',
          'b.css': '@import "u.css" layer;.a{color:red}',
        },
        [RED, BLUE],
      ),
      'supports conditions': colours(
        {
          'a.css':
            '@import "r.css" supports(display:grid) (min-width:1px);@import "u.css" supports(not (display:grid));',
          'r.css': '.a{color:red}',
          'u.css': '.b{color:blue}',
          'b.css': '',
        },
        [RED, BLACK],
      ),
      'an import in another encoding': {
        files: {
          'a.css': '@import "i.css";',
          'i.css': Buffer.from('@charset "iso-8859-15";.a::after{content:"\xa4"}', 'latin1'),
        },
        contents: ['a.css'],
        html,
        expression: 'css(".a", "content", "::after")',
        expected: '"€"',
      },
      'a remote import in a later file': colours(
        async () => ({ 'a.css': '.a{color:red}', 'b.css': `@import "${await remote('.b{color:blue}')}/x.css?a;b";` }),
        [RED, BLUE],
      ),
      'a remote import under two media conditions': colours(
        async () => ({
          'a.css': '@import "i.css" screen;@import "j.css" print;',
          'i.css': `@import "${await remote('.a{color:red}')}/" (min-width:1px);`,
          'j.css': `@import "${await remote('.b{color:blue}')}/";`,
          'b.css': '',
        }),
        [RED, BLACK],
      ),
      'a remote layer keeps its rank': colours(
        async () => ({
          'a.css': '@layer first{.a,.b{color:blue}}',
          'b.css': `@import "${await remote('.a{color:red}')}/" layer(second);`,
        }),
        [RED, BLUE],
      ),
      'a namespace in a later file': {
        files: { 'a.css': 'a{color:blue}', 'b.css': '@namespace s url(http://www.w3.org/2000/svg);s|a{color:red}' },
        html,
        expression: '[css(".c", "color"), css(".d", "color")]',
        expected: [RED, BLUE],
      },
      'a default namespace stays with its file': {
        files: {
          'a.css':
            '@namespace url(http://www.w3.org/2000/svg);a,.b,:not(p)>.a{color:red}@media screen{svg>*{opacity:.5}}',
          'b.css': '.a{color:blue}',
        },
        html,
        expression:
          '[css(".c", "color"), css(".d", "color"), css(".b", "color"), css(".a", "color"), css(".c", "opacity")]',
        expected: [RED, BLACK, BLACK, BLUE, '0.5'],
      },
      'URL in capitals, with spaces and an escape': shows('.a{background:URL( ../a\\(1\\).svg )}', 'a(1).svg'),
      'a percent-encoded name': shows('.a{background:url(../%C3%A9%23%25.svg)}', 'é#%.svg'),
      'a string in image-set': shows('.a{background:image-set("../i.svg" 1x type("image/svg+xml"))}'),
      'a custom property': shows('.a{--i:url(../i.svg);background:var(--i)}'),
      'a nested rule and a mask': shows("body{& .a{mask-image:url('../i.svg')}}", 'i.svg', 'mask-image'),
      'what only looks like a reference': {
        files: {
          'lib/a.css':
            '/* url(gone.png) @import "gone.css"; */.a::after{content:"url(i.svg)"}.a{clip-path:url(#shape)}',
          'lib/i.svg': svg('it'),
        },
        contents: ['lib/a.css'],
        html,
        expression: '[css(".a", "content", "::after"), css(".a", "clip-path")]',
        expected: ['"url(i.svg)"', 'url("#shape")'],
      },
      'long decimals and separate transforms': {
        files: { 'a.css': '.a{font-size:14px;line-height:1.42857143;scale:2;transform:translate3d(0,0,0)}' },
        html,
        expression: '[css(".a", "line-height"), css(".a", "scale")]',
        expected: ['20px', '2'],
      },
    },
  );

  // One element for each rule's last compound selector, inside its ancestors, so that nearly every rule applies.
  const MARKUP = `[...document.styleSheets].flatMap(function rules(parent) { return [...(parent.cssRules ?? [])].flatMap((rule) => [rule, ...rules(rule)]) })
    .flatMap((rule) => rule.selectorText?.split(',') ?? []).map((selector) => selector.replace(/::?[\\w-]+(\\(.*?\\))?|\\[.*?\\]/g, '').split(/[\\s>+~]+/).filter(Boolean)
      .reduceRight((inner, part) => { const tag = /^(?!html|body|script|style|textarea|title|iframe|template|select)[a-z]\\w*/.exec(part)?.[0] ?? 'div'; return '<' + tag + ' class="' + (part.match(/\\.[\\w-]+/g) ?? []).join(' ').replaceAll('.', '') + '">' + inner + '</' + tag + '>' }, ''))`;
  const STYLES = `(document.getAnimations().forEach((each) => each.cancel()), [...document.body.querySelectorAll('*')].flatMap((element) => [null, '::before'].map((pseudo) => {
      const style = getComputedStyle(element, pseudo);
      if (pseudo && style.content === 'none') return '';
      return element.className + [...style].filter((name) => !name.startsWith('--')).map((name) => name + ':' + style.getPropertyValue(name).replace(/url\\(.*?\\)/g, '')).join(';');
    })))`;

  test.each([
    'bootstrap3/dist/css/bootstrap.css',
    'bootstrap3/dist/css/bootstrap-theme.css',
    'bootstrap/dist/css/bootstrap.css',
    '@fortawesome/fontawesome-free/css/all.css',
  ])('computed styles are equal before and after minify: %s', async (file) => {
    const site = new Site().withPackages();
    const source = [`/${site.id}/node_modules/${file}`];
    const snippets = [...new Set(await probe(site, source, MARKUP))];
    const markup = snippets.filter((_, index) => index % Math.ceil(snippets.length / 400) === 0).join('');
    const minified = await site
      .environment({ app: css([`npm:${file}`], { filters: 'minify' }) }, { url: `/${site.id}/static` })
      .urls('app');
    const [before, after] = [await probe(site, source, STYLES, markup), await probe(site, minified, STYLES, markup)];
    expect(before.length).toBeGreaterThan(100);
    expect(
      after.flatMap((style, index) =>
        style === before[index] ? [] : style.split(';').filter((each) => !before[index].split(';').includes(each)),
      ),
    ).toEqual([]);
    expect(site.read(site.nameOf(minified[0])).length).toBeLessThan(
      fs.statSync(join(REPOSITORY, 'node_modules', file)).size * 0.95,
    );
  });
});

describe('minify', () => {
  const minified = (text, settings) =>
    new Site({ 'a.css': text }, { app: css(['a.css'], { filters: 'minify' }) }, settings).built();

  test.each([
    ['.a { font-weight: bold ; color: #ff0000; }', '.a{font-weight:bold;color:#ff0000}'],
    ['a > b , c ~ d + e :hover { margin : 0  1px !important ;; }', 'a>b,c~d+e :hover{margin:0 1px!important}'],
    [
      '@media (min-width: 1px) , print { /* gone */ a { top: calc( 1px + 2px ) } }',
      '@media (min-width:1px),print{a{top:calc(1px + 2px)}}',
    ],
    ['a { --x:  a  , /* kept */ {b ; c} ; --empty: ; }', 'a{--x:a  , /* kept */ {b ; c};--empty: }'],
    ['a/**/b, :nth-child(+ 2) { top: 1/**/px }', 'a/**/b,:nth-child(+ 2){top:1/**/px}'],
  ])('%s becomes %s', async (text, expected) => {
    expect(await minified(text)).toBe(expected);
  });

  test.each([
    ['a{top:0;right:0;bottom:0;left:0}', /inset/],
    ['a{row-gap:1px;column-gap:1px}', /[{;]gap/],
    ['a{color:rgba(0,0,0,.2);border-color:transparent}', /#0/],
    ['@media (max-width:600px){a{color:red}}', /<=/],
    ['a{align-items:center;justify-items:center;overflow-x:hidden;overflow-y:auto}', /place-items|overflow:/],
    ['a{background:linear-gradient(red 10%,red 50%,blue 50%,blue 90%)}', /10% 50%/],
  ])('%s gets no newer syntax', async (text, newer) => {
    expect(await minified(text)).not.toMatch(newer);
  });

  test.each([
    'a{-webkit-border-radius:1px;border-radius:1px}',
    'a{height:100vh;height:100dvh}',
    'a{display:-ms-flexbox;display:flex}',
    'a{color:red\\9}',
  ])('%s loses nothing', async (text) => {
    expect((await minified(text)).trim()).toBe(text);
  });

  test('every licence comment stays, and a map comment goes', async () => {
    const built = await minified(
      '/*! One */a{top:0}/*! Two */b{left:0}/* @license Three */i{right:0}\n/*# sourceMappingURL=a.map */',
    );
    expect(built).toMatch(/One[\s\S]*Two[\s\S]*Three/);
    expect(built).not.toContain('sourceMappingURL');
  });

  test('targets leave alone the rules that need no lowering', async () => {
    const text =
      '@scope (a){color:blue;b{width:100}}i{font:12px serif;font-variant-numeric:tabular-nums;--x:a  b;top:0\\9}';
    expect(await minified(text, { targets: 'safari 12' })).toBe(text);
  });

  test('targets lower newer syntax', async () => {
    const logical = await minified('@media (width >= 1px){a{margin-inline:auto;user-select:none}}', {
      targets: 'safari 12',
    });
    expect(logical).toBe(
      '@media(min-width:1px){a{margin-left:auto;margin-right:auto;margin-inline:auto;-webkit-user-select:none;user-select:none}}',
    );
    expect(await minified('a{color:red;& b{inset:0}}', { targets: 'safari 12' })).toMatch(/a b\{.*top:0/);
  });
});

describe('linked files', () => {
  test('are copied under a hash, with their query and fragment', async () => {
    const site = new Site(
      { 'c/a.css': '@font-face{src:url(../f/x.eot?#iefix),url("../f/x.svg#id")}', 'f/x.eot': 'eot', 'f/x.svg': 'svg' },
      { app: css(['c/a.css']) },
    );
    const [, eot] = /url\((linked\/x\.\w{8}\.eot)\?#iefix\),url\("linked\/x\.\w{8}\.svg#id"\)/.exec(await site.built());
    expect(site.read(`gen/${eot}`)).toBe('eot');
  });

  test('copyLinked: false rebases, and copies only what is not served', async () => {
    const files = {
      'c/a.css': 'a{background:url(i.svg)}',
      'c/i.svg': 'i',
      '../node_modules/p/p.css': 'p{background:url(p.svg)}',
      '../node_modules/p/p.svg': 'p',
    };
    expect(await new Site(files, { app: css(['c/a.css', 'npm:p/p.css']) }, { copyLinked: false }).built()).toMatch(
      /url\(\.\.\/c\/i\.svg\)[\s\S]*url\(linked\/p\./,
    );
  });

  test('a missing one stays, and warns unless it resolves from the output', async () => {
    const site = new Site(
      { 'c/d/a.css': 'a{background:url(gone.png),url(../img/there.png)}', 'img/there.png': 'x' },
      { app: css(['c/d/a.css']) },
    );
    const { err } = await site.ok('build');
    expect(err).toMatch(/a\.css:1:14: gone\.png does not exist/);
    expect(err).not.toMatch(/there\.png does/);
    expect(site.published()).toContain('url(gone.png),url(../img/there.png)');
  });

  test('nothing outside the source folders and packages is published', async () => {
    const sheet =
      '@import "../../private.css";a{background:url(../../.env),url(../../private.txt),url(link.png)}\n/*# sourceMappingURL=../../private.map */';
    const files = {
      'v/a.css': sheet,
      '../.env': 'SECRET',
      '../private.txt': 'SECRET',
      '../private.css': '.SECRET{}',
      '../private.map': '{"version":3,"sources":["x"],"sourcesContent":["SECRET"],"mappings":"AAAA"}',
    };
    const site = new Site(
      files,
      { app: css(['v/a.css']), inlined: { contents: ['v/a.css'], filters: 'datauri', output: 'gen/b.css' } },
      { sourceMaps: 'external' },
    );
    fs.symlinkSync(site.path('../private.txt'), site.path('v/link.png'));
    expect((await site.ok('build')).err.match(/bundle "app".*is outside the source folders/g)).toHaveLength(4);
    expect(
      site
        .list('gen')
        .map((name) => site.read(`gen/${name}`))
        .join(),
    ).not.toMatch(/SECRET|U0VDUkV/);
  });

  test('a source folder beside the served one may be linked from', async () => {
    const site = new Site(
      { '../assets/css/a.css': 'a{background:url(../img/i.svg)}', '../assets/img/i.svg': 'i' },
      { app: css(['../assets/css/a.css']) },
    );
    expect(await site.built()).toMatch(/url\(linked\/i\./);
  });
});
