// What plugins set in Vite's config. Each setting is followed, cannot matter to a build for browsers, or is told.

import type { ExternalOption } from 'rolldown';
import { isRecord } from '../../../config/checking/shapes.js';
import type { CompilerOptions } from '../../esbuild/tsconfig.js';
import type { Vite, ViteAlias, ViteConfig } from './vite-types.js';

export interface PluginSettings {
  define: Record<string, string>;
  aliases: ViteAlias[];
  conditions: string[];
  /** Packages that are always taken from the project's own folder. */
  dedupe: string[];
  mainFields?: string[];
  extensions?: string[];
  external?: ExternalOption;
  inject?: Record<string, string | [string, string]>;
  inlineLimit?: number;
  jsx: CompilerOptions;
  /** Code for the top of each file with JSX. */
  jsxInject?: string;
  /** Whether a TypeScript or JSX file is compiled before ordinary plugins get it. */
  compilesFirst(id: string): boolean;
  isAsset(path: string): boolean;
}

export const NO_SETTINGS: PluginSettings = {
  define: {},
  aliases: [],
  conditions: [],
  dedupe: [],
  jsx: {},
  compilesFirst: () => true,
  isAsset: () => false,
};

const FOLLOWED = [
  /^(define|assetsInclude)\b/,
  /^resolve\.(alias|conditions|mainFields|extensions|dedupe|tsconfigPaths)\b/,
  /^(oxc|esbuild)($|\.(include|exclude|jsx\w*)\b)/,
  /^build\.(assetsInlineLimit|roll(up|down)Options\.(external|plugins|transform\.inject))\b/,
];

/** They are about Vite's servers, code for Node, or what Vite prints. */
const IRRELEVANT = [
  /^resolve\.(external|externalConditions|noExternal|builtins)\b/,
  /^build\.(ssr\w*|reportCompressedSize|chunkSizeWarningLimit|commonjsOptions|watch)\b/,
  /^build\.roll(up|down)Options\.(onwarn|onLog|checks|logLevel)\b/,
  /^css\.(devSourcemap|preprocessorMaxWorkers|preprocessorOptions\.\w+\.(api|quietDeps|silenceDeprecations))\b/,
  /^(experimental\.(hmrPartialAccept|bundledDev)|legacy\.skipWebSocketTokenCheck|worker\.format)\b/,
];

/** Any other key is for Vite's servers, for tests, or for the plugin itself. */
const OF_A_BUILD =
  /^(root|base|input|publicDir|mode|tsconfig|env(Dir|Prefix)|keepProcessEnv|html|css|json|oxc|esbuild|resolve|build|worker|experimental|legacy|define|assetsInclude)$/;

/** Each setting that bears on a build, by its dotted path. A list is copied, so that a later change to it shows. */
export function leavesOf(config: unknown): Map<string, unknown> {
  const leaves = new Map<string, unknown>();
  const add = (path: string, value: unknown, depth: number): void => {
    const isPlain = isRecord(value) && Object.getPrototypeOf(value) === Object.prototype;
    if (isPlain && depth < 5) for (const [key, each] of Object.entries(value)) add(`${path}.${key}`, each, depth + 1);
    else if (value !== undefined) leaves.set(path, Array.isArray(value) ? [...value] : value);
  };
  const { environments } = Object(config);
  for (const level of [config, environments?.client].filter(isRecord))
    for (const key of Object.keys(level)) if (OF_A_BUILD.test(key)) add(key, level[key], 1);
  return leaves;
}

export function changedPaths(before: ReadonlyMap<string, unknown>, after: ReadonlyMap<string, unknown>): string[] {
  const isSame = (a: unknown, b: unknown): boolean =>
    Array.isArray(a) && Array.isArray(b) ? a.length === b.length && a.every((each, at) => each === b[at]) : a === b;
  return [...after.keys()].filter((path) => !isSame(before.has(path) ? before.get(path) : [], after.get(path)));
}

export const isDropped = (path: string): boolean => ![...FOLLOWED, ...IRRELEVANT].some((each) => each.test(path));

/** `wasSet` tells a plugin's value from Vite's default, where a build without plugins has another. */
export function settingsIn(config: ViteConfig, vite: Vite, wasSet: (path: string) => boolean): PluginSettings {
  const { resolve, build } = config;
  const compiler = config.oxc ?? config.esbuild;
  const { include, exclude, jsxInject } = compiler || {};
  const isIncluded = include || exclude ? vite.createFilter(include, exclude) : () => true;
  const jsx = jsxOf(config);
  const defined = Object.entries(config.define ?? {});
  const hasInlineLimit = wasSet('build.assetsInlineLimit');
  return {
    define: Object.fromEntries(
      defined.map(([name, value]) => [name, typeof value === 'string' ? value : String(JSON.stringify(value))]),
    ),
    aliases: resolve.alias.filter(({ replacement }) => !/vite[/\\]dist[/\\]client/.test(replacement)),
    conditions: resolve.conditions.filter((name) => !name.includes('|')),
    dedupe: resolve.dedupe,
    mainFields: wasSet('resolve.mainFields') ? withDefaults(resolve.mainFields) : undefined,
    extensions: wasSet('resolve.extensions') ? resolve.extensions : undefined,
    external: (build.rolldownOptions ?? build.rollupOptions)?.external,
    inject: (build.rolldownOptions ?? build.rollupOptions)?.transform?.inject,
    // A function decides for each file, and a URL is right for any.
    inlineLimit: hasInlineLimit ? Number(build.assetsInlineLimit) || 0 : undefined,
    jsx: jsx.jsx === 'preserve' ? {} : jsx,
    jsxInject,
    compilesFirst: (id) => compiler !== false && isIncluded(id) && !(jsx.jsx === 'preserve' && /x(\?|$)/.test(id)),
    isAsset: wasSet('assetsInclude') ? config.assetsInclude : () => false,
  };
}

/** Vite always ends with `main`. */
const withDefaults = (fields: readonly string[]): string[] => [...new Set([...fields, 'main'])];

function jsxOf({ oxc, esbuild }: ViteConfig): CompilerOptions {
  const { jsx, jsxImportSource, jsxFactory, jsxFragment } = esbuild || {};
  const own = (oxc || undefined)?.jsx ?? {
    runtime: jsx,
    importSource: jsxImportSource,
    pragma: jsxFactory,
    pragmaFrag: jsxFragment,
  };
  if (own === 'preserve' || own.runtime === 'preserve') return { jsx: 'preserve' };
  const options = {
    jsx: own.runtime === 'classic' || own.runtime === 'transform' ? 'react' : undefined,
    jsxImportSource: own.importSource,
    jsxFactory: own.pragma,
    jsxFragmentFactory: own.pragmaFrag,
  };
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}
