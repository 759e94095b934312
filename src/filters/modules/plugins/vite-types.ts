// The parts of Vite's plugin interface and config that are used here. Vite is the project's own, so its types cannot be imported.

import type { ExternalOption, Plugin } from 'rolldown';

export type Hook = (...args: unknown[]) => unknown;
type ObjectHook = Hook | { handler: Hook };

export interface VitePlugin extends Plugin {
  enforce?: 'pre' | 'post';
  apply?: string | Hook;
  applyToEnvironment?: Hook;
  config?: ObjectHook;
  configEnvironment?: ObjectHook;
  configResolved?: ObjectHook;
  transformIndexHtml?: ObjectHook;
  buildApp?: ObjectHook;
}

export const handlerOf = (hook: unknown): Hook | undefined =>
  typeof hook === 'function' ? (hook as Hook) : (hook as { handler?: Hook } | undefined)?.handler;

type Patterns = string | RegExp | (string | RegExp)[];

export interface ViteAlias {
  find: string | RegExp;
  replacement: string;
}

/** Resolved. Vite 8 has `oxc` and `rolldownOptions`, and earlier ones have `esbuild` and `rollupOptions`. */
export interface ViteConfig {
  plugins: VitePlugin[];
  define?: Record<string, unknown>;
  assetsInclude(path: string): boolean;
  resolve: { alias: ViteAlias[]; conditions: string[]; mainFields: string[]; extensions: string[]; dedupe: string[] };
  oxc?:
    | false
    | (Compiler & { jsx?: 'preserve' | Record<'runtime' | 'importSource' | 'pragma' | 'pragmaFrag', string> });
  esbuild?: false | (Compiler & Record<'jsx' | 'jsxImportSource' | 'jsxFactory' | 'jsxFragment', string>);
  build: { assetsInlineLimit: unknown } & Partial<Record<'rollupOptions' | 'rolldownOptions', BundlerOptions>>;
}

interface Compiler {
  include?: Patterns;
  exclude?: Patterns;
  jsxInject?: string;
}

interface BundlerOptions {
  external?: ExternalOption;
  plugins?: unknown;
  transform?: { inject?: Record<string, string | [string, string]> };
}

export interface Vite {
  version: string;
  rolldownVersion?: string;
  resolveConfig(config: object, command: 'build', mode: string, nodeEnv: string): Promise<ViteConfig>;
  createFilter(include?: Patterns, exclude?: Patterns): (id: string) => boolean;
  BuildEnvironment?: new (name: 'client', config: ViteConfig) => { config: ViteConfig };
}
