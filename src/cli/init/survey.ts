import { join, posix } from 'node:path';
import { readJson } from '../../output/manifest-file.js';
import { askPython, type DjangoSettings } from './ask-python.js';
import { type BundlerConfig, findBundlerConfig } from './bundler-config.js';
import { Files } from './files.js';
import { applicationOf, makesApp, type PythonFile, staticFolderOf, UNKNOWN_ARGUMENTS } from './flask-app.js';
import { guessPlaces, type Hints, type Places, placesOf } from './places.js';
import { htmlOfPug } from './pug.js';

/** What `init` finds in a project. Every path is from its folder. */
export interface Survey extends Places {
  root: string;
  framework?: 'django' | 'flask' | 'express' | 'php';
  /** If Django could be started. */
  django?: DjangoSettings;
  /** Why Django or the Flask app could not be asked. */
  failure?: string;
  mentionsWhiteNoise: boolean;
  /** The folder of a static site's finished pages, and the command that makes them. */
  site?: { html: string; generator?: string };
  usesCompressor: boolean;
  /** The config of Vite or webpack, if one of them builds the project now. */
  bundler?: BundlerConfig;
  /** Where webassets' bundles are defined already. */
  python?: string;
  include?: string;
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

/** Whether something other than the config defines the bundles. */
export const needsNoBundles = (project: Survey): boolean =>
  hasOwnBundles(project) || project.usesCompressor || project.site !== undefined;

export const outputFolderOf = (site: { html: string }): string => (site.html === 'dist' ? 'build' : 'dist');

const HOUSEKEEPING = /^(package(-lock)?\.json|yarn\.lock|pnpm-.*|bun\.lock|README.*|LICEN[CS]E.*|.*\.tgz)$/;
const PAGES = '**/*.{html,htm,php,phtml,njk,ejs,hbs,handlebars,twig,j2,jinja,jinja2,liquid,erb,tmpl,gohtml,pug}';

export async function survey(root: string): Promise<Survey> {
  const files = new Files(root);
  const description = readJson(join(root, 'package.json')).value as Record<string, object | undefined> | undefined;
  const packages = new Set(Object.keys({ ...description?.dependencies, ...description?.devDependencies }));
  const modules = files.find('**/*.py').map((name) => ({ name, text: files.read(name) }));
  const app = modules.find(makesApp);
  const framework = frameworkOf(files, app, packages);
  const application = framework === 'django' ? 'django' : app && applicationOf(app, modules);
  const canAsk = application !== undefined && !application.endsWith(UNKNOWN_ARGUMENTS);
  const { answer, failure } = canAsk ? await askPython(application, root) : {};
  const yaml = files.find('**/*{asset,bundle}*.{yml,yaml}').find((name) => /^\s+contents:/m.test(files.read(name)));
  const bundler = findBundlerConfig(root);

  const hints: Hints = { framework };
  if (framework === 'flask' && app) hints.directory = staticFolderOf(app);
  if (!framework) Object.assign(hints, bundler?.output);
  // webassets' own file says where its bundles are written, whatever the framework serves.
  const ofYaml = yaml ? hintsOfYaml(yaml, files) : {};
  const places = answer && !ofYaml.directory ? placesOf(answer, root) : guessPlaces({ ...hints, ...ofYaml }, files);
  const markup = markupOf(answer && places.templates, files);
  const webassets = framework === 'django' ? /["']django_assets["']/ : /\bflask(_|\.ext\.)assets\b/;
  const usesWebassets = answer?.django?.hasDjangoAssets ?? modules.some(({ text }) => webassets.test(text));
  const hasServer =
    Boolean(framework || yaml) || [...markup.keys()].some((name) => /(^|\/)(templates|views)\//.test(name));
  const hasEntries = bundler !== undefined && bundler.entries.length > 0;
  const hasBlocks = [...markup.values()].some((text) => /\{%[-+]?\s*endcompress/.test(text));
  return {
    ...places,
    ...staticFilesOf(places, files),
    root,
    framework,
    django: answer?.django,
    failure,
    mentionsWhiteNoise: modules.some(({ text }) => text.includes('WhiteNoiseMiddleware')),
    bundler,
    site: generatedSiteOf(files.has, packages) ?? (hasServer || hasEntries ? undefined : writtenSiteOf(markup)),
    usesCompressor: hasBlocks || answer?.django?.hasCompressor === true,
    python: usesWebassets ? application : undefined,
    include: usesWebassets ? undefined : yaml,
    markup,
    packages,
    isEmpty: files.find('**').every((name) => HOUSEKEEPING.test(name)),
  };
}

function frameworkOf(files: Files, app: PythonFile | undefined, packages: ReadonlySet<string>): Survey['framework'] {
  if (files.find('{,*/}manage.py').some((name) => /django/i.test(files.read(name)))) return 'django';
  if (app) return 'flask';
  if (packages.has('express')) return 'express';
  return files.find('**/*.php').length > 0 ? 'php' : undefined;
}

/** Only what the file sets, so that it can be spread over other hints. */
function hintsOfYaml(yaml: string, files: Files): Hints {
  const setting = (key: string): string | undefined =>
    new RegExp(`^${key}:\\s*["']?([^\\s"'#]+)`, 'm').exec(files.read(yaml))?.[1];
  const directory = setting('directory');
  const url = setting('url');
  return { ...(directory && { directory: posix.join(posix.dirname(yaml), directory) }), ...(url && { url }) };
}

/** The templates in these folders, or if they are not known, whatever in the project looks like one. */
function markupOf(folders: readonly string[] | undefined, files: Files): Map<string, string> {
  const inFolder = (folder: string): string[] =>
    files.find(PAGES, { cwd: join(files.root, folder), deep: 8 }).map((name) => posix.join(folder, name));
  const names = (folders ?? ['.']).flatMap(inFolder);
  return new Map(names.map((name) => [name, name.endsWith('.pug') ? htmlOfPug(files.read(name)) : files.read(name)]));
}

function staticFilesOf({ folders, directory }: Places, files: Files): Pick<Survey, 'sources' | 'images'> {
  const ignore = ['gen/**', '**/node_modules/**', ...(directory === '.' ? ['*.js', 'vendor/**'] : [])];
  const sources = new Map<string, string>();
  const images = new Set<string>();
  for (const folder of folders) {
    const cwd = join(files.root, folder);
    for (const name of files.find('**/*.{js,css,scss}', { cwd, deep: 8, ignore }))
      if (!sources.has(name)) sources.set(name, files.read(join(folder, name)));
    const options = { cwd, onlyDirectories: true, ignore: [...ignore, 'vendor/**'] };
    for (const name of files.find('{,*/}{img,images}', options)) images.add(name);
  }
  return { sources, images: [...images] };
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
