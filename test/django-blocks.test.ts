import { expect, test } from 'vitest';
import { block, djangoProject, inProject, LOAD, requestsOf, tags } from './support/django-project.ts';
import { CURRENT_ENV, PYTHON_ENV, withFrameworks } from './support/python.ts';
import { svg } from './support/site.ts';
import { withCurrentFrameworks, withPython } from './support/tools.ts';
import { watching } from './support/watch.ts';

const child = (inner) => `{% extends "base.html" %}{% load static %}{% block scripts %}${inner}{% endblock %}`;
const BASE = LOAD + block(`${tags('a')}{% block scripts %}${tags('b')}{% endblock %}`);
const NAMED = '<script src="{% static name %}"></script>';
const sheet = (name, type = 'text/x-scss') => `<link rel="stylesheet" type="${type}" href="{% static '${name}' %}">`;

withFrameworks('blocks as Django renders them', (env) => {
  test('a tag that asks its context for what only a view gives is listed', async () => {
    const library = `from django import template
register = template.Library()
@register.inclusion_tag("script.html", takes_context=True)
def themed(context): return {"name": context.get("theme", "a") + ".js"}
@register.inclusion_tag("script.html")
def fixed(name): return {"name": name}`;
    const site = djangoProject(
      env,
      {
        'shop/__init__.py': '',
        'shop/templatetags/shop.py': library,
        'templates/script.html': `{% load static %}${NAMED}<script>start({{ id }})</script>`,
        'templates/page.html': `${LOAD}{% load shop %}${block('{% themed %}')}\n${block('{% fixed "b.js" %}')}`,
      },
      'INSTALLED_APPS += ["shop"]',
    );
    expect((await site.ok('build')).out).toMatch(
      /1 of 2 .*\n.*page\.html:1: only a request can tell what {% themed %}/,
    );
    expect(requestsOf(site, 'page.html')).toEqual(['a', 'b']);
  });

  test("with children, includes, the project's own tags, and both sides of a condition", async () => {
    const library = `from django import template
from django.templatetags.static import static
from django.utils.html import format_html
register = template.Library()
@register.simple_tag
def script(name): return format_html('<script src="{}"></script>', static(name + ".js"))`;
    const files = {
      'shop/__init__.py': '',
      'shop/templatetags/shop.py': library,
      'templates/base.html': `{% if rows %}{% url "nowhere" %}{% endif %}${BASE}`,
      'templates/part.html': `{% load static %}${tags('d')}`,
      'shop/templates/cart.tpl': child('{{ block.super }}{% load shop %}{% script "c" %}{% include "part.html" %}'),
      'templates/staff.html': child(`${tags('b')}{% if staff %}${tags('dc')}{% endif %}${tags('e')}`),
    };
    const site = djangoProject(env, files, 'INSTALLED_APPS += ["shop"]');
    expect(await site.ok('build')).toMatchObject({
      err: '',
      out: expect.stringContaining('1 of 1 {% compress %} blocks'),
    });
    expect(requestsOf(site, 'cart.tpl')).toEqual(['abcd']);
    expect(requestsOf(site, 'staff.html')).toEqual(['abe']);
    expect(requestsOf(site, 'staff.html', 'staff=True')).toEqual(['ab', 'dc', 'e']);
  });

  test('with the variables that the page around it sets, and those of context processors', async () => {
    const files = {
      'processors.py': 'def names(request): return {"last": "e.js"}\ndef broken(request): return request.session["x"]',
      'templates/one.html':
        LOAD + block(`${NAMED}<script src="{{ url }}"></script><script src="{% static last %}"></script>`),
      'templates/page.html': `{% load static %}{% static "d.js" as url %}{% with first="c.js" %}{% include "one.html" with name=first %}{% endwith %}`,
      'templates/tree.html': '{% if more %}{% include "tree.html" %}{% include "tree.html" %}{% endif %}',
    };
    const settings = 'TEMPLATES[0]["OPTIONS"]["context_processors"] = ["processors.broken", "processors.names"]';
    const site = djangoProject(env, files, settings);
    expect((await site.ok('build')).out).toContain('1 of 1');
    expect(requestsOf(site, 'page.html', 'last="e.js"')).toEqual(['cde']);
  });

  test('without the database or the storage, and falls back to its literal tags', async () => {
    const files = {
      'rows.py': `from django import template
from django.db import connection
register = template.Library()
@register.simple_tag
def from_database(): return connection.cursor().execute("select ''").fetchone()[0]`,
      'templates/page.html': `{% load rows %}${LOAD}\n${block(`${tags('ab')}{% from_database %}${tags('cd')}`)}`,
      'templates/broken.html': `{% load gone %}${LOAD}${block(tags('ea'))}`,
    };
    const settings = `TEMPLATES[0]["OPTIONS"]["libraries"] = {"rows": "rows"}
DATABASES = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": "db.sqlite3"}}
use_storage("django.contrib.staticfiles.storage.ManifestStaticFilesStorage")`;
    const site = djangoProject(env, files, settings);
    const { out } = await site.ok('build', '-v');
    expect(out).toMatch(/page\.html:2: Django could not render .* needs the database/);
    expect(out).toMatch(/broken\.html:1: Django could not render .* 'gone' is not a registered/);
    expect(out).toMatch(/1 of 2 .*\n.*page\.html:2: only a request can tell what \{% from_database %\} holds/);
    expect(site.has('../db.sqlite3')).toBe(false);
    const runs = Object.values(site.manifest.bundles).map(({ extra }) => extra.replaces.slice(1).join());
    expect(runs.sort()).toEqual(['a.js,b.js', 'c.js,d.js', 'e.js,a.js']);
  });

  test("in Jinja2's templates", async () => {
    const script = (name) => `<script src="{{ static(${name}) }}"></script>`;
    const files = {
      'jinja.py': `from django.templatetags.static import static
from jinja2 import Environment
def make(**options):
    made = Environment(**options)
    made.globals["static"] = static
    return made`,
      'jinja/macros.html': `{% macro load(name) %}${script('name ~ ".js"')}{% endmacro %}`,
      'jinja/base.html': `{% from "macros.html" import load %}{{ user.profile.name if user }}{% if user %}{{ 1 / 0 }}{% endif %}
        {% compress js %}{{ load("a") }}{% block scripts %}${script('"b.js"')}{% endblock %}{% endcompress %}`,
      'jinja/page.html': `{% extends "base.html" %}{% block scripts %}{{ super() }}{% for name in ["c.js"] %}${script('name')}{% endfor %}
        {% if staff %}${script('"d.js"')}{% endif %}${script('"e.js"')}{% endblock %}`,
    };
    const settings = `TEMPLATES += [{"BACKEND": "django.template.backends.jinja2.Jinja2", "DIRS": ["jinja"], "OPTIONS":
      {"environment": "jinja.make", "extensions": ["assetwright.compressor.contrib.jinja2ext.CompressorExtension"]}}]`;
    const site = djangoProject(env, files, settings);
    expect(await site.ok('build')).toMatchObject({ err: '', out: expect.stringContaining('1 of 1') });
    expect(requestsOf(site, 'page.html')).toEqual(['abce']);
    expect(requestsOf(site, 'page.html', 'staff=True')).toEqual(['abc', 'd', 'e']);
  });
});

withCurrentFrameworks('django-sekizai', () => {
  test("a page's additions are merged, and a plugin's has a bundle of its own", async () => {
    const added = (names) => `{% addtoblock "js" %}${tags(names)}{% endaddtoblock %}`;
    const files = {
      'templates/base.html': `{% load static sekizai_tags %}${added('a')}{% block body %}{% endblock %}
        {% render_block "js" postprocessor "assetwright.compressor.contrib.sekizai.compress" %}`,
      'templates/page.html': `{% extends "base.html" %}{% load static sekizai_tags %}{% block body %}${added('b')}${added('a')}
        {% if plugin %}{% include plugin %}{% endif %}{% endblock %}`,
      'templates/plugin.html': `{% load static sekizai_tags %}${added('cd')}`,
    };
    const site = djangoProject(CURRENT_ENV, files, 'INSTALLED_APPS += ["sekizai"]');
    await site.build();
    const holder = '**__import__("sekizai.context_processors").context_processors.sekizai()';
    expect(requestsOf(site, 'page.html', holder)).toEqual(['ab']);
    expect(requestsOf(site, 'page.html', `plugin="plugin.html", ${holder}`)).toEqual(['ab', 'cd']);
  });
});

withPython('a Django project with blocks', () => {
  const project = (...rest) => djangoProject(PYTHON_ENV, ...rest);
  const LOOP = { 'templates/page.html': LOAD + block(`{% for name in parts %}${NAMED}{% endfor %}`) };

  test.each([['[{"parts": ["b.js", "a.js"]}, {"parts": ["c.js", "d.js"]}]'], ['"contexts.each"']])(
    'is rendered for each context of %s',
    async (value) => {
      const contexts = 'def each():\n    yield {"parts": ["b.js", "a.js"]}\n    yield {"parts": ["c.js", "d.js"]}';
      const site = project({ ...LOOP, 'contexts.py': contexts }, `COMPRESS_OFFLINE_CONTEXT = ${value}`);
      await site.build();
      expect(requestsOf(site, 'page.html', 'parts=["b.js", "a.js", "e.js", "c.js", "d.js"]')).toEqual([
        'ba',
        'e!',
        'cd',
      ]);
    },
  );

  test('says what stays and why, and logs once what the build could not know', async () => {
    const files = {
      ...LOOP,
      'templates/stays.html': `${LOAD}\n${block(`${tags('a', ' id="main"')}\n${tags('z')}<script src="https://cdn.test/x.js"></script>`)}`,
      'templates/fine.html': LOAD + block(`${tags('c')}<script>start({{ id }})</script>`),
    };
    const site = project(
      files,
      'COMPRESS_OFFLINE_CONTEXT = "no.such"\nCOMPRESS_FILTERS = {"css": ["compressor.filters.template.TemplateFilter"]}',
    );
    const { out, err } = await site.ok('build');
    expect(out.slice(out.indexOf('1 of 3')).trim().split('\n')).toEqual([
      '1 of 3 {% compress %} blocks are fully bundled.',
      '  templates/page.html:1: only a request can tell which file is {% static name %}',
      '  templates/stays.html:2: a.js stays, because its tag has an attribute that a script may read',
      '  templates/stays.html:2: z.js stays, because it does not exist',
      'To bundle what a variable names, give its values in COMPRESS_OFFLINE_CONTEXT.',
    ]);
    expect(err).toMatch(/COMPRESS_OFFLINE_CONTEXT cannot be used.*TemplateFilter is not run.*stays\.html:3: z\.js/s);
    const program = 'for _ in range(2): render("stays.html"), render("page.html", parts=["b.js", "c.js"])\nsay(logged)';
    expect(inProject(site, program)).toEqual([
      [expect.stringMatching(/^b\.js .* unbundled.*COMPRESS_OFFLINE_CONTEXT/)],
    ]);
    expect(inProject(site, `django.conf.settings.DEBUG = True\n${program}`)).toEqual([[]]);
  });

  test('with debug on, an edit that no build has seen is logged once', async () => {
    const site = project({ 'templates/page.html': LOAD + block(tags('ab')) });
    await site.build();
    const program = `def show(): render("page.html"), render("page.html"), say(logged)
later = os.stat("static/assets-manifest.json").st_mtime + 1
os.utime("static/b.js", (later, later))
show()
django.conf.settings.DEBUG = True
show()`;
    expect(inProject(site, program)).toEqual([[], [expect.stringMatching(/^b\.js is newer .*"assets dev"/)]]);
  });

  test('inline code that the policy would stop gets a warning', async () => {
    const files = {
      'templates/stopped.html': LOAD + block(`${tags('a')}<script>start()</script>`),
      'templates/fine.html':
        LOAD +
        block('<script nonce="{{ n }}">go()</script><script type="application/json">1</script>') +
        block('<style>a { top: 0 }</style>', 'css'),
    };
    const policy = `MIDDLEWARE = ["csp.middleware.CSPMiddleware"]\nCSP_STYLE_SRC = ["'unsafe-inline'"]`;
    const { err } = await djangoProject(PYTHON_ENV, files, policy).ok('build');
    expect(err.match(/^warning: .*/gm)).toEqual([expect.stringMatching(/stopped\.html:1: an inline <script>.*Policy/)]);
  });

  test.each([
    ["the build's sub-path is not kept", '/shop/static/', {}, '/static/gen/'],
    ['nor is its host', 'http://127.0.0.1:1/s/', {}, '/static/gen/'],
    ["the config's sub-path is", '/shop/static/', { url: '/shop/static' }, '/shop/static/gen/'],
  ])('where the site runs with another STATIC_URL, %s', async (_, built, config, start) => {
    const files = { 'templates/page.html': LOAD + block(tags('ab')) };
    const site = djangoProject(PYTHON_ENV, files, `STATIC_URL = "${built}"`, config);
    await site.build();
    site.write('../settings.py', `${site.read('../settings.py')}\nSTATIC_URL = "/static/"`);
    expect(inProject(site, 'say(render("page.html"))')).toEqual([expect.stringContaining(` src="${start}`)]);
  });

  test('a bundle stands only for tags that are written as the build saw them', async () => {
    const page = (more, second = more) => LOAD + block(tags('a', more) + tags('b', second));
    const site = project({
      'templates/plain.html': page(''),
      'templates/late.html': page(' defer nonce="{{ nonce }}"'),
    });
    await site.build();
    site.write('../templates/new.html', page('', ' async')).write('../templates/latin.html', page(' charset="latin1"'));
    const pages = ['plain', 'late', 'new', 'latin'].map((name) => requestsOf(site, `${name}.html`, 'nonce="n"'));
    expect(pages).toEqual([['ab'], ['ab'], ['a!', 'b!'], ['a!', 'b!']]);
  });

  test('follows an edit to an included template, and a new template', async () => {
    const site = project({
      'templates/base.html': BASE,
      'templates/page.html': child('{% include "part.txt" %}'),
      'templates/part.txt': '',
    });
    await watching(site);
    const runs = () => Object.values(site.manifest.bundles).map(({ extra }) => extra.replaces.slice(1).join());
    site.write('../templates/part.txt', `{% load static %}${tags('c')}`);
    await expect.poll(runs).toContain('a.js,c.js');
    site.write('../templates/deep/new.html', child(tags('d')));
    await expect.poll(runs).toContain('a.js,d.js');
  });

  test('Sass has static(), imports through the finders, and one warning for one line', async () => {
    const files = {
      'shop/__init__.py': '',
      'shop/static/shop/wave.svg': svg('wave'),
      'far/_colours.scss': '$gap: (4px / 2);',
      'far/dot.svg': svg('dot'),
      'extra/_more.scss': '$top: 3px;',
      'static/css/_shared.scss': '$half: (10px / $n);',
      'static/css/a.scss': `$n: 2; @import "shared", "vendor/colours", "more";
        p { top: $top; background: url(static("shop/wave.svg")), url("#{static('vendor')}/dot.svg#x"); content: static("a b.js") }`,
      'static/css/b.scss': '$n: 5; @import "shared"; b { top: $half; background: url(static("gone.png")) }',
      'templates/page.html': LOAD + block(sheet('css/a.scss'), 'css') + block(sheet('css/b.scss'), 'css'),
    };
    const settings =
      'INSTALLED_APPS += ["shop"]\nSTATICFILES_DIRS += [("vendor", "far")]\nLIBSASS_ADDITIONAL_INCLUDE_PATHS = ["extra"]';
    const site = project(files, settings).withPackages();
    const { err } = await site.ok('build');
    expect([err.match(/_shared\.scss:1/g)?.length, err.match(/static\(\) names gone\.png/g)?.length]).toEqual([1, 1]);
    const [, { files: built, linked }] = Object.entries(site.manifest.bundles).find(([name]) => name.includes(':a-'));
    expect(linked.map(({ path }) => site.read(path)).sort()).toEqual([svg('dot'), svg('wave')]);
    expect(site.read(built[0].path)).toMatch(/url\("?[./]*linked\/wave\.\w+\.svg.*dot\.\w+\.svg#x/);
    expect(site.read(built[0].path)).toContain('content:"/static/a%20b.js"');
  });

  test('a language with no built-in filter gets advice, and then a named filter', async () => {
    const files = {
      'static/x.coffee': 'ran "x"',
      'static/imported.coffee': '',
      'compile.cjs': `const read = (file) => require("fs").readFileSync(file, "utf8");
        console.log((read(0) + read("static/imported.coffee")).replace(/ran (".")/g, "ran($1);"))`,
      'templates/page.html':
        LOAD + block(`${tags('a')}<script type="text/coffeescript" src="{% static 'x.coffee' %}"></script>`),
    };
    const site = project(files);
    expect((await site.ok('build')).err).toContain("namedFilters: { coffeescript: { name: 'command', args: ['coffee',");
    expect(inProject(site, 'say(failure(lambda: render("page.html")))')[0]).toContain('no filter named coffeescript');
    const namedFilters = { coffeescript: { name: 'command', args: [process.execPath, 'compile.cjs'] } };
    const mended = project(files, '', { namedFilters });
    await mended.build();
    expect(requestsOf(mended, 'page.html')).toEqual(['ax']);
    await mended.write('imported.coffee', 'ran "y"').build();
    expect(requestsOf(mended, 'page.html')).toEqual(['axy']);
  });

  test('a file that depends on the language is built for each, and one that depends on a cookie is told of', async () => {
    const named = (name) => `<script src="{% get_static_prefix %}{{ ${name} }}.js"></script>`;
    const files = {
      'processors.py': 'def theme(request): return {"theme": request.COOKIES.get("theme", "c")}',
      'templates/page.html': `${LOAD}{% load i18n %}{% get_current_language_bidi as bidi %}${block(named('bidi|yesno:"a,b"') + tags('e'))}`,
      'templates/theme.html': LOAD + block(named('theme')),
    };
    const site = project(files, 'TEMPLATES[0]["OPTIONS"]["context_processors"] = ["processors.theme"]');
    expect((await site.ok('build')).out).toMatch(/1 of 2 .*\n.*theme\.html:1: only a request can tell which file/);
    const runs = Object.values(site.manifest.bundles).map(({ extra }) => extra.replaces.slice(1).join());
    expect(runs.sort()).toEqual(['a.js,e.js', 'b.js,e.js', 'c.js', 'e.js']);
  });

  test("self-closed scripts, a byte-order mark and a storage's query keep nothing from being bundled", async () => {
    const files = {
      'own.py': `from django.contrib.staticfiles import storage
class Storage(storage.StaticFilesStorage):
    def url(self, name): return f"{super().url(name)}?release=1&sign={len(name)}"`,
      'templates/part.html': `\ufeff{% load static %}${tags('c')}`,
      'templates/page.html': LOAD + block(`${tags('ab').replaceAll('></script>', ' />')}{% include "part.html" %}`),
    };
    const site = project(files, 'use_storage("own.Storage")');
    await site.build();
    expect(requestsOf(site, 'page.html')).toEqual(['abc']);
  });

  test('prose and a script that only looks at its tag split no bundle, and -v says what does', async () => {
    const files = {
      'static/a.js': 'ran("a"); var words = "a,start,list"; // start\ndocument.currentScript && words.start',
      'static/b.js': 'ran("b"); function start() {} setTimeout("stop()")',
      'static/c.js': 'ran("c"); function stop() {}',
      'templates/page.html': LOAD + block(tags('abc')),
    };
    const site = djangoProject(PYTHON_ENV, files);
    const { out } = await site.ok('build', '-v');
    expect(requestsOf(site, 'page.html')).toEqual(['ab', 'c']);
    expect(out).toContain('page.html:1: c.js starts a new bundle, because it declares stop, which an earlier file');
  });

  test('a url() from STATIC_URL on leads to a versioned copy', async () => {
    const files = {
      'static/a.css': '.a { background: url("/static/dot.svg#x"), url(/static/gone.svg), url(/media/dot.svg) }',
      'static/dot.svg': svg('dot'),
      'templates/page.html': LOAD + block(sheet('a.css', 'text/css'), 'css'),
    };
    const site = djangoProject(PYTHON_ENV, files);
    await site.build();
    const [{ path }] = Object.values(site.manifest.bundles)[0].files;
    expect(site.read(path)).toMatch(/linked\/dot\.\w{8}\.svg#x.*\/static\/gone\.svg.*\/media\/dot\.svg/);
  });

  test('inline Sass is told of before a page fails', async () => {
    const site = project({
      'templates/page.html': LOAD + block('<style type="text/x-scss">p { top: 0 }</style>', 'css'),
    });
    expect(await site.ok('build')).toMatchObject({
      out: expect.stringContaining('0 of 1'),
      err: expect.stringMatching(/page\.html:1: inline code .* cannot be compiled/),
    });
  });

  test("another library's compress tag is told of", async () => {
    const library = `from django import template
register = template.Library()
@register.tag
def compress(parser, token):
    inner = parser.parse(("endcompress",))
    parser.delete_first_token()
    return template.defaulttags.SpacelessNode(inner)`;
    const files = { 'cms.py': library, 'templates/page.html': `{% load static cms %}${block(tags('ab'))}` };
    const site = project(files, 'TEMPLATES[0]["OPTIONS"]["libraries"] = {"cms": "cms"}');
    expect((await site.ok('build')).out).toMatch(/0 of 1 .*\n.*page\.html:1: its compress tag is another library's/);
  });
});
