import { existsSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { readJson } from '../../output/manifest-file.js';
import { loadLibrary } from '../../support/packages.js';
import { byCodePoint } from '../../support/paths.js';
import { FOREIGN_FOLDERS, templateFoldersIn } from '../template-folders.js';
import { type BundlerConfig, findBundlerConfig } from './bundler-config.js';
import { htmlOfPug } from './pug.js';

/** What `init` finds in a project. Every path is from its folder. */
export interface Survey {
  root: string;
  framework?: 'django' | 'flask' | 'express' | 'php';
  directory: string;
  url: string;
  loadPath: string[];
  /** The folders that `directory` and `loadPath` stand for. */
  folders: string[];
  /** The folder of a static site's finished pages, and the command that makes them. */
  site?: { html: string; generator?: string };
  usesCompressor: boolean;
  /** The config of Vite or webpack, if one of them builds the project now. */
  bundler?: BundlerConfig;
  /** Where webassets' bundles are defined already. */
  python?: string;
  include?: string;
  /** The folders of templates, as globs. */
  templates: string[];
  /** The text of every page and template, by its path. */
  markup: Map<string, string>;
  /** The folders of images, by their names in a served folder. */
  images: string[];
  /** The text of each script and stylesheet, by its name in the served folder. */
  sources: Map<string, string>;
  packages: ReadonlySet<string>;
  isEmpty: boolean;
}

/** Whether webassets defines the bundles already, so that none is proposed. */
export const hasOwnBundles = ({ python, include }: Survey): boolean => Boolean(python || include);

const SKIPPED = [...FOREIGN_FOLDERS, '**/{tests,test}/**'];
const HOUSEKEEPING = /^(package(-lock)?\.json|yarn\.lock|pnpm-.*|bun\.lock|README.*|LICEN[CS]E.*|.*\.tgz)$/;

/** Each app's folder stands for those of the apps beside it, also the ones that are added later. */
const asGlobs = (folders: readonly string[]): string[] => [
  ...new Set(folders.map((name) => name.replace(/[^/]+(?=\/(static|templates)$)/, '*'))),
];

export function survey(root: string): Survey {
  const fastGlob = loadLibrary<typeof import('fast-glob')>('fast-glob');
  const find = (pattern: string, options: import('fast-glob').Options = {}): string[] =>
    fastGlob
      .sync(pattern, { cwd: root, ignore: SKIPPED, deep: 4, suppressErrors: true, ...options })
      .sort((a, b) => a.split('/').length - b.split('/').length || byCodePoint(a, b));
  const read = (name: string): string => readFileSync(join(root, name), 'utf8');
  const has = (name: string): boolean => existsSync(join(root, name));
  const description = readJson(join(root, 'package.json')).value as Record<string, object | undefined> | undefined;
  const packages = new Set(Object.keys({ ...description?.dependencies, ...description?.devDependencies }));
  const modules = find('**/*.py').map((name) => ({ name, text: read(name) }));
  const app = modules.find(({ text }) => /=\s*(flask\.)?Flask\(/.test(text));
  const isDjango = find('{,*/}manage.py').some((name) => /django/i.test(read(name)));
  const framework = isDjango
    ? 'django'
    : app
      ? 'flask'
      : packages.has('express')
        ? 'express'
        : find('**/*.php').length > 0
          ? 'php'
          : undefined;

  const statics = find('**/static', { onlyDirectories: true, deep: 6 });
  const yaml = find('**/*{asset,bundle}*.{yml,yaml}').find((name) => /^\s+contents:/m.test(read(name)));
  const setting = (key: string): string | undefined =>
    yaml && new RegExp(`^${key}:\\s*["']?([^\\s"'#]+)`, 'm').exec(read(yaml))?.[1];
  const besideApp =
    app &&
    !isDjango &&
    posix.join(posix.dirname(app.name), /static_folder\s*=\s*["']([^"']+)/.exec(app.text)?.[1] ?? 'static');
  const written = setting('directory');
  const directory =
    (yaml && written && posix.join(posix.dirname(yaml), written)) ||
    besideApp ||
    ['static', 'public', 'web', 'htdocs', 'wwwroot'].find(has) ||
    (!isDjango && (['css', 'js'].some(has) || framework === 'php') ? '.' : 'static');
  const others = isDjango
    ? statics.filter((name) => name !== directory)
    : ['resources', 'assets'].filter(
        (name) => name !== directory && directory !== '.' && find(`${name}/**/*.{js,css,scss}`).length > 0,
      );
  const loadPath = [directory, ...asGlobs(others)];
  const ignore = ['gen/**', '**/node_modules/**', ...(directory === '.' ? ['*.js', 'vendor/**'] : [])];
  const sources = [directory, ...others]
    .reverse()
    .flatMap((folder) =>
      find('**/*.{js,css,scss}', { cwd: join(root, folder), deep: 8, ignore }).map(
        (name) => [name, read(join(folder, name))] as const,
      ),
    );
  const usesWebassets = modules.some(({ text }) =>
    (isDjango ? /["']django_assets["']/ : /\bflask(_|\.ext\.)assets\b/).test(text),
  );
  const pages = find(
    '**/*.{html,htm,php,phtml,njk,ejs,hbs,handlebars,twig,j2,jinja,jinja2,liquid,erb,tmpl,gohtml,pug}',
    {
      deep: 8,
    },
  );
  const markup = new Map(pages.map((name) => [name, name.endsWith('.pug') ? htmlOfPug(read(name)) : read(name)]));
  const templates = templateFoldersIn(root);
  const folders = [directory, ...others];
  const images = folders.flatMap((folder) =>
    find('{,*/}{img,images}', { cwd: join(root, folder), onlyDirectories: true, ignore: [...ignore, 'vendor/**'] }),
  );
  const hasServer = Boolean(framework || yaml) || pages.some((name) => /(^|\/)(templates|views)\//.test(name));
  const bundler = findBundlerConfig(root);
  const hasEntries = bundler !== undefined && bundler.entries.length > 0;
  return {
    root,
    folders,
    bundler,
    site: generatedSiteOf(has, packages) ?? (hasServer || hasEntries ? undefined : writtenSiteOf(markup)),
    usesCompressor: [...markup.values()].some((text) => /\{%[-+]?\s*endcompress/.test(text)),
    images: [...new Set(images)],
    framework,
    directory,
    url: setting('url') ?? (/^(public|web|htdocs|wwwroot|\.)$/.test(directory) ? '/' : `/${posix.basename(directory)}`),
    loadPath: others.length > 0 ? loadPath : [],
    python: usesWebassets ? (isDjango ? 'django' : app && applicationOf(app, modules)) : undefined,
    include: usesWebassets ? undefined : yaml,
    templates: asGlobs(templates),
    markup,
    sources: new Map(sources),
    packages,
    isEmpty: find('**').every((name) => HOUSEKEEPING.test(name)),
  };
}

function generatedSiteOf(has: (name: string) => boolean, packages: ReadonlySet<string>): Survey['site'] {
  const isHugo = ['hugo.toml', 'hugo.yaml', 'hugo.json'].some(has) || ['config.toml', 'archetypes'].every(has);
  if (isHugo) return { html: 'public', generator: 'hugo' };
  if (packages.has('@11ty/eleventy')) return { html: '_site', generator: 'npx @11ty/eleventy' };
  return has('_config.yml') && has('_layouts') ? { html: '_site', generator: 'jekyll build' } : undefined;
}

function writtenSiteOf(markup: ReadonlyMap<string, string>): Survey['site'] {
  const html = ['.', 'site', 'public', 'www', 'html', 'src', 'docs', 'dist'].find((folder) => {
    const text = markup.get(posix.join(folder, 'index.html'));
    return text !== undefined && !/\{%|<%|<\?/.test(text);
  });
  return html ? { html } : undefined;
}

interface Module {
  name: string;
  text: string;
}

/** A factory that needs arguments is reached through a module that calls it, such as wsgi.py. */
function applicationOf(app: Module, modules: readonly Module[]): string {
  const nameOf = ({ name }: Module): string => name.replace(/(\/__init__)?\.py$/, '').replaceAll('/', '.');
  const global = /^(\w+)\s*=\s*(flask\.)?Flask\(/m.exec(app.text)?.[1];
  if (global) return `${nameOf(app)}:${global}`;
  const definitions = app.text.slice(0, app.text.search(/Flask\(/)).matchAll(/^def (\w+)\(([^,)]*)/gm);
  const [, factory = 'create_app', first = ''] = [...definitions].at(-1) ?? [];
  if (!first.trim() || /[=*]/.test(first)) return `${nameOf(app)}:${factory}()`;
  const callers = modules.flatMap((each) => {
    const made = new RegExp(`^(\\w+)\\s*=\\s*${factory}\\(`, 'm').exec(each.text)?.[1];
    return made ? `${nameOf(each)}:${made}` : [];
  });
  return callers[0] ?? `${nameOf(app)}:${factory}("…")`;
}
