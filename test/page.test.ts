import { WebDeps } from 'assetwright/page';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { newTab } from './support/browser.ts';
import { css, js, Site } from './support/site.ts';
import { withChromium } from './support/tools.ts';

function declared(options = undefined) {
  const deps = new WebDeps(options);
  deps.lib('deform', { url: '/deform.js', deps: 'jquery, ui' });
  deps.lib('ui', { url: '/ui.js', deps: ['jquery'] });
  deps.lib('jquery', { url: '/jquery.js', cdn: '//cdn.invalid/jquery.js', integrity: { cdn: 'sha384-cdn' } });
  deps.css('deform', { url: '/form.css' });
  deps.package('deform', { libs: 'deform', css: 'deform', script: 'start()', deps: 'base' });
  deps.package('base', { libs: 'jquery', script: 'base()' });
  return deps;
}

test('everything comes once and in order, and pages share nothing', () => {
  const newPage = declared().close();
  const page = newPage();
  page.package('deform');
  page.lib('jquery');
  for (const code of ['own()', 'start()', 'own()']) page.script(code);
  page.lib.urls.pop();
  expect(page.topOutput).toBe('<link rel="stylesheet" href="/form.css">');
  expect(page.bottomOutput.split('\n')).toEqual([
    ...['jquery', 'ui', 'deform'].map((name) => `<script src="/${name}.js"></script>`),
    ...['base', 'start', 'own'].map((name) => `<script>${name}()</script>`),
  ]);
  expect(String(newPage())).toBe('');
});

test('mistakes fail where they are made', () => {
  const deps = declared();
  expect(() => deps.lib('ui', { url: '/again.js' })).toThrow('lib "ui" is already declared');
  expect(() => deps.css('none', {})).toThrow('has no URL');
  const page = deps.close()();
  expect(() => deps.lib('late', { url: '/late.js' })).toThrow('closed');
  expect(() => page.css('ui')).toThrow('css "ui" is not declared');
  expect(() => page.asset('logo.png')).toThrow('is not published');
});

test.each([[{ choice: 'cdn' }], [{ urlProvider: (resource) => resource.cdn }]])(
  'alternative URLs fall back to url: %#',
  (options) => {
    const page = declared(options).close()();
    page.lib('ui');
    expect(page.lib.tags).toBe(
      '<script src="//cdn.invalid/jquery.js" integrity="sha384-cdn" crossorigin="anonymous"></script>\n<script src="/ui.js"></script>',
    );
  },
);

test('tags, the preload header and favicons carry their attributes, escaped', () => {
  const deps = new WebDeps();
  deps.lib('a', { url: '/a.js?x="><b>&\r\né', type: 'module', async: true, integrity: 'sha384-a' });
  deps.css('b', { url: '/b.css', media: 'print, "x"\n', crossorigin: 'use-credentials' });
  deps.favicon({ url: '/i.png', sizes: '32x32' });
  const page = deps.close()({ nonce: 'n"' });
  page.lib('a');
  page.css('b');
  expect(page.lib.tags).toBe(
    '<script type="module" src="/a.js?x=&quot;&gt;&lt;b&gt;&amp;\r\né" async integrity="sha384-a" crossorigin="anonymous" nonce="n&quot;"></script>',
  );
  expect(page.preloadHeader).toBe(
    '</b.css>; rel=preload; as=style; crossorigin=use-credentials; media="print, \\"x\\" "; nonce="n\\"", </a.js?x=%22%3E%3Cb%3E&%0D%0A%C3%A9>; rel=modulepreload; crossorigin=anonymous; integrity="sha384-a"; nonce="n\\""',
  );
  expect(page.faviconTags).toBe('<link rel="icon" href="/i.png" type="image/png" sizes="32x32">');
});

test('on any graph, a page loads what a plain depth-first walk gives', () => {
  const graphs = fc
    .array(fc.array(fc.nat(), { maxLength: 4 }), { minLength: 1, maxLength: 25 })
    .map((lists) => lists.map((list, n) => (n ? list.map((each) => each % n) : [])));
  fc.assert(
    fc.property(graphs, fc.array(fc.tuple(fc.nat(), fc.boolean())), (graph, picks) => {
      const deps = new WebDeps();
      for (const [n, needs] of [...graph.entries()].reverse()) {
        deps.lib(`n${n}`, { url: `/${n}`, deps: needs.map((each) => `n${each}`).join(', ') });
        deps.package(`n${n}`, { libs: [`n${n}`] });
      }
      const page = deps.close()();
      const expected = new Set();
      const visit = (n) => expected.has(`/${n}`) || [graph[n].forEach(visit), expected.add(`/${n}`)];
      for (const [pick, asPackage] of picks) {
        page[asPackage ? 'package' : 'lib'](`n${pick % graph.length}`);
        visit(pick % graph.length);
      }
      expect(page.lib.urls).toEqual([...expected]);
    }),
    { seed: 5 },
  );
});

describe('from a manifest', () => {
  test('bundles, externals, packages and images, with more declared on top', async () => {
    const site = new Site(
      { 'a.js': '', 'a.css': '', 'img/logo.png': 'x' },
      {
        app: js(['a.js'], { requires: 'maps, theme' }),
        theme: css(['a.css']),
        images: { contents: 'img/*', merge: false, output: 'gen/%(path)s.%(version)s.%(ext)s' },
      },
      {
        externals: { maps: { url: '/maps.js', alternatives: { cdn: '/cdn/maps.js' } } },
        packages: { all: { libs: 'app', script: 'go()' } },
      },
    );
    await site.build();
    const deps = WebDeps.fromManifest(site.manifest, { choice: 'cdn' });
    deps.lib('extra', { url: '/extra.js', deps: 'app' });
    const page = deps.close()();
    page.lib('extra');
    page.package('all');
    const { app, theme, images } = site.manifest.bundles;
    expect([page.lib.urls, page.css.urls, page.asset('img/logo.png'), page.script.tags]).toEqual([
      ['/cdn/maps.js', ...app.urls, '/extra.js'],
      theme.urls,
      images.urls[0],
      '<script>go()</script>',
    ]);
  });

  test('format 1 keeps opening; a bundle that is not built fails only the pages that need it', () => {
    const entry = (url, requires) => ({ type: 'js', urls: [url], files: [{ url, type: 'js' }], requires, extra: {} });
    const manifest = {
      format: 1,
      directory: '.',
      bundles: { a: entry('/a.js', []), b: entry('/b.js', ['unbuilt']) },
      packages: {},
    };
    const page = WebDeps.fromManifest(manifest).close()();
    page.lib('a');
    expect(page.lib.urls).toEqual(['/a.js']);
    expect(() => page.lib('b')).toThrow('bundle "unbuilt" is not in the manifest');
    expect(() => WebDeps.fromManifest({ ...manifest, format: 2 })).toThrow('upgrade');
  });
});

withChromium('an inline script', () => {
  test('cannot end its own tag, and means what it meant', async () => {
    const text = '</script><b></ScRiPt ><!--<script>';
    const page = new WebDeps().close()();
    page.script(`window.text = ${JSON.stringify(text)} // no semicolon`);
    page.script('[1].forEach(() => { window.next = true })');
    const { tab } = await newTab();
    await tab.setContent(`${page.bottomOutput}<p>`);
    expect(await tab.evaluate('[text, next, document.body.innerHTML]')).toEqual([text, true, '<p></p>']);
  });
});
