import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe } from 'vitest';

const onPath = (...names) =>
  names.flatMap((name) => process.env.PATH.split(delimiter).map((folder) => join(folder, name))).find(existsSync);

/** The headless shell is the same engine without the rest of a browser, and opens a page in much less time. */
export const CHROMIUM =
  process.env.CHROMIUM ??
  onPath('chromium-headless-shell', 'chromium', 'chromium-browser', 'google-chrome', 'chrome.exe');

const PYTHON_PACKAGES = ['webassets', 'jinja2', 'yaml', 'flask', 'django_assets', 'whitenoise'];
const HAS_PACKAGES = 'import importlib.util, sys; sys.exit(not all(map(importlib.util.find_spec, sys.argv[1:])))';

/** Debian's packages are for Debian's own Python, which need not be the first on PATH. */
export const PYTHON = [process.env.PYTHON, '/usr/bin/python3', 'python3'].find(
  (python) => python && spawnSync(python, ['-c', HAS_PACKAGES, ...PYTHON_PACKAGES]).status === 0,
);

/** It needs a C++ compiler, so it is no dependency. */
export const Sqlite = (await import('better-sqlite3').catch(() => undefined))?.default;

function needing(found, reason) {
  return (title, body) => {
    if (found) return describe(title, body);
    console.warn(`Skipping "${title}": ${reason}`);
    return describe.skip(`${title} (${reason})`, body);
  };
}

export const withChromium = needing(CHROMIUM, 'needs Chromium on PATH, or its path in CHROMIUM');
export const withPython = needing(
  PYTHON,
  'needs a Python with webassets, Flask, django-assets, WhiteNoise and PyYAML, or its path in PYTHON',
);
export const withCurrentFrameworks = needing(
  PYTHON && process.env.CURRENT_PYTHONPATH,
  'needs CURRENT_PYTHONPATH, as ".ci/current-python FOLDER" prints it',
);
export const withDjango6 = needing(
  PYTHON && process.env.CURRENT_PYTHONPATH && process.env.DJANGO6_PYTHONPATH && process.env.DJANGO6_PYTHON,
  'needs CURRENT_PYTHONPATH, DJANGO6_PYTHONPATH and DJANGO6_PYTHON, as .ci/run sets them',
);
export const withSqlite = needing(Sqlite, 'needs "npm install --no-save better-sqlite3@12"');
export const NGINX = onPath('nginx') ?? ['/usr/sbin/nginx'].find((path) => existsSync(path));
export const withNginx = needing(NGINX, 'needs nginx');
export const PHP = onPath('php', 'php.exe');
export const withPhp = needing(PHP, 'needs PHP on PATH');

const DEBIAN_POSTGRES = '/usr/lib/postgresql';
export const POSTGRES_PROGRAMS =
  existsSync(DEBIAN_POSTGRES) &&
  readdirSync(DEBIAN_POSTGRES)
    .map((version) => join(DEBIAN_POSTGRES, version, 'bin'))
    .find((folder) => existsSync(join(folder, 'initdb')));
export const withPostgres = needing(POSTGRES_PROGRAMS, "needs Debian's postgresql package");
