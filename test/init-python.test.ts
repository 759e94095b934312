import { delimiter, dirname } from 'node:path';
import { expect, test } from 'vitest';
import { block, djangoProject, LOAD, requestsOf, tags } from './support/django-project.ts';
import { PYTHON_ENV } from './support/python.ts';
import { Site } from './support/site.ts';
import { PYTHON, withPython } from './support/tools.ts';

const ENV = { ...PYTHON_ENV, PATH: [dirname(PYTHON ?? ''), process.env.PATH].join(delimiter) };
const PLAIN = 'INSTALLED_APPS = ["django.contrib.staticfiles"]\n';

async function started(site) {
  const { out } = await site.ok('init');
  expect((await site.ok('build')).err).toBe('');
  return { out, config: site.read('../assets.config.ts') };
}

withPython('init asks', () => {
  test("Django, through a manage.py that is not at the top, and keeps WhiteNoise's caching", async () => {
    const files = {
      'src/manage.py': `import os, django\nos.environ.setdefault("DJANGO_SETTINGS_MODULE", "deep" + "_settings")`,
      'src/deep_settings.py': `from settings import *\n${PLAIN}STATIC_URL = "/files/"\nSTATICFILES_DIRS = ["front"]\nTEMPLATES[0]["DIRS"] = ["pages"]
MIDDLEWARE = ["whitenoise.middleware.WhiteNoiseMiddleware"]\nSTATICFILES_STORAGE = "whitenoise.storage.CompressedManifestStaticFilesStorage"`,
      'front/x.js': 'x()',
      'front/y.js': 'y()',
      'pages/home.html': `{% load static %}<script src="/files/x.js?v={{ release }}"></script>\n<script\n src="{% static 'y.js' %}{% if v %}?v={{ v }}{% endif %}"\n></script>`,
      'docs/unrelated.html': tags('x'),
    };
    const site = djangoProject(ENV, files, '', null);
    site.remove('../manage.py');
    const { out, config } = await started(site);
    expect(config).toMatch(/\{\n {2}directory: 'front',\n {2}url: '\/files',\n.*contents: \['x\.js', 'y\.js'\]/s);
    expect(out).toMatch(/storage\.CompressedManifestStaticFilesStorage".*= immutable_file_test.*lines 1-4 with/s);
    expect(out).not.toMatch(/guess|unrelated|STATICFILES_DIRS/);
  });

  test('Django, and sets python where only its finders know a file', async () => {
    const page = `{% load static %}<script src="{% static 'admin/js/core.js' %}"></script><script src="{% static 'lib/z.js' %}"></script>`;
    const settings = `${PLAIN}INSTALLED_APPS += ["django.contrib.contenttypes", "django.contrib.auth", "django.contrib.admin"]\nSTATICFILES_DIRS += [("lib", "far")]`;
    const site = djangoProject(ENV, { 'templates/page.html': page, 'far/z.js': 'last()' }, settings, null);
    expect((await started(site)).config).toContain("python: 'django'");
    expect(
      Object.keys(site.manifest.bundles)
        .map((name) => site.published(name))
        .join(),
    ).toMatch(/quickElement.*last\(\)/s);
  });

  test('Django, where blocks need no list of templates and the outputs stay out of STATIC_ROOT', async () => {
    const files = { 'templates/page.html': LOAD + block(tags('ab')) };
    const site = djangoProject(ENV, files, 'COMPRESS_STORAGE = "compressor.storage.GzipCompressorFileStorage"', null);
    const { config } = await started(site);
    expect(config).toContain("{\n  python: 'django',\n  directory: 'static',\n  compress: ['gzip'],\n}");
    expect(requestsOf(site, 'page.html')).toEqual(['ab']);
    const collected = djangoProject(ENV, files, 'STATIC_ROOT = "static"\nSTATICFILES_DIRS = []', null);
    expect((await collected.ok('init')).out).toContain('List static_build in STATICFILES_DIRS');
  });

  test('Django, also once django-compressor is uninstalled', async () => {
    const files = { 'templates/page.html': LOAD + block(tags('ab')) };
    const site = djangoProject(ENV, files, `${PLAIN}INSTALLED_APPS += ["compressor"]`, null);
    expect((await site.ok('init')).out).not.toContain('a guess');
    expect(site.read('../assets.config.ts')).toContain("python: 'django'");
  });

  test('and says that it guesses when Django does not start', async () => {
    const site = djangoProject(ENV, { 'templates/page.html': tags('ab') }, 'raise KeyError("SECRET_KEY")', null);
    expect((await started(site)).out).toContain(
      "could not be started, so the folders and the URL are a guess: KeyError: 'SECRET_KEY'",
    );
  });

  test('and takes no package of views for templates when it guesses', async () => {
    const page = `{% compress js %}${tags('ab')}{% endcompress %}`;
    const files = { 'templates/page.html': page, 'shop/views/cart.py': 'pass' };
    const { config } = await started(djangoProject(ENV, files, 'raise KeyError("SECRET_KEY")', null));
    expect(config).toContain("templates: ['templates/**/*'],");
  });

  test('a Flask app', async () => {
    const site = new Site({
      '../app.py':
        'from flask import Flask\nHERE = "fr" + "ont"\napp = Flask(__name__, static_folder=HERE, static_url_path="/s", template_folder="pages")\napp.run()',
      '../front/x.js': 'x()',
      '../pages/home.html': `<script src="{{ url_for('static', filename='x.js', v=config.VERSION) }}"></script>`,
    });
    site.env = ENV;
    expect((await started(site)).config).toMatch(/directory: 'front',\n {2}url: '\/s',.*contents: \['x\.js'\]/s);
  });
});
