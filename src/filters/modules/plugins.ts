// The user's plugins. Vite itself configures those that were written for it, if the project has it.

import { AsyncResource } from 'node:async_hooks';
import type { Plugin } from 'rolldown';
import { MISSING } from '../../cache/snapshot.js';
import { isRecord } from '../../config/checking/shapes.js';
import type { StepContext } from '../../pipeline/step-context.js';
import type { Aliases } from '../../support/aliases.js';
import { AssetError } from '../../support/errors.js';
import { importPeer } from '../../support/packages.js';
import { prepareKnownPlugins } from './known-plugins.js';

type Hook = (...args: unknown[]) => unknown;

interface UserPlugin extends Plugin {
  enforce?: 'pre' | 'post';
  apply?: string | Hook;
  config?: Hook | { handler: Hook };
  configResolved?: Hook | { handler: Hook };
}

/** The parts of Vite's config that plugins set, and that this tool follows. */
interface ViteConfig {
  define?: Record<string, unknown>;
  resolve?: { alias?: Record<string, string> | { find: unknown; replacement: string }[]; conditions?: string[] };
  esbuild?: { jsxImportSource?: string };
  oxc?: { jsx?: { importSource?: string } };
}

interface Vite {
  version: string;
  rolldownVersion?: string;
  resolveConfig(config: object, command: 'build', mode: string, nodeEnv: string): Promise<ViteConfig>;
  BuildEnvironment?: new (name: 'client', config: ViteConfig) => { config: ViteConfig };
}

export interface UserPlugins {
  pre: Plugin[];
  normal: Plugin[];
  post: Plugin[];
  define: Record<string, string>;
  aliases: Aliases;
  conditions: string[];
  jsxImportSource?: string;
}

export const NO_PLUGINS: UserPlugins = { pre: [], normal: [], post: [], define: {}, aliases: [], conditions: [] };

/** Call it as observed code. The hooks of what it returns then run as such, whichever thread Rolldown calls them from. */
export async function preparePlugins(
  given: readonly unknown[],
  root: string,
  context: StepContext,
): Promise<UserPlugins> {
  const mode = context.debug ? 'development' : 'production';
  const command = { command: 'build', mode };
  const applies = ({ apply = 'build' }: UserPlugin): boolean =>
    typeof apply === 'function' ? Boolean(apply({ mode }, command)) : apply === 'build';
  const plugins = (await flatten(given)).filter(applies);
  const inline = { root, mode, base: './', build: { sourcemap: context.sourceMaps }, define: {} };
  const { config, environment, meta } = await configure(plugins, inline, context);
  prepareKnownPlugins(plugins, context);
  const inTurn = (enforce?: string): Plugin[] =>
    plugins.flatMap((each) => (each.enforce === enforce ? bound(each, environment, meta) : []));
  const { alias = [], conditions = [] } = (environment?.config ?? config).resolve ?? {};
  const aliases = Array.isArray(alias)
    ? alias
    : Object.entries(alias).map(([find, replacement]) => ({ find, replacement }));
  const defined = Object.entries(config.define ?? {});
  return {
    pre: inTurn('pre'),
    normal: inTurn(undefined),
    post: inTurn('post'),
    define: Object.fromEntries(
      defined.map(([name, value]) => [name, typeof value === 'string' ? value : JSON.stringify(value)]),
    ),
    aliases: aliases.flatMap(({ find, replacement }) =>
      typeof find === 'string' ? [[find, replacement] as const] : [],
    ),
    conditions: conditions.filter((name) => !name.includes('|')),
    jsxImportSource: config.oxc?.jsx?.importSource ?? config.esbuild?.jsxImportSource,
  };
}

/** As in Vite, the list may hold lists, promises and gaps. */
async function flatten(given: unknown): Promise<UserPlugin[]> {
  const value = await given;
  if (Array.isArray(value)) return (await Promise.all(value.map(flatten))).flat();
  if (!value || isRecord(value)) return value ? [value as unknown as UserPlugin] : [];
  throw new AssetError({
    message: `a ${typeof value} in "plugins" is not a plugin`,
    cure: 'Import the plugin in the config, and call it: plugins: [vue()].',
  });
}

async function configure(
  plugins: readonly UserPlugin[],
  inline: { mode: string },
  context: StepContext,
): Promise<{ config: ViteConfig; environment?: { config: ViteConfig }; meta?: object }> {
  if (!plugins.some(({ config, configResolved }) => config || configResolved)) return { config: {} };
  const { mode } = inline;
  if (context.recorder.note('peer', 'vite') === MISSING) {
    throw new AssetError({
      message: `the plugin ${plugins.find(({ config, configResolved }) => config || configResolved)?.name} was written for Vite, which is not installed`,
      cure: 'Install it, so that it can configure the plugin: npm install --save-dev vite',
    });
  }
  const vite = await importPeer<Vite>(context.root, 'vite');
  const warn = (message: string): void => context.warn(message);
  const quiet = (): void => {};
  const customLogger = { info: quiet, warn, warnOnce: warn, error: warn, clearScreen: quiet, hasErrorLogged: quiet };
  const own = { configFile: false, envDir: false, publicDir: false, css: { postcss: {} }, customLogger, plugins };
  const config = await vite.resolveConfig({ ...inline, ...own }, 'build', mode, mode);
  // Plugins choose which of Vite's functions to call by these.
  const meta = { viteVersion: vite.version, rolldownVersion: vite.rolldownVersion };
  return { config, meta, environment: vite.BuildEnvironment && new vite.BuildEnvironment('client', config) };
}

/** A proxy, since a plugin may change its own hooks later. Those that Rolldown has built in are native code. */
function bound(plugin: UserPlugin, environment?: object, meta?: object): Plugin {
  if (String(plugin.name).startsWith('builtin:')) return plugin;
  const observed = AsyncResource.bind((task: () => unknown) => task());
  const wrap = (hook: Hook): Hook =>
    function (this: unknown, ...args) {
      if (environment && isRecord(this)) this.environment ??= environment;
      if (meta && isRecord(this) && isRecord(this.meta)) this.meta = { ...this.meta, ...meta };
      return observed(() => hook.apply(this, args));
    };
  return new Proxy(
    { ...plugin },
    {
      get(_, key) {
        const value: unknown = Reflect.get(plugin, key);
        if (typeof value === 'function') return wrap(value as Hook);
        return isRecord(value) && typeof value.handler === 'function'
          ? { ...value, handler: wrap(value.handler as Hook) }
          : value;
      },
    },
  );
}
