import { execFileSync } from 'node:child_process';
import { delimiter, join } from 'node:path';
import { BIN, REPOSITORY } from './site.ts';
import { PYTHON, withCurrentFrameworks, withDjango6, withPython } from './tools.ts';

// The tests write no bytecode, and would otherwise compile the package each time that they start Python.
const PACKAGE = join(REPOSITORY, 'clients/python/assetwright');
for (const python of [PYTHON, process.env.DJANGO6_PYTHON])
  if (python) execFileSync(python, ['-m', 'compileall', '-q', '--invalidation-mode', 'checked-hash', PACKAGE]);

export const PYTHON_ENV = { PYTHONPATH: join(REPOSITORY, 'clients/python'), PYTHONDONTWRITEBYTECODE: '1' };

/** `say(value)` adds to the result, and `edit(name, text)` changes a source and builds, as `watch` would. */
const HELPERS = `import json, os, subprocess
def say(value): print("said", json.dumps(value))
def edit(name, text):
    with open(os.path.join("static", name), "w") as file: file.write(text)
    subprocess.run([${JSON.stringify(process.execPath)}, ${JSON.stringify(BIN)}, "build"], check=True, capture_output=True)
def failure(task):
    try: task()
    except Exception as error: return str(error)
`;

/** Runs these tests on the system's frameworks, and again on the current ones and Django 6, which `.ci/current-python` unpacks. */
export function withFrameworks(title, body) {
  withPython(`${title}, on the system's frameworks`, () => body(PYTHON_ENV));
  withCurrentFrameworks(`${title}, on the current frameworks`, () => body(CURRENT_ENV));
  withDjango6(`${title}, on Django 6`, () => body(DJANGO6_ENV));
}

export const CURRENT_ENV = {
  ...PYTHON_ENV,
  PYTHONPATH: [PYTHON_ENV.PYTHONPATH, process.env.CURRENT_PYTHONPATH].join(delimiter),
};

/** `PYTHON` is the interpreter for it. */
export const DJANGO6_ENV = {
  ...PYTHON_ENV,
  PYTHON: process.env.DJANGO6_PYTHON,
  PYTHONPATH: [process.env.DJANGO6_PYTHONPATH, CURRENT_ENV.PYTHONPATH].join(delimiter),
};

export function python(site, program, env = PYTHON_ENV) {
  const out = execFileSync(env.PYTHON ?? PYTHON, ['-c', HELPERS + program], {
    cwd: site.root,
    env: { ...process.env, ...env, ...site.env },
    encoding: 'utf8',
  });
  return Array.from(out.matchAll(/^said (.*)/gm), ([, json]) => JSON.parse(json));
}

/** Starts a program in a Django project with these settings. `render(text, **context)` renders a template. */
export const django = (settings = '') => `import django, logging, re
from django.conf import settings
from assetwright.django import get_manifest, immutable_file_test
logging.disable()
def with_storage(name):
    return dict(STORAGES={"staticfiles": {"BACKEND": name}}) if django.VERSION >= (4, 2) else dict(STATICFILES_STORAGE=name)
urlpatterns = []
settings.configure(**{**dict(SECRET_KEY="k", ALLOWED_HOSTS=["*"], ROOT_URLCONF="__main__", STATIC_URL="/static/", STATICFILES_DIRS=["static"],
    STATIC_ROOT="collected", INSTALLED_APPS=["django.contrib.staticfiles", "assetwright.django"],
    TEMPLATES=[{"BACKEND": "django.template.backends.django.DjangoTemplates", "DIRS": ["templates"]}]), **dict(${settings})})
django.setup()
from django.core import checks
from django.core.management import call_command
from django.template import engines
from django.test import Client, RequestFactory
request = RequestFactory().get("/")
def render(text, **context): return engines["django"].from_string("{% load assetwright %}" + text).render(context, request)
def checked(): return sorted(each.id[12:] for each in checks.run_checks(include_deployment_checks=True) if each.id.startswith("assetwright"))
`;

export const flask = (options = '') => `import flask, re
from assetwright.flask import Assets
app = flask.Flask("shop", root_path=os.getcwd(), ${options})
app.static_folder = "static"
Assets(app)
render = flask.render_template_string
`;
