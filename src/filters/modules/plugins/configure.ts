// Has the project's own Vite run the plugins' config hooks, and notes which plugin sets what.

import { isRecord } from '../../../config/checking/shapes.js';
import type { StepContext } from '../../../pipeline/step-context.js';
import { AssetError } from '../../../support/errors.js';
import { importPeer } from '../../../support/packages.js';
import { changedPaths, isDropped, leavesOf, type PluginSettings, settingsIn } from './settings.js';
import type { Hook, Vite, ViteConfig, VitePlugin } from './vite-types.js';

export interface Configured {
  /** Those for browsers, with any that they have added. */
  plugins: VitePlugin[];
  settings: PluginSettings;
  /** What Vite adds to the `this` of each hook. */
  environment?: object;
  meta?: object;
}

export const CONFIG_HOOKS = ['config', 'configEnvironment', 'configResolved'] as const;

/** As in Vite, the list may hold lists, promises and gaps. */
export async function flatten(given: unknown): Promise<VitePlugin[]> {
  const value = await given;
  if (Array.isArray(value)) return (await Promise.all(value.map(flatten))).flat();
  if (!value || isRecord(value)) return value ? [value as unknown as VitePlugin] : [];
  throw new AssetError({
    message: `a ${typeof value} in "plugins" is not a plugin`,
    cure: 'Import the plugin in the config, and call it: plugins: [vue()].',
  });
}

/** A proxy, since a plugin may change its own hooks later. */
export function withHooksWrapped(plugin: VitePlugin, wrap: (hook: Hook, name: string) => Hook): VitePlugin {
  return new Proxy(
    { ...plugin },
    {
      set: (_, key, value) => Reflect.set(plugin, key, value),
      get(_, key) {
        const value: unknown = Reflect.get(plugin, key);
        if (typeof value === 'function') return wrap(value as Hook, String(key));
        if (!isRecord(value) || typeof value.handler !== 'function') return value;
        return { ...value, handler: wrap(value.handler as Hook, String(key)) };
      },
    },
  );
}

export async function configure(
  given: readonly VitePlugin[],
  inline: { mode: string },
  context: StepContext,
): Promise<Configured> {
  const vite = await importPeer<Vite>(context.root, 'vite');
  const setBy = new Map(given.map((plugin) => [plugin, new Set<string>()]));
  const watched = given.map((plugin) => notingSettings(plugin, setBy.get(plugin) ?? new Set()));
  let known = new Set<VitePlugin>();
  const handler = ({ plugins }: ViteConfig): void => {
    known = new Set(plugins);
  };
  const first = { name: 'assetwright:first', enforce: 'pre', configResolved: { order: 'pre', handler } };
  const own = {
    configFile: false,
    envDir: false,
    publicDir: false,
    css: { postcss: {} },
    customLogger: loggerOf(context),
  };
  const config = await vite.resolveConfig(
    { ...inline, ...own, plugins: [first, ...watched] },
    'build',
    inline.mode,
    inline.mode,
  );
  const environment = vite.BuildEnvironment && new vite.BuildEnvironment('client', config);
  const resolved = environment?.config ?? config;

  for (const [{ name }, paths] of setBy) warnOfDropped(name, [...paths].filter(isDropped), context);
  const added = config.plugins.filter((plugin) => !known.has(plugin));
  const ofBundler = await flatten((resolved.build.rolldownOptions ?? resolved.build.rollupOptions)?.plugins);
  const wasSet = (path: string): boolean => [...setBy.values()].some((paths) => paths.has(path));
  return {
    plugins: await forBrowsers([...given, ...added, ...ofBundler], environment),
    settings: settingsIn(resolved, vite, wasSet),
    environment,
    // Plugins choose which of Vite's functions to call by these.
    meta: { viteVersion: vite.version, rolldownVersion: vite.rolldownVersion },
  };
}

/** A hook may return its settings, or change the config that it is given. */
function notingSettings(plugin: VitePlugin, paths: Set<string>): VitePlugin {
  if (!CONFIG_HOOKS.some((name) => plugin[name])) return plugin;
  return withHooksWrapped(plugin, (hook, name) => {
    if (!CONFIG_HOOKS.some((each) => each === name)) return hook;
    return async function (this: unknown, ...args) {
      if (name === 'configEnvironment' && args[0] !== 'client') return hook.apply(this, args);
      const config = args[name === 'configEnvironment' ? 1 : 0];
      const before = leavesOf(config);
      const pending = hook.apply(this, args);
      // Vite runs every configResolved at once, so a change that comes later may be another plugin's.
      const result = name === 'configResolved' ? undefined : await pending;
      const changed = [leavesOf(config), leavesOf(result)].flatMap((after) => changedPaths(before, after));
      for (const path of changed) paths.add(path);
      return pending;
    };
  });
}

function warnOfDropped(name: string, paths: readonly string[], context: StepContext): void {
  if (paths.length === 0) return;
  const shown = new Set(
    paths.map((path) => path.replace('rolldownOptions', 'rollupOptions').split('.').slice(0, 4).join('.')),
  );
  context.effects.warnings.push({
    message: `the plugin ${name} sets Vite's ${[...shown].join(', ')}, which this build does not follow`,
    cure: 'If the plugin is there to name entries or to write outputs, remove it. Otherwise check the page, and set the like in the bundle or in postcss.config.js.',
  });
}

async function forBrowsers(plugins: readonly VitePlugin[], environment: object | undefined): Promise<VitePlugin[]> {
  const chosen: VitePlugin[] = [];
  for (const plugin of plugins) {
    const answer = environment && plugin.applyToEnvironment ? await plugin.applyToEnvironment(environment) : true;
    if (answer === true) chosen.push(plugin);
    // What it gives in its own stead takes its place in the order.
    else for (const other of await flatten(answer)) chosen.push(Object.assign(other, { enforce: plugin.enforce }));
  }
  return chosen;
}

function loggerOf(context: StepContext): object {
  const warn = (message: string): void => {
    context.effects.warnings.push({ message });
  };
  const quiet = (): void => {};
  return { info: quiet, warn, warnOnce: warn, error: warn, clearScreen: quiet, hasErrorLogged: quiet };
}
