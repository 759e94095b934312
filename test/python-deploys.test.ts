import { expect, test } from 'vitest';
import { CURRENT_ENV, DJANGO6_ENV, django, flask, PYTHON_ENV, python, withFrameworks } from './support/python.ts';
import { css, js, Site } from './support/site.ts';
import { withCurrentFrameworks, withDjango6, withPython } from './support/tools.ts';

async function built(more = {}, settings = {}, files = {}) {
  const site = new Site(
    { 'lib.js': 'lib()', 'a.js': 'first()', 'a.css': 'p{top:0}', 'img/logo.svg': '<svg/>', ...files },
    {
      lib: { contents: 'lib.js', output: 'gen/lib.%(version)s.js' },
      app: js(['a.js'], { requires: 'lib', ...more }),
      style: css(['a.css']),
      images: { contents: 'img/*', merge: false, output: 'gen/%(path)s.%(version)s.%(ext)s' },
    },
    settings,
  );
  await site.build();
  return site;
}

const urlsIn = (html) =>
  Array.from(html.matchAll(/(?:src|href)="([^"]*)"/g), ([, url]) => url.replace(/\.\w{8}\./, '.'));
const [LIB, APP] = ['/static/gen/lib.js', '/static/gen/app.js'];
const WHITENOISE = 'MIDDLEWARE=["whitenoise.middleware.WhiteNoiseMiddleware"]';
const storage = (name) => `**with_storage("${name}")`;
const COLLECT = 'call_command("collectstatic", interactive=False, verbosity=0)';
const STATUSES = `say([client.get(url).status_code for url in re.findall('(?:src|href)="([^"]+)"', render('{% asset_tags "style" "app" %}'))])`;

withFrameworks('as it is deployed', (env) => {
  const inDjango = (site, settings, program) => python(site, django(settings) + program, env);
  const inFlask = (site, program, options) => python(site, flask(options) + program, env);

  test('in Django a page is one outermost render, with its widgets', async () => {
    const site = await built({}, {}, { '../templates/widget.html': '{% load assetwright %}{% asset_tags "app" %}' });
    const program = `from django import forms
class Chart(forms.TextInput): template_name = "widget.html"
class Form(forms.Form): chart = forms.CharField(widget=Chart)
for _ in range(2): say(render('{% asset_tags "lib" %}{{ form.chart }}{{ form.chart }}', form=Form()))`;
    const pages = inDjango(site, 'FORM_RENDERER="django.forms.renderers.TemplatesSetting"', program);
    expect(pages.map(urlsIn)).toEqual(Array(2).fill([LIB, APP]));
  });

  test('in Flask an error page and each of two streams is a page of its own', async () => {
    const program = `app.register_error_handler(500, lambda error: render("{{ asset_tags('app') }}"))
app.add_url_rule("/", "home", lambda: render("{{ asset_tags('app') }}{{ 1 / 0 }}"))
app.logger.disabled = True
say(app.test_client().get("/").text)
with app.test_request_context():
    template = app.jinja_env.from_string("{{ asset_tags('lib') }}{{ 1 }}{{ asset_tags('app') }}")
    for parts in zip(*zip(template.generate(), template.generate())): say("".join(parts))`;
    expect(inFlask(await built(), program).map(urlsIn)).toEqual(Array(3).fill([LIB, APP]));
  });

  test('requires=False prints exactly the own tags, and changes nothing', async () => {
    const fragment = '{% asset_tags "app" requires=False %}';
    const [page] = inDjango(await built(), '', `say(render('${fragment}{% asset_tags "app" %}${fragment}'))`);
    expect(urlsIn(page)).toEqual([APP, LIB, APP, APP]);
  });

  test.each([
    ['STATIC_URL="https://cdn.test/v/"', {}, 'https://cdn.test/v/gen/app.css'],
    ['STATIC_URL="static/", FORCE_SCRIPT_NAME="/shop"', {}, '/shop/static/gen/app.css'],
    ['STATICFILES_DIRS=[("site", "static")]', {}, '/static/site/gen/app.css'],
    [storage('remote.Storage'), {}, 'https://bucket.test/gen/app.css?signed'],
    [storage('django.contrib.staticfiles.storage.ManifestStaticFilesStorage'), {}, '/static/gen/app.css'],
    ['STATIC_URL="/s/"', { url: 'https://own.test' }, 'https://own.test/gen/app.css'],
    ['STATIC_URL="/s/", ASSETWRIGHT_URL="/first"', { url: 'https://own.test' }, '/first/gen/app.css'],
    ['STATICFILES_DIRS=[], ASSETWRIGHT_MANIFEST="static/assets-manifest.json"', { url: '/own' }, '/own/gen/app.css'],
  ])("Django's URL with %s and %j", async (settings, config, expected) => {
    const remote =
      'from django.core.files import storage\nclass Storage(storage.Storage):\n    def url(self, name): return f"https://bucket.test/{name}?signed"';
    const site = await built({}, config, { '../remote.py': remote });
    expect(urlsIn(inDjango(site, settings, `say(render('{% asset_tags "style" %}'))`)[0])).toEqual([expected]);
  });

  test("Flask's URL on a subdomain, and the headers of its files", async () => {
    const program = `app.config["SERVER_NAME"] = "shop.test"
app.add_url_rule("/files/<path:filename>", "static", app.send_static_file, subdomain="cdn")
with app.test_request_context(): html = render("{{ asset_tags('style') }}")
say(html)
for url in (re.search('href="([^"]+)"', html)[1], "http://cdn.shop.test/files/a.css"):
    headers = app.test_client().get(url).headers
    say([headers["Cache-Control"], headers.get("Access-Control-Allow-Origin")])`;
    const site = await built();
    const options = 'static_folder=None, subdomain_matching=True';
    const [html, ...headers] = inFlask(site, program, options);
    expect([urlsIn(html), headers]).toEqual([
      ['http://cdn.shop.test/files/gen/app.css'],
      [
        ['public, max-age=31536000, immutable', '*'],
        ['no-cache', null],
      ],
    ]);
  });

  test('a build and a collectstatic do not break a running WhiteNoise, and a restart takes them up', async () => {
    // collectstatic compares whole seconds.
    const program = `${COLLECT}\nclient = Client()\nclient.get("/")\nimport time; time.sleep(1.1)\nedit("a.js", "second()")\n${COLLECT}\n${STATUSES}
client = Client()\nclient.get("/")\n${STATUSES}\nsay(b"".join(client.get(get_manifest().urls("app")[1]).streaming_content).decode())`;
    expect(inDjango(await built(), WHITENOISE, program)).toEqual([[200, 200, 200], [200, 200, 200], 'second()']);
  });

  test('the storage leaves outputs alone, and only what was hashed is immutable', async () => {
    const site = await built(
      {},
      { sourceMaps: true },
      { 'in.css': '@import "tailwindcss";', 'report.202612211200.pdf': '' },
    );
    await site.write('a.js', 'second()').build();
    const own = storage('assetwright.django.storage.CompressedManifestStaticFilesStorage');
    const program = `say(checked())\n${COLLECT}\nclient = Client()\n${STATUSES}
from django.templatetags.static import static
say([immutable_file_test("", url) for url in (static("a.css"), "/static/report.202612211200.pdf")])`;
    const seen = inDjango(site, `${WHITENOISE}, WHITENOISE_KEEP_ONLY_HASHED_FILES=True, ${own}`, program);
    expect(seen).toEqual([[], [200, 200, 200], [true, false]]);
    expect(site.list('../collected/gen').filter((name) => !name.endsWith('.gz'))).toEqual(site.list('gen'));
  });

  test.each([
    ['STATIC_ROOT="static", STATICFILES_DIRS=["templates"]', ['W002']],
    ['STATICFILES_DIRS=[], ASSETWRIGHT_MANIFEST="static/assets-manifest.json"', ['W003']],
    [
      `WHITENOISE_KEEP_ONLY_HASHED_FILES=True, ${storage('whitenoise.storage.CompressedManifestStaticFilesStorage')}`,
      ['W004', 'W005'],
    ],
    ['', ['W006']],
  ])('the checks of %s give %j', async (settings, ids) => {
    const stale = ids[0] === 'W006' ? { '../collected/assets-manifest.json': '{}' } : {};
    const site = await built({}, {}, { 'in.css': '@import "tailwindcss";', '../templates/x': '', ...stale });
    expect(inDjango(site, settings, 'say(checked())')).toEqual([ids]);
  });

  test('no ordinary check starts the storage or raises, and a deploy check tells of signed URLs', async () => {
    const remote = `from django.core.files import storage
class Signing(storage.Storage):
    def __init__(self): print("said", '"started"')
    def url(self, name): return f"https://bucket.test/{name}?Expires=1&Signature=a%2B"
class Locked(storage.Storage):
    def __init__(self): raise RuntimeError("no credentials")`;
    const site = await built({}, {}, { '../remote.py': remote });
    const program = 'say(len(checks.run_checks()))\nsay(checked())';
    expect(inDjango(site, storage('remote.Signing'), program)).toEqual([0, 'started', ['W008']]);
    for (const name of ['Locked', 'Gone']) expect(inDjango(site, storage(`remote.${name}`), program)).toEqual([0, []]);
  });

  test("a hashing storage's own url() is followed, with no second hash", async () => {
    const own = `from django.contrib.staticfiles import storage
class Storage(storage.ManifestStaticFilesStorage):
    def url(self, name, force=False): return "https://cdn.test" + super().url(name, force)`;
    const site = await built({}, {}, { '../own.py': own });
    const [html] = inDjango(site, storage('own.Storage'), `${COLLECT}\nsay(render('{% asset_tags "style" %}'))`);
    expect(urlsIn(html)).toEqual(['https://cdn.test/static/gen/app.css']);
  });

  test("with ASSETWRIGHT_TESTING, a project's tests need no manifest", () => {
    const site = new Site({ 'assets-manifest.json': 'damaged' });
    const sheet = '<link rel="stylesheet" href="/static/a.scss">';
    const settings = 'ASSETWRIGHT_TESTING=True, INSTALLED_APPS=["assetwright.django", "assetwright.compressor"]';
    const tags = `{% load compress %}{% asset_tags "app" %}{% asset_url "a b.png" %}{% compress css %}${sheet}{% endcompress %}`;
    const expected = `/static/a%20b.png${sheet}`;
    expect(inDjango(site, settings, `say(render('${tags}'))\nsay(checked())`)).toEqual([expected, ['W009']]);
    const inJinja = `{{ asset_tags("app") }}{{ asset_url("a b.png") }}{% compress css %}${sheet}{% endcompress %}`;
    const program = `app.config["ASSETWRIGHT_TESTING"] = True\nwith app.test_request_context(): say(render('${inJinja}'))`;
    expect(inFlask(site, program)).toEqual([expected]);
  });

  test("a lazy nonce is printed, and Django's own reaches an isolated include", async () => {
    const site = await built({}, {}, { '../templates/part.html': '{% load assetwright %}{% asset_tags "style" %}' });
    const program = `class Lazy:
    __bool__ = lambda self: False
    __str__ = lambda self: "n0nce"
say(get_manifest().tags("style", nonce=Lazy()))
say(render('{% include "part.html" only %}', csp_nonce=Lazy()))
request._csp_nonce = Lazy()
say(render('{% include "part.html" only %}'))`;
    expect(inDjango(site, '', program)).toEqual(Array(3).fill(expect.stringContaining(' nonce="n0nce"')));
  });

  test('attributes come from the config and from keywords, and integrity can be left off', async () => {
    const site = await built({ attributes: { 'data-turbo-track': 'reload', hidden: true } }, { integrity: false });
    const program = `say(render('{% asset_tags "app" data_site=name hidden=False async_=True %}', name='a"b'))
say(failure(lambda: get_manifest().tags("app", **{"a b": 1})))`;
    const [html, refused] = inDjango(site, '', program);
    expect([html.replace(/\.\w{8}\./g, '.'), refused]).toEqual([
      `<script src="${LIB}"></script>\n<script src="${APP}" async data-turbo-track="reload" data-site="a&quot;b"></script>`,
      '"a b" cannot be given as an attribute of a tag',
    ]);
    expect((await site.ok('urls', 'app', '--html')).out).toMatch(
      /app\.\w+\.js" data-turbo-track="reload" hidden><\/script>/,
    );
    expect((await site.configure({ app: js(['a.js'], { attributes: { 'a"': 'b' } }) }).run('build')).code).toBe(2);
  });

  test('a wrong name gets the right one', async () => {
    const program =
      'say(failure(lambda: get_manifest().tags("styles")))\nsay(failure(lambda: get_manifest().asset_url("/static/img/logo.svg")))';
    expect(inDjango(await built(), '', program)).toEqual([
      expect.stringContaining('Did you mean "style"?'),
      expect.stringContaining('asset_url("img/logo.svg")'),
    ]);
  });
});

withCurrentFrameworks('asynchronous frameworks', () => {
  const TEMPLATES = {
    '../templates/page.html': '{% from "m.html" import m %}{{ asset_tags("lib") }}{{ m() }}',
    '../templates/m.html': '{% macro m() %}{{ asset_tags("app") }}{% endmacro %}',
  };

  test('Quart', async () => {
    const program = `import asyncio, quart
# Quart's requests need this method of Python 3.13.
if not hasattr(asyncio.Queue, "shutdown"): asyncio.Queue.shutdown = lambda queue: None
from assetwright.flask import Assets
app = quart.Quart("shop", root_path=os.getcwd(), static_url_path="/files")
Assets(app)
async def main():
    async with app.test_request_context("/"):
        say(await quart.render_template("page.html"))
        say("".join([part async for part in await quart.stream_template("page.html")]))
asyncio.run(main())`;
    const pages = python(await built({}, {}, TEMPLATES), program, CURRENT_ENV);
    expect(pages.map(urlsIn)).toEqual(Array(2).fill(['/files/gen/lib.js', '/files/gen/app.js']));
  });

  test('Starlette, under a root path', async () => {
    const program = `from starlette.requests import Request
from starlette.templating import Jinja2Templates
from assetwright import Manifest
from assetwright.jinja2 import install
templates = Jinja2Templates(directory="templates")
install(templates.env, Manifest("static/assets-manifest.json"))
say(templates.TemplateResponse(Request({"type": "http", "root_path": "/shop"}), "page.html").body.decode())`;
    expect(urlsIn(python(await built({}, {}, TEMPLATES), program, CURRENT_ENV)[0])).toEqual([
      `/shop${LIB}`,
      `/shop${APP}`,
    ]);
  });
});

/** For each view: whether the tag has a nonce, and whether the policy has one. */
async function nonces(env, settings, decorator) {
  const program = `from django.http import HttpResponse
from django.urls import path
from django.utils.decorators import method_decorator
from django.views import View
${decorator}
def plain(request): return HttpResponse(engines["django"].from_string('{% load assetwright %}{% asset_tags "lib" %}').render({}, request))
@method_decorator(own, name="dispatch")
class Own(View):
    def get(self, request): return plain(request)
urlpatterns += [path("0", plain), path("1", own(plain)), path("2", Own.as_view())]
for page in map(Client().get, ("/0", "/1", "/2")): say([b" nonce=" in page.content, "nonce-" in page["Content-Security-Policy"]])`;
  return python(await built(), django(settings) + program, env).map(String);
}

withPython('under django-csp 3, which adds any nonce that is printed to the policy', () => {
  test.each([
    [`CSP_DEFAULT_SRC=["'self'", "'unsafe-inline'"]`, 'false,false'],
    [`CSP_SCRIPT_SRC=["'self'"], CSP_STYLE_SRC=["'self'"]`, 'false,false'],
    [`CSP_DEFAULT_SRC=["'none'"]`, 'true,true'],
    [`CSP_SCRIPT_SRC=["'unsafe-inline'"], CSP_INCLUDE_NONCE_IN=["script-src"]`, 'true,true'],
  ])('%s', async (policy, ofPlain) => {
    const settings = `MIDDLEWARE=["csp.middleware.CSPMiddleware"], ${policy}`;
    expect((await nonces(PYTHON_ENV, settings, 'own = lambda view: view'))[0]).toBe(ofPlain);
  });
});

withDjango6('a nonce is printed only if the policy has one', () => {
  test.each([
    ['"\'self\'"', 'false,false'],
    ['"<CSP_NONCE_SENTINEL>"', 'true,true'],
  ])("with Django's middleware and %s", async (source, ofPlain) => {
    const settings = `MIDDLEWARE=["django.middleware.csp.ContentSecurityPolicyMiddleware"], SECURE_CSP={"script-src": [${source}]}`;
    const decorator =
      'from django.views.decorators.csp import csp_override\nown = csp_override({"script-src": ["<CSP_NONCE_SENTINEL>"]})';
    expect(await nonces(DJANGO6_ENV, settings, decorator)).toEqual([ofPlain, 'true,true', 'true,true']);
  });

  test.each([
    ['SELF', 'false,false'],
    ['NONCE', 'true,true'],
  ])('with django-csp and %s', async (source, ofPlain) => {
    const value = `__import__("csp.constants").constants.${source}`;
    const settings = `MIDDLEWARE=["csp.middleware.CSPMiddleware"], CONTENT_SECURITY_POLICY={"DIRECTIVES": {"script-src": [${value}]}}`;
    const decorator =
      'from csp import constants, decorators\nown = decorators.csp_update({"script-src": [constants.NONCE]})';
    expect(await nonces(CURRENT_ENV, settings, decorator)).toEqual([ofPlain, 'true,true', 'true,true']);
  });
});
