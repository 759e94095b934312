// Proposes bundles for a project that Vite or webpack builds now.

import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import { stemOf } from '../../markup/run-bundle.js';
import { nameFrom, typeOf } from '../../support/paths.js';
import type { BundlerConfig } from './bundler-config.js';
import { Code, type Plan, type Proposal } from './proposal.js';
import type { Survey } from './survey.js';

export const MOVING_GUIDE = 'node_modules/assetwright/docs/guides/vite-webpack.md';

/** They compile components, and work here as they do there. */
const CARRIED_OVER =
  /^(@vitejs\/plugin-(react|vue)(-\w+)?|@sveltejs\/vite-plugin-svelte|@preact\/preset-vite|vite-plugin-(solid|svgr)|@inertiajs\/vite)$/;
/** Their work is the bundles' own. */
const NOT_NEEDED =
  /^(node:|(vite|webpack|path|url|fs|laravel-vite-plugin|django-vite-plugin|@tailwindcss\/vite|webpack-(merge|bundle-tracker)|mini-css-extract-plugin)$)/;
/** Keys that change the result, and that take a decision to carry over. The guide has a row for each. */
const LEFT_KEYS =
  /^(externals?|library|lib|target|sourcemap|devtool|localsConvention|exportLocalsConvention|additionalData|includePaths|loadPaths|fallback|dedupe|publicDir|envPrefix|postcssOptions|postcss)$/;
/** For a webpack project, by the loader that it has. */
const FOR_LOADERS = {
  'vue-loader': { name: '@vitejs/plugin-vue', local: 'vue', isNamed: false, hasOptions: false },
  'svelte-loader': { name: '@sveltejs/vite-plugin-svelte', local: 'svelte', isNamed: true, hasOptions: false },
};

type Plugin = BundlerConfig['plugins'][number];

export function planFromBundler(config: BundlerConfig, project: Survey): Plan {
  const forLoaders: Plugin[] = [];
  for (const [loader, plugin] of Object.entries(FOR_LOADERS)) if (project.packages.has(loader)) forLoaders.push(plugin);
  const plugins = [...config.plugins.filter(({ name }) => CARRIED_OVER.test(name)), ...forLoaders];
  const imports = plugins.map(
    ({ name, local, isNamed }) => `import ${isNamed ? `{ ${local} }` : local} from '${name}';`,
  );
  const bundles = bundlesOf(config, project);
  const hasScripts = bundles.some(({ type }) => type === 'js');
  return {
    bundles,
    replacements: new Map(),
    notes: notesOf(config, plugins, project),
    head: hasScripts ? { imports, modules: modulesFilterOf(config, plugins) } : undefined,
    loadPath: [...new Set(config.entries.map(({ path }) => folderOf(path)))],
    packages: forLoaders.length > 0 ? ['vite', ...forLoaders.map(({ name }) => name)] : [],
  };
}

function modulesFilterOf(config: BundlerConfig, plugins: readonly Plugin[]): object {
  const { tool, alias, inject } = config;
  // Packages that were written for webpack rely on it to define `global`.
  const define = tool === 'webpack' ? { global: 'globalThis', ...config.define } : config.define;
  const options = { plugins: plugins.map(({ local }) => new Code(`${local}()`)), alias, inject, define };
  const given = Object.entries(options).filter(([, value]) => Object.keys(value).length > 0);
  return { name: new Code("'modules' as const"), split: true, ...Object.fromEntries(given) };
}

function bundlesOf(config: BundlerConfig, project: Survey): Proposal[] {
  const styleFilters = styleFiltersOf(config, project);
  const taken = new Set<string>();
  return config.entries.map(({ name, path }) => {
    const language = typeOf(path);
    const contents = [nameFrom(join(project.root, folderOf(path)), join(project.root, path))];
    const stem = name ?? stemOf(path);
    if (!/^(css|s[ac]ss|less)$/.test(language)) {
      // `modules` follows a PostCSS config by itself.
      const filters = [new Code('modules'), ...styleFilters.filter((filter) => filter !== 'postcss'), 'minify'];
      return { name: freeName(stem, false, taken), type: 'js', contents, filters };
    }
    const compilers = language === 'css' ? [] : [language];
    const isSecond = !name && hasScriptNamed(stem, config);
    return {
      name: freeName(stem, isSecond, taken),
      type: 'css',
      contents,
      filters: [...compilers, ...styleFilters, 'minify'],
    };
  });
}

function notesOf(config: BundlerConfig, carried: readonly Plugin[], project: Survey): string[] {
  const { tool, file, entries, computedDefines } = config;
  const notes = [
    entries.length > 0
      ? `Found ${file}, with the entries ${entries.map(({ path }) => path).join(', ')}.`
      : `Found ${file}, whose entries are not plain to see. Make a bundle of each, as the example in the config shows.`,
  ];
  const list = (lead: string, names: readonly string[]): void => {
    if (names.length > 0) notes.push(`${lead} ${names.join(', ')}.`);
  };
  for (const { local, hasOptions } of carried) if (hasOptions) notes.push(`Copy the options of ${local}() from there.`);
  const packages = [...new Set(config.plugins.map(({ name }) => name))].filter((name) => !name.startsWith('.'));
  list(
    'These are not carried over:',
    packages.filter((name) => !CARRIED_OVER.test(name) && !NOT_NEEDED.test(name)),
  );
  list('Add to "define" in the filter:', computedDefines);
  list(
    'These settings are not carried over:',
    [...config.keys].filter((key) => LEFT_KEYS.test(key)),
  );
  list('The old tags to replace are at', oldTagsOf(project));
  if (tool === 'webpack')
    notes.push('Its loaders are not read. Babel, TypeScript, CSS, Sass, Less and images need none.');
  return [...notes, `For variables, public files and tags, see ${MOVING_GUIDE}.`];
}

function styleFiltersOf({ strings, plugins }: BundlerConfig, { root }: Survey): unknown[] {
  if (plugins.some(({ name }) => name === '@tailwindcss/vite'))
    return [{ name: 'postcss', plugins: ['@tailwindcss/postcss'] }];
  if (['js', 'cjs', 'mjs'].some((type) => existsSync(join(root, `postcss.config.${type}`)))) return ['postcss'];
  return strings.has('autoprefixer') || strings.has('postcss-preset-env') ? ['autoprefixer'] : [];
}

const OLD_TAG = /\{%\s*(render_bundle|vite_\w+|webpack_static)\b|@vite\w*\b/;

function oldTagsOf({ markup }: Survey): string[] {
  const places: string[] = [];
  for (const [file, text] of markup) {
    for (const [index, line] of text.split('\n').entries()) if (OLD_TAG.test(line)) places.push(`${file}:${index + 1}`);
  }
  return places;
}

/** The top folder of the sources, so that whatever they refer to in it may be published. */
const folderOf = (path: string): string => (path.includes('/') ? (path.split('/')[0] ?? '.') : '.');

const hasScriptNamed = (stem: string, { entries }: BundlerConfig): boolean =>
  entries.some(({ path }) => stemOf(path) === stem && /[jt]sx?$/.test(posix.extname(path)));

function freeName(stem: string, isSecond: boolean, taken: Set<string>): string {
  let name = isSecond ? `${stem}-styles` : stem.replace(/[^\w-]+/g, '-');
  for (let count = 2; taken.has(name); count++) name = `${stem}-${count}`;
  taken.add(name);
  return name;
}
