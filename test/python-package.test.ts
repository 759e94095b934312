import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { WebDeps } from 'assetwright/page';
import { beforeAll, expect, test } from 'vitest';
import { python as run, withFrameworks } from './support/python.ts';
import { css, js, REPOSITORY, Site, svg } from './support/site.ts';
import { PYTHON, withPython } from './support/tools.ts';

const named = (name, more) => ({ contents: 'a.js', output: `gen/${name}.%(version)s.js`, ...more });
const split = (name) => named(name, { contents: `${name}.js`, filters: [{ name: 'modules', split: true }] });

async function built() {
  const site = new Site(
    {
      'a.js': 'first()',
      'a.css': '',
      'img/é (1).svg': svg('i'),
      'one.js': 'import "./a.js"; import "./b.css"',
      'b.css': 'b{}',
      'two.js': 'import "./a.js"; import "./a.css"; import "./b.css"',
      'ed/e.js': '',
    },
    {
      lib: { contents: 'a.js', output: "gen/l'&b.js", defer: true, crossorigin: 'use-credentials' },
      app: js(['a.js'], { requires: 'lib, theme' }),
      theme: css(['a.css'], { media: '(min-width: 1px) and "<>"' }),
      one: { ...split('one'), attributes: { 'data-z': '"<', 'data-a': true, 'data-off': false, alt: '' } },
      two: split('two'),
      left: named('left', { extra: { preload: 'right' } }),
      right: named('right', { extra: { preload: 'left' } }),
      editor: { folder: 'ed', contents: 'e.js', output: 'gen/ed.%(version)s' },
      images: { contents: 'img/*', merge: false, output: 'gen/%(path)s.%(version)s.%(ext)s' },
    },
    {
      externals: { maps: { url: '/m.js?a&b', async: true, alternatives: { cdn: '/cdn/m.js' } } },
      packages: {
        app: { libs: 'maps, app', deps: 'base', script: 'go("</ScRipt><!--")' },
        base: { css: 'theme', script: 'base()' },
      },
    },
  );
  await site.build();
  return site;
}

withFrameworks('the Python package', (env) => {
  const python = (site, program) => run(site, program, env);
  let site = null;
  beforeAll(async () => {
    site = await built();
  });

  test.each([
    [['lib'], {}],
    [['app', 'lib'], { nonce: 'a"b' }],
    [['one', 'two'], { nonce: 'n' }],
    [['right', 'theme'], {}],
    [['left', 'images', 'editor'], {}],
    [['maps'], { choice: 'cdn' }],
    [['app', 'one', 'editor'], { url: 'https://cdn.invalid/v 1' }],
  ])('gives the tags of assetwright/page for %j with %j', (names, { nonce, choice, url }) => {
    const page = WebDeps.fromManifest(site.manifest, { choice, url }).close()({ nonce });
    for (const name of names) page.use(name);
    const assets = ['img/é (1).svg', 'editor/a b/c.js'];
    const program = `from assetwright import Manifest
names, nonce, choice, url, assets = json.loads(${JSON.stringify(JSON.stringify([names, nonce, choice, url, assets]))})
manifest = Manifest("static/assets-manifest.json", base_url=url, choice=choice)
say([manifest.tags(*names, nonce=nonce), manifest.urls(*names), [manifest.asset_url(each) for each in assets]])`;
    expect(python(site, program)).toEqual([[String(page), page.files.map((file) => file.url), assets.map(page.asset)]]);
  });

  test('follows the file from many threads, keeps the last good copy, and says what to run', async () => {
    const [before, after, kept, unknown, missing] = python(
      await built(),
      `from concurrent.futures import ThreadPoolExecutor
from assetwright import Manifest
manifest = Manifest("static/assets-manifest.json")
say(manifest.urls("lib"))
edit("a.js", "second()")
say(list({tuple(each) for each in ThreadPoolExecutor(8).map(manifest.urls, ["lib"] * 200)}))
open(manifest.path, "w").write('{"format": 1, "bund')
say([manifest.urls("lib")])
say(failure(lambda: manifest.tags("nope")))
say(failure(lambda: Manifest("none.json").tags("app")))`,
    );
    expect([after.length, after[0][0] === before[0], kept]).toEqual([1, false, after]);
    for (const message of [unknown, missing]) expect(message).toMatch(/(nope|none\.json).*"assets build"/);
  });

  const TEMPLATES = `{"page": '{% include "part" %}{% include "part" %}|{{ asset_url("img/é (1).svg") }}', "part": '{{ asset_tags("lib") }}'}`;
  const ONCE =
    /^<script src="\/static\/gen\/l%27&amp;b[^<]*<\/script>\|\/static\/gen\/img\/%C3%A9%20%281%29\.\w+\.svg$/;

  test('Flask and Jinja2 print each file once in a render, and again in the next', () => {
    const pages = python(
      site,
      `import flask, jinja2
from assetwright import Manifest
from assetwright.flask import Assets
from assetwright.jinja2 import install
app = flask.Flask("shop", root_path=os.getcwd())
app.jinja_loader = jinja2.DictLoader(${TEMPLATES})
app.jinja_env.autoescape = True
Assets(app)
app.add_url_rule("/", "home", lambda: flask.render_template("page"))
plain = jinja2.Environment(loader=app.jinja_loader, autoescape=True)
install(plain, Manifest("static/assets-manifest.json"))
for _ in range(2):
    say(app.test_client().get("/").text)
    say(plain.get_template("page").render())
say(app.test_client().get("/", base_url="http://localhost/shop").text.replace('"/shop/static', '"/static').replace("|/shop/static", "|/static"))`,
    );
    expect(pages).toEqual(Array(5).fill(expect.stringMatching(ONCE)));
  });

  test('Django does too, checks the manifest, and tells WhiteNoise what is immutable', () => {
    const [first, second, warnings, controls] = python(
      site,
      `import django
from django.conf import settings
from assetwright.django import immutable_file_test, get_manifest
templates = {"page": '{% load assetwright %}{% include "part" %}{% include "part" only %}|{% asset_url "img/é (1).svg" %}', "part": '{% load assetwright %}{% asset_tags "lib" %}'}
settings.configure(INSTALLED_APPS=["assetwright.django"], STATIC_URL="/static/", STATIC_ROOT="static", WHITENOISE_IMMUTABLE_FILE_TEST=immutable_file_test,
    TEMPLATES=[{"BACKEND": "django.template.backends.django.DjangoTemplates", "OPTIONS": {"loaders": [("django.template.loaders.locmem.Loader", templates)]}}])
django.setup()
from django.core import checks
from django.template.loader import render_to_string
from django.test import RequestFactory, override_settings
from whitenoise.middleware import WhiteNoiseMiddleware
say(render_to_string("page"))
say(render_to_string("page", request=RequestFactory().get("/")))
with override_settings(ASSETWRIGHT_MANIFEST="none.json"): missing = checks.run_checks()
say([[each.id for each in found] for found in (checks.run_checks(), missing)])
serve = WhiteNoiseMiddleware(None)
urls = get_manifest().urls("theme", "editor") + ["/static/a.js"]
say(["immutable" in serve(RequestFactory().get(url))["Cache-Control"] for url in urls])`,
    );
    expect([first, second]).toEqual(Array(2).fill(expect.stringMatching(ONCE)));
    expect([warnings, controls]).toEqual([
      [[], ['assetwright.W001']],
      [true, true, false],
    ]);
  });
});

withPython('the tarball', () => {
  test('pip installs it from the tarball', () => {
    const { root } = new Site();
    const [{ files }] = JSON.parse(
      execFileSync('npm', ['pack', '--dry-run', '--json', '--ignore-scripts'], {
        cwd: REPOSITORY,
        encoding: 'utf8',
        shell: process.platform === 'win32',
      }),
    );
    for (const { path } of files.filter((file) => file.path.startsWith('clients/')))
      fs.cpSync(join(REPOSITORY, path), join(root, path));
    const pip = [
      '-m',
      'pip',
      'install',
      '--quiet',
      '--no-index',
      '--no-build-isolation',
      '--target',
      'installed',
      './clients/python',
    ];
    execFileSync(PYTHON, pip, { cwd: root, stdio: 'pipe' });
    const imports =
      'import assetwright.flask, assetwright.webassets, assetwright.django.templatetags.assetwright as tags; print(tags.__file__)';
    expect(execFileSync(PYTHON, ['-c', imports], { cwd: join(root, 'installed'), encoding: 'utf8' })).toContain(
      join(root, 'installed'),
    );
    expect(fs.existsSync(join(root, 'installed/assetwright/py.typed'))).toBe(true);
  });
});
