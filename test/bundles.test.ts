import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { CACHE, css, js, Site, sri } from './support/site.ts';

/** Each file holds a call that names it. */
const scripts = (...names) => Object.fromEntries(names.map((name) => [name, `file(${JSON.stringify(name)})`]));
const filesIn = (text) => Array.from(text.matchAll(/file\("(.*?)"\)/g), (match) => match[1]);

async function contentsOf(site, bundles, settings) {
  const urls = await site.environment(bundles, settings).urls('app');
  return urls.flatMap((url) => filesIn(site.read(site.nameOf(url))));
}

describe('contents', () => {
  test('globs sort by code point, and a file comes once, where it is first named', async () => {
    const names = ['js/B.js', 'js/a.js', 'js/a/z.js', 'js/\uff5e.js', 'js/😀.js'];
    const site = new Site(scripts(...names, 'js/.hidden.js', 'js/first.js'));
    expect(await contentsOf(site, { app: js(['js/first.js', 'js/**/*.js', { contents: ['./js/a.js'] }]) })).toEqual([
      'js/first.js',
      ...names,
    ]);
  });

  test('an exclusion spares what is named after it', async () => {
    const site = new Site(scripts('main.js', 'a.js', 'a.test.js', 'old/b.js'));
    expect(await contentsOf(site, { app: js(['!*.test.js', '**/*.js', '!old', '!main.js', 'main.js']) })).toEqual([
      'a.js',
      'main.js',
    ]);
  });

  test('a path that exists is a path, whatever it holds', async () => {
    const odd = ['[id].js', '!x.js', '{a,b}.js', 'lib (old)/a.js'];
    const site = new Site(scripts(...odd, 'i.js', 'a.js'));
    expect(await contentsOf(site, { app: js([...odd.slice(0, 3), 'lib (old)/*.js']) })).toEqual(odd);
  });

  test("a name may be spelled in another system's way", async () => {
    const site = new Site(scripts('js/caf\u00e9.js'));
    expect(await contentsOf(site, { app: js(['js\\cafe\u0301.js']) })).toEqual(['js/caf\u00e9.js']);
  });

  test('load paths in order, packages, and references by name', async () => {
    const site = new Site(scripts('../one/a.js', '../two/a.js', '../two/b.js', 'c.js', '../node_modules/@s/p/x.js'));
    const bundles = { app: js(['a.js', 'part', 'npm:@s/p/*.js']), part: { contents: ['b.js', 'c.js'] } };
    expect(await contentsOf(site, bundles, { loadPath: ['one', 'two'] })).toEqual([
      '../one/a.js',
      '../two/b.js',
      'c.js',
      '../node_modules/@s/p/x.js',
    ]);
  });

  test('a link to a folder above itself is not followed round', async () => {
    const site = new Site(scripts('js/a.js'));
    fs.symlinkSync(site.path('js'), site.path('js/loop'), 'junction');
    expect(await contentsOf(site, { app: js(['js/**/*.js']) })).toEqual(['js/a.js']);
  });

  test('every missing file is an error, and an empty glob a warning', async () => {
    const result = await new Site(scripts('main.js', 'js/a.js'))
      .environment({ app: js(['mian.js', 'js', 'npm:none/a.js', 'none/*.js']) })
      .build();
    expect(result.bundles[0].errors.map(({ cure }) => cure)).toEqual([
      expect.stringContaining('"main.js"'),
      expect.stringContaining('js/*.js'),
      'Install it: npm install none',
    ]);
    expect(result.bundles[0].warnings).toMatchObject([{ message: 'none/*.js matches no file' }]);
  });

  test('a glob never matches what was written: not with the cache gone, nor after a rename', async () => {
    const bundles = {
      app: js(['**/*.js']),
      each: { contents: ['**/*.js'], merge: false, output: '%(path)s.min.js' },
      all: { contents: ['**'], merge: false, output: 'copy/%(path)s.%(version)s.%(ext)s' },
    };
    const site = new Site({ ...scripts('a.js'), 'photo.20240101.jpg': 'x' }, bundles, {
      sourceMaps: true,
      compress: true,
    });
    await site.build();
    await site.write('a.js', 'file("second")').build();
    const renamed = site.copy().configure({ ...bundles, app: js(['**/*.js'], { output: 'new/app.js' }) });
    for (const each of [site.copy(CACHE, 'assets-manifest.json'), renamed]) {
      await each.build();
      await each.build();
      expect(filesIn(each.published())).toEqual(['second']);
      expect(each.manifest.bundles.all.files.map(({ source }) => source)).toEqual(['a.js', 'photo.20240101.jpg']);
    }
  });
});

describe('containers and requirements', () => {
  test("a container lists its bundles' outputs, and passes its filters on", async () => {
    const site = new Site({ 'a.js': 'var   a;', 'b.js': 'var   b;' });
    const environment = site.environment({
      app: { contents: ['one', { contents: ['b.js'], output: 'two.js' }], filters: 'minify' },
      one: { contents: ['a.js'], output: 'one.js' },
    });
    expect((await environment.build()).ok).toBe(true);
    expect((await environment.urls('app, one')).map((url) => site.read(site.nameOf(url)))).toEqual([
      'var a;\n',
      'var b;\n',
    ]);
  });

  describe.each([
    {
      what: 'filter options',
      source: 'file("Xé")',
      first: { filters: [{ name: 'replace', pattern: 'X', with: 'one' }] },
      second: { filters: [{ name: 'replace', pattern: 'X', with: 'two' }] },
      settings: {},
      expected: ['oneé', 'twoé'],
    },
    {
      what: 'encodings',
      source: Buffer.from('file("Xé")', 'latin1'),
      first: { encoding: 'latin1' },
      second: { encoding: 'windows-1251' },
      settings: { encoding: 'koi8-r' },
      expected: ['Xé', 'Xй'],
    },
  ])('one bundle under containers with different $what', ({ source, first, second, settings, expected }) => {
    const siteOf = (output) =>
      new Site(
        { 'a.js': source },
        {
          first: { contents: ['leaf'], ...first },
          second: { contents: ['leaf'], ...second },
          both: { contents: ['first', 'second'] },
          leaf: { contents: ['a.js'], output },
        },
        settings,
      );

    test('gives an output for each, and each stays fresh', async () => {
      const site = siteOf('gen/a.%(version)s.js');
      const wordsOf = async (...args) =>
        (await site.urls(...args)).flatMap((url) => filesIn(site.read(site.nameOf(url))));
      expect(await wordsOf('both')).toEqual(expected);
      await site.build();
      expect(await wordsOf('first', '--no-build')).toEqual([expected[0]]);
      expect(await wordsOf('second', '--no-build')).toEqual([expected[1]]);
      expect(await site.run('check')).toMatchObject({ code: 0 });
    });

    test('is refused if they would be one file', async () => {
      expect(await siteOf('gen/a.js').run('build')).toMatchObject({
        code: 2,
        err: expect.stringMatching(/"leaf[^"]*" and "leaf[^"]*#\d" both write gen\/a\.js/),
      });
    });
  });

  test('what a part requires, the whole requires, unless it holds it', async () => {
    const bundle = (name, more) => ({ contents: [`${name}.js`], output: `gen/${name}.js`, ...more });
    const environment = new Site(scripts('base.js', 'ui.js')).environment(
      {
        base: bundle('base'),
        ui: bundle('ui', { requires: 'base' }),
        app: { contents: ['ui'], output: 'gen/app.js' },
        all: { contents: ['base', 'ui'], output: 'gen/all.js' },
      },
      { versions: false },
    );
    expect(await environment.urls('app')).toEqual(['/static/gen/base.js', '/static/gen/app.js']);
    expect(await environment.urls('all')).toEqual(['/static/gen/all.js']);
  });
});

describe('merge: false', () => {
  test('fills the placeholders, compiles what it can, and leaves binary files whole', async () => {
    const bytes = Buffer.from([0xff, 0xfe, 0, 0x31, 0x80]);
    const site = new Site({
      'x/a.ts': 'export const a: 1 = 1',
      'x/p q#.png': bytes,
      'x/%(version)s': '1',
      '../outside/o.txt': '1',
    });
    const filters = [{ name: 'replace', pattern: '1', with: '2' }, 'typescript', 'minify'];
    const urls = await site
      .environment(
        { app: { contents: ['x/*', '../outside/o.txt'], merge: false, filters, output: 'gen/%(path)s.%(ext)s' } },
        { versions: false },
      )
      .urls('app');
    expect(urls).toEqual(
      ['x/%25%28version%29s', 'x/a.js', 'x/p%20q%23.png', 'outside/o.txt'].map((name) => `/static/gen/${name}`),
    );
    expect([site.read('gen/x/a.js'), fs.readFileSync(site.path('gen/x/p q#.png'))]).toEqual([
      'export const a=2;\n',
      bytes,
    ]);
  });

  test('a file name cannot lead out of the folder', async () => {
    const site = new Site({ 'x/...png': '1' });
    const result = await site
      .environment({ app: { contents: ['x/...png'], merge: false, output: 'gen/%(name)s/%(name)s/out.%(ext)s' } })
      .build();
    expect(result.bundles[0].errors[0].message).toContain('not a file inside its folder');
  });
});

describe('filters', () => {
  const mark = (name, stage, more = {}) => ({ name, [stage]: async (text) => `${text} ${name}`, ...more });
  const textOf = async (app, settings) => {
    const site = new Site({ 'a.txt': 'a', 'b.txt': 'b' });
    return site.read(
      site.nameOf((await site.environment({ app: { output: 'out.txt', ...app } }, settings).urls('app'))[0]),
    );
  };

  test("run in order; a parent's input filters reach its children, and a duplicate runs once, at the leaf", async () => {
    const [one, two, out] = [mark('one', 'input'), mark('two', 'input'), mark('out', 'output')];
    expect(
      await textOf({ contents: ['a.txt', { contents: ['b.txt'], filters: [two, out] }], filters: [one, two, out] }),
    ).toBe('a one two out\nb two one out');
  });

  test('open and concat take the place of reading and merging, and only one filter may have each', async () => {
    const own = {
      name: 'own',
      open: (path, { readFile }) => readFile(path).toUpperCase(),
      concat: (hunks) => hunks.map((hunk) => `${hunk.origin.name}=${hunk.text}`).join('+'),
    };
    expect(await textOf({ contents: ['a.txt', 'b.txt'], filters: [own] })).toBe('static/a.txt=A+static/b.txt=B');
    await expect(textOf({ contents: ['a.txt'], filters: [own, { ...own, name: 'other' }] })).rejects.toThrow(
      'own and other',
    );
  });

  test('each runs up to its debug level, which a child may only lower', async () => {
    const filters = [
      mark('always', 'input', { maxDebugLevel: true }),
      mark('merged', 'input', { maxDebugLevel: 'merge' }),
      mark('production', 'input'),
    ];
    expect(await textOf({ contents: ['a.txt', { contents: ['b.txt'], debug: false }], filters }, { debug: true })).toBe(
      'a always merged\nb always merged production',
    );
    expect(await textOf({ contents: ['a.txt'], filters, debug: true })).toBe('a always merged production');
  });

  test.each([
    [() => undefined, /the bad filter failed: it returned nothing/],
    [() => Promise.reject(new Error('no luck')), /bundle "app": static\/a\.txt: the bad filter failed: no luck/],
  ])('a custom one that fails is named: %#', async (input, message) => {
    await expect(textOf({ contents: ['a.txt'], filters: [{ name: 'bad', input }] })).rejects.toThrow(message);
  });
});

describe('debug', () => {
  test('lists sources, compiles what needs it, and gives a source outside the served folder a working URL', async () => {
    const files = {
      'a.css': 'a { top: 0 }',
      's.scss': '$x: 1px; b { top: $x }',
      '../node_modules/p/p.css': 'p { background: url(i.png) }',
      '../node_modules/p/i.png': 'i',
      '../media/m.css': '',
    };
    const site = new Site(
      files,
      {
        app: css(['a.css', { contents: ['s.scss'], filters: 'scss' }, 'npm:p/p.css', '../media/m.css'], {
          filters: 'minify',
        }),
      },
      { urlMapping: { media: '/media' } },
    );
    const [plain, compiled, outside, mapped] = await site.urls('app', '--debug');
    expect([plain, mapped]).toEqual(['/static/a.css', '/media/m.css']);
    expect(site.read(site.nameOf(compiled))).toBe('b {\n  top: 1px;\n}');
    expect(
      site.read(
        site.nameOf(new URL(/url\((.*)\)/.exec(site.read(site.nameOf(outside)))[1], `http://127.0.0.1${outside}`).href),
      ),
    ).toBe('i');
  });

  test('--debug leaves what is published alone', async () => {
    const site = new Site(
      { 's.scss': 'b { top: 0 }' },
      { app: css(['s.scss'], { filters: 'scss, minify', output: 'gen/app.css' }) },
    );
    await site.build();
    const before = [site.manifest, site.read('gen/app.css')];
    expect(await site.built('app', '--debug')).toContain('b {');
    expect([site.manifest, site.read('gen/app.css')]).toEqual(before);
  });

  test("'merge' merges without minifying, and --production overrules it", async () => {
    const site = new Site({ 'a.js': 'var   a;' }, { app: js(['a.js'], { filters: 'minify' }) }, { debug: 'merge' });
    expect(await site.built()).toBe('var   a;');
    await site.ok('build', '--production');
    expect(site.published()).toBe('var a;\n');
  });
});

describe('versions', () => {
  test.each([
    [{}, 'app.%(version)s.js', /^\/static\/app\.[\da-f]{8}\.js$/],
    [{ versions: 'hash:12' }, 'app.js', /^\/static\/app\.js\?[\da-f]{12}$/],
    [{ urlExpire: true }, '%(version)s/app.js', /^\/static\/(\w{8})\/app\.js\?\1$/],
    [{ urlExpire: false, url: 'https://cdn.invalid/s/' }, 'app.js', /^https:\/\/cdn\.invalid\/s\/app\.js$/],
    [{ versions: 'timestamp' }, 'app.%(version)s.js', /^\/static\/app\.1500000000\.js$/],
    [{ versions: async ({ bytes }) => `v${bytes.length}` }, 'app.%(version)s.js', /^\/static\/app\.v6\.js$/],
    [{ versions: false }, 'app.js', /^\/static\/app\.js$/],
  ])('%j in %s', async (settings, output, pattern) => {
    const site = new Site({ 'a.js': 'var a;' });
    fs.utimesSync(site.path('a.js'), 1.5e9, 1.5e9);
    expect((await site.environment({ app: { contents: ['a.js'], output } }, settings).urls('app'))[0]).toMatch(pattern);
  });

  test('new content gets a new timestamp version, even under an old time', async () => {
    const site = new Site();
    const environment = site.environment({ app: js(['a.js']) }, { versions: 'timestamp' });
    const urlAfter = (text) =>
      [site.write('a.js', text), fs.utimesSync(site.path('a.js'), 1.5e9, 1.5e9), environment.urls('app')][2];
    expect(await urlAfter('var a;')).not.toEqual(await urlAfter('var b;'));
  });

  test('a custom version cannot lead out of the folder', async () => {
    await expect(
      new Site({ 'a.js': '' }).environment({ app: js(['a.js']) }, { versions: () => '../../x' }).urls('app'),
    ).rejects.toThrow('cannot be part of a file name');
  });
});

test('the manifest is sorted, and describes the bytes that were written', async () => {
  const site = new Site(
    { 'a.js': 'var é;' },
    { z: { contents: ['a.js'], output: 'z.js' }, app: js(['a.js'], { requires: 'z', extra: { b: 1, a: 2 } }) },
  );
  const [, url] = await site.urls('app');
  const bytes = fs.readFileSync(site.path(site.nameOf(url)));
  expect(JSON.stringify(site.manifest.bundles.app)).toBe(
    JSON.stringify({
      extra: { a: 2, b: 1 },
      files: [{ immutable: true, integrity: sri(bytes), path: site.nameOf(url), size: bytes.length, type: 'js', url }],
      requires: ['z'],
      type: 'js',
      urls: [url],
    }),
  );
  expect([site.manifest.format, Object.keys(site.manifest.bundles)]).toEqual([1, ['app', 'z']]);
});
