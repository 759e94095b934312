import { expect, test } from 'vitest';
import { python } from './support/python.ts';
import { CACHE, Site } from './support/site.ts';
import { PYTHON, withPython } from './support/tools.ts';
import { watching } from './support/watch.ts';

const defined = (files, environment, settings = {}) =>
  new Site(files, {}, { python: { environment, interpreter: PYTHON }, ...settings });
const plain = (body) => `from webassets import Bundle, Environment\nenv = Environment("static", "/static")\n${body}\n`;

/** As Flask-Assets does, it finds `blueprint/file` in that blueprint's folder. */
const FLASK = `import os, flask
from webassets import Bundle, Environment
from webassets.env import Resolver
from assetwright.webassets import prebuilt

class Blueprints(Resolver):
    def search_for_source(self, ctx, item):
        name, _, rest = item.partition("/")
        blueprint = flask.current_app.blueprints.get(name)
        return self.consider_single_directory(blueprint.static_folder, rest) if blueprint else super().search_for_source(ctx, item)

def create_app(languages=("de",)):
    print("starting", '{"value": 1}')
    app = flask.Flask(__name__, static_folder="web", static_url_path="/files")
    app.register_blueprint(flask.Blueprint("admin", __name__, static_folder="admin/static", url_prefix="/admin"))
    env = Environment(app.static_folder, app.static_url_path)
    env.resolver = Blueprints()
    app.jinja_env.add_extension("webassets.ext.jinja2.AssetsExtension")
    app.jinja_env.assets_environment = env
    base = env.register("base", Bundle("*.js", output="base.%(version)s.js"))
    for name in languages:
        env.register(name, Bundle(base, "admin/" + name + ".js", filters="rjsmin", output="gen/" + name + ".js"))
    prebuilt(env)
    app.add_url_rule("/", "home", lambda: flask.render_template("home.html"))
    return app
`;

withPython('bundles that Python defines', () => {
  test('a Flask factory with a blueprint and template tags is built, and linked with no restart', async () => {
    const template =
      '{% assets "fr" %}{{ ASSET_URL }} {% endassets %}{% assets "admin/a.css", filters="cssrewrite", output="gen/a.css" %}{{ ASSET_URL }}{% endassets %}';
    const files = {
      '../shop.py': FLASK,
      '../web/a.js': 'one( )',
      '../admin/static/fr.js': 'fr( )',
      '../admin/static/a.css': 'a{background:url(i.png)}',
      '../admin/static/i.png': 'i',
      '../templates/home.html': template,
      keep: '',
    };
    const site = defined(files, 'shop:create_app(["fr"])', { templates: 'templates/*' });
    expect((await site.ok('build')).err).toBe('');
    const [before, after] = python(
      site,
      'from shop import create_app\nclient = create_app(["fr"]).test_client()\nsay(client.get("/").text)\nedit("../web/a.js", "two( )")\nsay(client.get("/").text)',
    );
    expect([before === after, after]).toEqual([
      false,
      expect.stringMatching(/^\/files\/gen\/fr\.js\?\w+ \/files\/gen\/a\.css\?\w+$/),
    ]);
    expect([site.read('../web/gen/fr.js'), site.read('../web/gen/a.css')]).toEqual([
      'two();\n;\nfr();\n',
      expect.stringContaining('linked/i.'),
    ]);
    expect(await site.urls('fr', '--debug')).toEqual(['/files/a.js', '/admin/static/fr.js']);

    site.configure({}, { python: { environment: 'shop:create_app()', interpreter: 'no-such-python' } }).remove(CACHE);
    expect(await site.urls('fr', '--no-build')).toEqual([after.split(' ')[0]]);
  });

  test("django-assets finds apps' files and tags, and its templates link ours", async () => {
    const files = {
      '../manage.py': 'import os\nos.environ.setdefault("DJANGO_SETTINGS_MODULE", "settings")',
      '../settings.py':
        'SECRET_KEY = "x"\nINSTALLED_APPS = ["django.contrib.staticfiles", "django_assets", "shop"]\nSTATIC_URL = "/static/"\nSTATIC_ROOT = "static"\nTEMPLATES = [{"BACKEND": "django.template.backends.django.DjangoTemplates", "APP_DIRS": True}]',
      '../shop/__init__.py': '',
      '../shop/assets.py':
        'from django_assets import Bundle, register\nfrom django_assets.env import get_env\nfrom assetwright.webassets import prebuilt\nregister("app", Bundle("shop/a.js", filters="rjsmin", output="gen/app.%(version)s.js"))\nprebuilt(get_env())',
      '../shop/static/shop/a.js': 'a( )',
      '../shop/templates/p.html':
        '{% load assets %}{% assets "app" %}{{ ASSET_URL }} {% endassets %}{% assets "shop/a.js", debug="false", depends="shop/a.js,shop/*.js", output="gen/t.js" %}{{ ASSET_URL }}{% endassets %}{% comment %}{% assets "gone.js", output="x.js" %}{% endassets %}{% endcomment %}',
    };
    const site = defined(files, 'django', { templates: '*/templates/*.html' });
    await site.build();
    site.env = { DJANGO_SETTINGS_MODULE: 'settings' };
    const [page] = python(
      site,
      'import django\ndjango.setup()\nfrom django.template.loader import render_to_string\nsay(render_to_string("p.html"))',
    );
    expect(page.split(' ').map((url) => site.read(site.nameOf(url)))).toEqual(['a();\n', 'a( )']);
  });

  test('a Python filter is cached until its code, a file or a variable that it reads changes', async () => {
    const filter = (word) =>
      plain(`import os\nfrom webassets.filter import Filter
class Stamp(Filter):
    name = "stamp"
    def input(self, text, out, source_path, **_):
        out.write(text.read() + "// ${word} " + open("word.txt").read() + os.environ.get("FLAVOUR", "") + os.path.basename(source_path))
env.register("app", Bundle("a.js", "b.js", filters=[Stamp()], output="gen/app.js"))`);
    const site = defined({ 'a.js': '', 'b.js': '', '../word.txt': '1', '../app.py': filter('one') }, 'app:env');
    const stamp = async () => /\/\/ (.*)/.exec(await site.built())[1];
    expect(await stamp()).toBe('one 1a.js');
    expect((await site.write('b.js', ' ').ok('build', '-v')).err.match(/running stamp.*/g)).toEqual([
      'running stamp (input) on static/b.js',
    ]);
    site.write('../app.py', filter('two'));
    expect(await stamp()).toBe('two 1a.js');
    site.write('../word.txt', '2');
    expect(await stamp()).toBe('two 2a.js');
    site.env = { FLAVOUR: 'x' };
    expect(await stamp()).toBe('two 2xa.js');
    site.remove('../word.txt');
    expect(await site.run('build')).toMatchObject({
      code: 1,
      err: expect.stringMatching(/the stamp filter failed[\s\S]*FileNotFoundError/),
    });
  });

  test('a Python filter may start a program', async () => {
    const filter =
      'from webassets.filter import ExternalTool\nclass Upper(ExternalTool):\n    argv = ["tr", "a", "A"]\n    method = "output"';
    const site = defined(
      {
        'a.js': 'a()',
        '../app.py': plain(`${filter}\nenv.register("app", Bundle("a.js", filters=[Upper()], output="gen/a.js"))`),
      },
      'app:env',
    );
    expect(await site.built()).toBe('A()');
    await site.ok('check');
  });

  test('watch follows the Python files and their globs, also through an error', async () => {
    const site = defined(
      {
        'js/a.js': 'a()',
        '../names.py': 'PATTERN = "js/a.js"',
        '../app.py': plain('from names import PATTERN\nenv.register("app", Bundle(PATTERN, output="gen/app.js"))'),
      },
      'app:env',
    );
    const running = await watching(site);
    site.write('../names.py', 'PATTERN = undefined');
    await expect.poll(() => running.err).toMatch(/names\.py", line 1[\s\S]*NameError/);
    site.write('../names.py', 'PATTERN = "js/*.js"').write('js/b.js', 'b()');
    await expect.poll(() => site.published()).toContain('b()');
    site.write('js/c.js', 'c()');
    await expect.poll(() => site.published()).toContain('c()');
  });

  test.each([
    ['import missing_module', /app\.py", line 1[\s\S]*No module named 'missing_module'/],
    ['import sys; sys.exit("no database")', /SystemExit: no database/],
    ['env = 1', /neither a webassets Environment/],
  ])('an application with %s exits 2', async (code, message) => {
    expect(await defined({ '../app.py': code }, 'app:env').run('build')).toMatchObject({
      code: 2,
      err: expect.stringMatching(message),
    });
  });
});

test('-c assets.py points to the setting', async () => {
  expect((await new Site({ '../assets.py': '' }).run('-c', 'assets.py', 'build')).err).toContain('python: assets:env');
});

test('include takes a bare map, and libraries forgive what their user cannot edit', async () => {
  const library = (file) => `map:\n  contents: [${file}, common.js]\n  filter: rjsmin\n  output: geo/map.js\n`;
  const site = new Site(
    {
      'a.js': 'a( )',
      '../b.yml': 'app: { contents: a.js, filters: rjsmin, output: app.js }',
      '../one/webassets.yml': library('x.js'),
      '../one/common.js': 'common()',
      '../two/webassets.yml': library('y.js'),
      '../two/y.js': 'y()',
    },
    {},
    { include: 'b.yml', libraries: { geo: ['one', 'two'], empty: 'static' } },
  );
  expect((await site.ok('build')).err).toMatch(/no webassets\.yml in static[\s\S]*unknown key "filter"/);
  expect([site.published(), site.published('geo/map')]).toEqual(['a();\n', 'y()\n;\ncommon()']);
  await site.ok('build', '--debug');
  expect(site.manifest.bundles.app.urls).toEqual(['/static/a.js']);
});

withPython('what the bridge cannot carry over', () => {
  test('a subclass that builds otherwise and a filter that compresses are named, and a source is as written', async () => {
    const app = plain(`from webassets.filter import Filter
class Header(Filter):
    def input(self, text, out, **options): out.write("// " + options["source"] + "\\n" + text.read())
    def output(self, source, out, **options):
        open(options["output_path"] + ".gz", "w").close()
        out.write(source.read())
class Special(Bundle):
    def _merge_and_apply(self, *args, **options): pass
env.register("app", Special("../lib/a.js", filters=Header(), output="app.js"))`);
    const site = defined({ '../app.py': app, '../lib/a.js': 'a()', '../t.html': '{% assets name %}' }, 'app:env', {
      templates: 't.html',
    });
    const { err } = await site.write('.keep', '').ok('build');
    expect(err).toMatch(/Special overrides _merge_and_apply[\s\S]*wrote static\/app\.js\.gz[\s\S]*compress: true/);
    expect([err.includes('computed'), site.published()]).toEqual([false, '// ../lib/a.js\na()']);
  });

  test('a list inside contents has its own message', async () => {
    const site = defined({ '../app.py': plain('env.register("app", Bundle(["a.js"], output="app.js"))') }, 'app:env');
    expect((await site.run('build')).err).toMatch(/holds a list inside its list[\s\S]*Bundle\(\*files/);
  });
});
