import fs from 'node:fs';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import { probe } from './support/browser.ts';
import { css, js, REPOSITORY, Site, svg } from './support/site.ts';
import { withChromium } from './support/tools.ts';

function globalsOf(code) {
  const window = {};
  runInNewContext(`this.window = this; ${code}`, window);
  const { window: _, ...globals } = window;
  return globals;
}

const node = (script, more = {}) => ({ name: 'command', args: [process.execPath, '-e', script], ...more });

describe('typescript', () => {
  test('compiles each file as a classic script, and hides its helpers', async () => {
    const files = {
      'a.ts':
        'enum Size { S, M }\nfunction tag(c: any) { c.tagged = true }\n@tag class Box {}\nvar tagged: boolean = (Box as any).tagged;',
      'b.tsx': 'var h = (name: string) => name; var view = <p />;',
      'c.js': 'var   plain = Size.M; // kept',
      '../tsconfig.json': '{ "extends": "./base", /* comment */ }',
      '../base.json': '{ "compilerOptions": { "jsxFactory": "h", "experimentalDecorators": true } }',
    };
    const site = new Site(files, { app: js(['a.ts', 'b.tsx', 'c.js'], { filters: 'typescript' }) });
    const built = await site.built();
    expect(built).toContain('var   plain = Size.M; // kept');
    expect(Object.keys(globalsOf(built)).sort()).toEqual(['Size', 'h', 'plain', 'tag', 'tagged', 'view']);
    expect(globalsOf(built)).toMatchObject({ tagged: true, view: 'p', plain: 1 });
    site.write('../base.json', '{ "compilerOptions": { "jsxFactory": "other" } }');
    expect(await site.built()).toContain('other("p"');
  });

  test('syntax that cannot be lowered is one error, with its cure', async () => {
    const site = new Site(
      { 'a.ts': 'const a = 1;\nconst b = 2;' },
      { app: js(['a.ts'], { filters: 'typescript' }) },
      { targets: 'ie 11' },
    );
    expect((await site.run('build')).err).toMatch(
      /^error: .*a\.ts:1:1: const cannot be lowered.*\n.*\n.*\n.*"not dead".*\n$/,
    );
  });

  test('a source that needs a compiler says which', async () => {
    const { err } = await new Site(
      { 'a.ts': '', 'a.scss': '' },
      { js: js(['a.ts']), css: css(['a.scss'], { filters: 'minify' }) },
    ).run('build');
    expect(err).toMatch(/a\.ts[\s\S]*\['typescript'\][\s\S]*a\.scss[\s\S]*\['scss'\]/);
  });
});

describe('modules', () => {
  const files = {
    'm/main.js':
      'import { twice } from "lib"; import "./look.css"; import n from "./n"; const hidden = 1; export const result = twice(n); export const strict = (function () { return !this })();',
    'm/n.js': 'export default 2',
    'm/look.css': '@import "lib/lib.css"; .own { color: red }',
    '../node_modules/lib/package.json': '{ "main": "one.js" }',
    '../node_modules/lib/one.js': 'exports.twice = (n) => n * 2',
    '../node_modules/lib/two.js': 'exports.twice = (n) => n * 200',
    '../node_modules/lib/lib.css': '.lib { background: url(i.svg) }',
    '../node_modules/lib/i.svg': svg('lib'),
    'sloppy.js': 'leaked = 1',
  };

  test('an IIFE stays strict beside a sloppy file, and its CSS is published with it', async () => {
    const site = new Site(files, {
      app: js(['sloppy.js', { contents: ['m/main.js'], filters: [{ name: 'modules', globalName: 'App' }] }], {
        filters: 'minify',
      }),
    });
    const [sheet, script] = (await site.urls('app')).map((url) => site.read(site.nameOf(url)));
    expect(JSON.parse(JSON.stringify(globalsOf(script)))).toEqual({ leaked: 1, App: { result: 4, strict: true } });
    expect(site.read(`gen/${/\.lib\{background:url\((.*?)\)\}\.own/.exec(sheet)[1]}`)).toBe(svg('lib'));
  });

  test('ESM gets type="module", and cannot be merged', async () => {
    const filters = [{ name: 'modules', format: 'esm' }, 'minify'];
    const site = new Site(files, {
      app: js(['m/main.js'], { filters }),
      two: { contents: ['m/*.js'], filters, output: 'gen/two.js' },
    });
    expect((await site.ok('urls', 'app', '--html')).out).toMatch(/<link rel="stylesheet".*\n<script type="module"/);
    expect(site.published()).toContain('export{');
    expect((await site.run('urls', 'two')).err).toContain('cannot be merged');
  });

  test("sees a file that would now win, and a package's new entry", async () => {
    const site = new Site(files, { app: js(['m/main.js'], { filters: [{ name: 'modules', globalName: 'App' }] }) });
    const result = async () => globalsOf(await site.built()).App.result;
    expect(await result()).toBe(4);
    site.write('m/n.ts', 'export default 3');
    expect(await result()).toBe(6);
    site.write('../node_modules/lib/package.json', '{ "main": "two.js" }');
    expect(await result()).toBe(600);
    site.write('node_modules/lib/index.js', 'exports.twice = () => 1').write('node_modules/lib/lib.css', '');
    expect(await result()).toBe(1);
  });
});

describe.each([
  ['scss', (name) => `@use "${name}";`, '_'],
  ['less', (name) => `@import "${name}";`, ''],
])('%s', (name, use, prefix) => {
  test('finds imports beside the file, in load paths and in packages, and sees a new winner', async () => {
    const files = {
      [`s/main.${name}`]: use('theme') + use('pkg/part'),
      [`../common/${prefix}theme.${name}`]: 'a{top:1px}',
      [`../node_modules/pkg/${prefix}part.${name}`]: 'b{top:2px}',
    };
    const site = new Site(files, {
      app: css([`s/main.${name}`], { filters: [{ name, loadPaths: ['common'] }, 'minify'] }),
    });
    expect(await site.built()).toBe('a{top:1px}b{top:2px}');
    site.write(`s/${prefix}theme.${name}`, 'a{top:3px}');
    expect(await site.built()).toBe('a{top:3px}b{top:2px}');
  });

  test("url() in a partial holds from the partial's folder, or else from the entry's", async () => {
    const files = {
      [`s/main.${name}`]: use('deep/part'),
      [`s/deep/${prefix}part.${name}`]: 'a{background:url("near.svg");mask:url("far.svg?x")}',
      's/deep/near.svg': 'n',
      's/far.svg': 'f',
    };
    const site = new Site(files, { app: css([`s/main.${name}`], { filters: name }) });
    expect((await site.ok('build')).err).toBe('');
    expect(site.published()).toMatch(/"linked\/near\.\w{8}\.svg"[\s\S]*"linked\/far\.\w{8}\.svg\?x"/);
  });

  test('an error names the partial and shows its line', async () => {
    const site = new Site(
      { [`main.${name}`]: use('part'), [`${prefix}part.${name}`]: `\na { top: ${prefix ? '$' : '@'}missing }` },
      { app: css([`main.${name}`], { filters: name }) },
    );
    const { code, err } = await site.run('build');
    expect([code, err]).toEqual([1, expect.stringMatching(/part\.\w+:2:10: .*\n.*a \{ top/)]);
  });
});

test('sass takes the indented syntax, leaves plain CSS alone, and passes on @warn', async () => {
  const site = new Site(
    { 'a.sass': '@warn "careful"\na\n  top: 1px + 1px', 'b.css': 'b { top: calc(1px + 1px) }' },
    { app: css(['a.sass', 'b.css'], { filters: 'sass' }) },
  );
  expect((await site.ok('build')).err).toContain('careful');
  expect(site.published()).toMatch(/top: 2px[\s\S]*b \{ top: calc\(1px \+ 1px\) \}/);
});

test('a missing compiler gets its install command', async () => {
  const site = new Site({ 'a.scss': '' }, { app: css(['a.scss'], { filters: 'scss' }) });
  for (const name of ['bin', 'dist'])
    fs.cpSync(join(REPOSITORY, name), site.path(`../tool/${name}`), { recursive: true });
  fs.mkdirSync(site.path('../tool/node_modules'));
  fs.writeFileSync(site.path('../tool/package.json'), '{ "type": "module" }');
  for (const name of ['esbuild', 'css-tree', '@jridgewell'])
    fs.symlinkSync(join(REPOSITORY, 'node_modules', name), site.path(`../tool/node_modules/${name}`), 'junction');
  site.bin = site.path('../tool/bin/assets.js');
  expect((await site.run('build')).err).toContain('npm install --save-dev sass-embedded@1');
});

test('postcss runs the plugins of its config file, and follows what they report', async () => {
  const plugin = (
    value,
  ) => `import fs from 'node:fs'; export default { plugins: [{ postcssPlugin: 'x', Once(root, { result }) {
    const file = import.meta.dirname + '/brand.txt'; result.messages.push({ type: 'dependency', file });
    root.walkDecls((each) => { each.value = fs.readFileSync(file, 'utf8') + ' ${value}' }) } }] }`;
  const site = new Site(
    { 'a.css': 'a{border:x}', '../brand.txt': 'red', '../postcss.config.js': plugin('solid') },
    { app: css(['a.css'], { filters: 'postcss' }) },
  );
  expect(await site.built()).toBe('a{border:red solid}');
  expect(await site.write('../brand.txt', 'blue').built()).toBe('a{border:blue solid}');
  expect(await site.write('../postcss.config.js', plugin('dotted')).built()).toBe('a{border:blue dotted}');
});

test('url() holds in a file that a postcss plugin brings in', async () => {
  const site = new Site({ 'a.css': '', 'in/b.css': 'b{background:url(i.png)}', 'in/i.png': 'i' });
  const from = site.path('in/b.css');
  const importing = {
    postcssPlugin: 'importing',
    Once: (root, { parse }) => void root.append(parse(site.read('in/b.css'), { from })),
  };
  await site.environment({ app: css(['a.css'], { filters: [{ name: 'postcss', plugins: [importing] }] }) }).build();
  expect(site.published()).toMatch(/url\(linked\/i\.\w{8}\.png\)/);
});

test('autoprefixer adds prefixes, and changes nothing else', async () => {
  const source =
    'a{*zoom:1;user-select:none;width:33.33333333%;backdrop-filter:none;-webkit-backdrop-filter:blur(1px)}::placeholder{user-select:text}';
  const site = new Site(
    { 'a.css': source },
    { app: css(['a.css'], { filters: 'autoprefixer' }) },
    { targets: 'safari 9' },
  );
  expect(await site.built()).toBe(
    'a{*zoom:1;-webkit-user-select:none;user-select:none;width:33.33333333%;backdrop-filter:none;-webkit-backdrop-filter:blur(1px)}' +
      '::-webkit-input-placeholder{-webkit-user-select:text;user-select:text}::placeholder{-webkit-user-select:text;user-select:text}',
  );
});

test('cssrewrite sends a folder elsewhere, and datauri inlines small files', async () => {
  const files = {
    'c/a.css': '@import "b.css";a{background:url(../img/x.png?v)}',
    'c/b.css': 'b{background:url(small.svg),url(large.svg),url(small.svg#part)}',
    'c/small.svg': '<svg/>',
    'c/large.svg': 'x'.repeat(11),
  };
  const filters = [
    { name: 'cssrewrite', replace: { img: '/cdn "1"/' } },
    { name: 'datauri', maxSize: 10 },
  ];
  const built = await new Site(files, { app: css(['c/a.css'], { filters }) }).built();
  expect(built).toMatch(
    /url\(data:image\/svg\+xml;base64,PHN2Zy8\+\),url\(linked\/large\.\w+\.svg\),url\(linked\/small\.\w+\.svg#part\)/,
  );
  expect(built).toContain('url("/cdn \\"1\\"/x.png?v")');
});

test('replace takes text as text, patterns as patterns, and reaches imports', async () => {
  const filters = [
    { name: 'replace', pattern: 'a.c', with: '$&' },
    { name: 'replace', pattern: '(\\d)px', with: '$1em', regex: true },
  ];
  const site = new Site(
    { 'a.css': '@import "b.css";abc{content:"a.c"}', 'b.css': 'b{top:1px}' },
    { app: css(['a.css'], { filters }) },
  );
  expect(await site.built()).toBe('b{top:1em}\nabc{content:"$&"}');
});

test('jst compiles templates, named by their paths, whose text stays text', async () => {
  const text = '</script>\'"\\\n\u2028`';
  const files = {
    't/list.html': '<% items.forEach(function (i) { %><%- i %>|<%= i %><% }) %>',
    "t/sub/it's.html": text,
  };
  const { App } = globalsOf(
    await new Site(files, {
      app: js(['t/**/*.html'], { filters: [{ name: 'jst', namespace: 'App.views' }, 'minify'] }),
    }).built(),
  );
  expect(App.views.list({ items: ['<b>'] })).toBe('&#60;b&#62;|<b>');
  expect(App.views["sub/it's"]()).toBe(text);
});

describe('command', () => {
  test('passes arguments with no shell, and follows its script', async () => {
    const tool = (word) =>
      `process.stdin.on('data', (text) => console.log(text + JSON.stringify([...process.argv.slice(2), '${word}'])))`;
    const site = new Site(
      { 'a.js': 'var a = ', '../tool.cjs': tool('one') },
      {
        app: js(['a.js'], { filters: [{ name: 'command', args: [process.execPath, 'tool.cjs', '$HOME; echo "x"'] }] }),
      },
    );
    expect([...globalsOf(await site.built()).a]).toEqual(['$HOME; echo "x"', 'one']);
    expect(await site.write('../tool.cjs', tool('two')).built()).toContain('two');
  });

  test('runs after an output filter that is listed first, and on binary files', async () => {
    const bytes = Buffer.from([0xff, 0, 0xfe]);
    const site = new Site(
      { 'a.js': 'var   a', 'p.png': bytes },
      {
        app: js(['a.js'], {
          filters: [
            'minify',
            node('process.stdin.on("data", (text) => console.log("//", JSON.stringify(String(text))))'),
          ],
        }),
        images: {
          contents: ['p.png'],
          merge: false,
          output: 'gen/%(name)s.%(ext)s',
          filters: [node('process.stdin.on("data", (b) => process.stdout.write(b.reverse()))')],
        },
      },
    );
    await site.build();
    expect(site.published()).toContain('"var a;');
    expect([...fs.readFileSync(site.path('gen/p.png'))]).toEqual([0xfe, 0, 0xff]);
  });

  test.each([
    [node('console.error("it broke"); process.exit(3)'), /exited with code 3:\n.*it broke/],
    [node('setInterval(() => {}, 1000)', { timeout: 0.3 }), /timed out after 0.3 s/],
    [{ name: 'command', args: ['no-such-program-anywhere'] }, /no-such-program-anywhere was not found/],
  ])('fails clearly: %#', async (filter, message) => {
    const { code, err } = await new Site({ 'a.js': '' }, { app: js(['a.js'], { filters: [filter] }) }).run('build');
    expect([code, err]).toEqual([1, expect.stringMatching(message)]);
  });
});

withChromium('real libraries', () => {
  test('Bootstrap compiles from its Sass sources, in silence', async () => {
    const site = new Site({ 'site.scss': '$primary: #123456;\n@import "bootstrap/scss/bootstrap";' }).withPackages();
    site.configure(
      { app: css(['site.scss'], { filters: 'scss, autoprefixer, minify' }) },
      { url: `/${site.id}/static` },
    );
    expect((await site.ok('build')).err).toBe('');
    expect(
      await probe(site, await site.urls('app'), 'css("a", "background-color")', '<a class="btn btn-primary">'),
    ).toBe('rgb(18, 52, 86)');
  });

  test.each([
    [['npm:@fortawesome/fontawesome-free/css/all.css'], false],
    [['npm:@fortawesome/fontawesome-free/css/all.css'], true],
    [['icons.scss'], false],
  ])("Font Awesome's fonts load from %s, debug %s", async (contents, debug) => {
    const site = new Site({
      'icons.scss':
        '@import "@fortawesome/fontawesome-free/scss/fontawesome", "@fortawesome/fontawesome-free/scss/solid";',
    }).withPackages();
    const filters = contents[0].endsWith('scss') ? 'scss, minify' : 'minify';
    const urls = await site
      .environment({ app: css(contents, { filters }) }, { url: `/${site.id}/static`, debug })
      .urls('app');
    expect(
      await probe(
        site,
        urls,
        '(await document.fonts.load(\'900 1em "Font Awesome 6 Free"\')).map((font) => font.status)',
        '<i class="fa-solid fa-house"></i>',
      ),
    ).toEqual(['loaded']);
  });
});
