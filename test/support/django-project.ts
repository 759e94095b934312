import { python } from './python.ts';
import { Site } from './site.ts';
import { PYTHON } from './tools.ts';

const MANAGE = `import os
os.environ.setdefault("DJANGO_SETTINGS_MODULE", "settings")
from django.core.management import execute_from_command_line
execute_from_command_line()`;

const SETTINGS = `SECRET_KEY = "k"
STATIC_URL = "/static/"
STATICFILES_DIRS = ["static"]
STATIC_ROOT = "collected"
INSTALLED_APPS = ["django.contrib.staticfiles", "assetwright.compressor"]
TEMPLATES = [{"BACKEND": "django.template.backends.django.DjangoTemplates", "DIRS": ["templates"], "APP_DIRS": True, "OPTIONS": {}}]
import django
def use_storage(name):
    globals().update(dict(STORAGES={"staticfiles": {"BACKEND": name}}) if django.VERSION >= (4, 2) else dict(STATICFILES_STORAGE=name))
`;

/** A whole project with the scripts a.js to e.js. `files` are named from its folder, and `config: null` writes none. */
export function djangoProject(env, files, settings = '', config = {}) {
  const site = new Site(Object.fromEntries([...'abcde'].map((name) => [`${name}.js`, `ran("${name}");`])));
  const all = { 'manage.py': MANAGE, 'settings.py': SETTINGS + settings, ...files };
  for (const [name, content] of Object.entries(all)) site.write(`../${name}`, content);
  site.env = env;
  if (config) site.configure({}, { python: { environment: 'django', interpreter: env.PYTHON ?? PYTHON }, ...config });
  return site;
}

/** Runs a program in the project. It has `render(name, **context)`, and `logged`, the messages of our logger. */
export function inProject(site, program) {
  const start = `import django, logging, sys
sys.path.insert(0, ".")
os.environ["DJANGO_SETTINGS_MODULE"] = "settings"
django.setup()
from django.template.loader import render_to_string
def render(name, **context): return render_to_string(name, context)
logged = []
class Keep(logging.Handler):
    def emit(self, record): logged.append(record.getMessage())
logging.getLogger("assetwright").addHandler(Keep())
`;
  return python(site, start + program, site.env);
}

/** What each script tag of a page runs, such as `['ab', 'c']`. One that is not a bundle ends in `!`. */
export function requestsOf(site, template, context = '') {
  const [html] = inProject(site, `say(render("${template}", ${context}))`);
  return Array.from(html.matchAll(/<script[^>]* src="([^"]+)"/g), ([, url]) => {
    const ran = site.read(site.nameOf(url)).match(/(?<=ran\(["'`])\w/g);
    return ran.join('') + (url.includes('/gen/') ? '' : '!');
  });
}

export const LOAD = '{% load static compress %}';
export const tags = (names, more = '') =>
  [...names].map((name) => `<script${more} src="{% static '${name}.js' %}"></script>`).join('\n');
export const block = (inner, kind = 'js') => `{% compress ${kind} %}${inner}{% endcompress %}`;
