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

export function planFromBundler(config: BundlerConfig, project: Survey): Plan {
  const { tool, file, entries, alias, inject, computedDefines } = config;
  // Packages that were written for webpack rely on it to define this.
  const define = { ...(tool === 'webpack' && { global: 'globalThis' }), ...config.define };
  const forLoaders = Object.entries(FOR_LOADERS).flatMap(([loader, plugin]) =>
    project.packages.has(loader) ? plugin : [],
  );
  const plugins = [...config.plugins.filter(({ name }) => CARRIED_OVER.test(name)), ...forLoaders];
  const modules = {
    name: new Code("'modules' as const"),
    split: true,
    ...(plugins.length > 0 && { plugins: plugins.map(({ local }) => new Code(`${local}()`)) }),
    ...(Object.keys(alias).length > 0 && { alias }),
    ...(Object.keys(inject).length > 0 && { inject }),
    ...(Object.keys(define).length > 0 && { define }),
  };
  const hasTailwindPlugin = config.plugins.some(({ name }) => name === '@tailwindcss/vite');
  const postcss = styleFiltersOf(config, project, hasTailwindPlugin);
  const leftKeys = [...config.keys].filter((key) => LEFT_KEYS.test(key));
  const taken = new Set<string>();
  const bundles = entries.map(({ name, path }): Proposal => {
    const isStyle = /^(css|s[ac]ss|less)$/.test(typeOf(path));
    const filters = isStyle
      ? [...[typeOf(path)].filter((type) => type !== 'css'), ...postcss]
      : [new Code('modules'), ...postcss.filter((filter) => filter !== 'postcss')];
    return {
      name: freeName(name ?? stemOf(path), isStyle && !name && hasScriptNamed(stemOf(path), config), taken),
      type: isStyle ? 'css' : 'js',
      contents: [nameFrom(join(project.root, folderOf(path)), join(project.root, path))],
      filters: [...filters, 'minify'],
    };
  });
  const hasScripts = bundles.some(({ type }) => type === 'js');
  const imports = plugins.map(
    ({ name, local, isNamed }) => `import ${isNamed ? `{ ${local} }` : local} from '${name}';`,
  );
  const left = config.plugins.filter(
    ({ name }) => !CARRIED_OVER.test(name) && !NOT_NEEDED.test(name) && !name.startsWith('.'),
  );
  const notes = [
    entries.length > 0
      ? `Found ${file}, with the entries ${entries.map(({ path }) => path).join(', ')}.`
      : `Found ${file}, whose entries are not plain to see. Make a bundle of each, as the example in the config shows.`,
    ...plugins.filter(({ hasOptions }) => hasOptions).map(({ local }) => `Copy the options of ${local}() from there.`),
    ...(left.length > 0
      ? [`These are not carried over: ${[...new Set(left.map(({ name }) => name))].join(', ')}.`]
      : []),
    ...(computedDefines.length > 0 ? [`Add to "define" in the filter: ${computedDefines.join(', ')}.`] : []),
    ...(leftKeys.length > 0 ? [`These settings are not carried over: ${leftKeys.join(', ')}.`] : []),
    ...oldTagsOf(project),
    ...(tool === 'webpack'
      ? ['Its loaders are not read. Babel, TypeScript, CSS, Sass, Less and images need none.']
      : []),
    `For variables, public files and tags, see ${MOVING_GUIDE}.`,
  ];
  return {
    bundles,
    replacements: new Map(),
    notes,
    head: hasScripts ? { imports, modules } : undefined,
    loadPath: [...new Set(entries.map(({ path }) => folderOf(path)))],
    packages: forLoaders.length > 0 ? ['vite', ...forLoaders.map(({ name }) => name)] : [],
  };
}

/** `modules` follows a PostCSS config by itself. */
function styleFiltersOf({ strings }: BundlerConfig, { root }: Survey, hasTailwindPlugin: boolean): unknown[] {
  if (hasTailwindPlugin) return [{ name: 'postcss', plugins: ['@tailwindcss/postcss'] }];
  if (['js', 'cjs', 'mjs'].some((type) => existsSync(join(root, `postcss.config.${type}`)))) return ['postcss'];
  return strings.has('autoprefixer') || strings.has('postcss-preset-env') ? ['autoprefixer'] : [];
}

const OLD_TAG = /\{%\s*(render_bundle|vite_\w+|webpack_static)\b|@vite\w*\b/;

function oldTagsOf({ markup }: Survey): string[] {
  const places = [...markup].flatMap(([file, text]) =>
    text.split('\n').flatMap((line, index) => (OLD_TAG.test(line) ? `${file}:${index + 1}` : [])),
  );
  return places.length > 0 ? [`The old tags to replace are at ${places.join(', ')}.`] : [];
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
