// The user's plugins, ready for Rolldown. Vite itself configures them, if the project has it.

import type { Plugin } from 'rolldown';
import { MISSING } from '../../../cache/snapshot.js';
import type { StepContext } from '../../../pipeline/step-context.js';
import { AssetError } from '../../../support/errors.js';
import { CONFIG_HOOKS, type Configured, configure, flatten } from './configure.js';
import { bound, warnOfUncalledHooks } from './hooks.js';
import { prepareKnownPlugins } from './known-plugins.js';
import { NO_SETTINGS, type PluginSettings } from './settings.js';
import type { VitePlugin } from './vite-types.js';

export interface UserPlugins {
  pre: Plugin[];
  normal: Plugin[];
  post: Plugin[];
  settings: PluginSettings;
  /** The plugin that has emitted each file with a fixed name. */
  emitters: ReadonlyMap<string, string>;
}

export const NO_PLUGINS: UserPlugins = { pre: [], normal: [], post: [], settings: NO_SETTINGS, emitters: new Map() };

/** Call it as observed code. */
export async function preparePlugins(
  given: readonly unknown[],
  root: string,
  context: StepContext,
): Promise<UserPlugins> {
  const mode = context.debug ? 'development' : 'production';
  const inline = { root, mode, base: './', build: { sourcemap: context.sourceMaps }, define: {} };
  const applies = ({ apply = 'build' }: VitePlugin): boolean =>
    typeof apply === 'function' ? Boolean(apply(inline, { command: 'build', mode })) : apply === 'build';
  const listed = (await flatten(given)).filter(applies);
  const hasVite = context.recorder.note('peer', 'vite') !== MISSING;
  const configured = hasVite ? await configure(listed, inline, context) : withoutVite(listed);
  const { plugins, settings } = configured;
  prepareKnownPlugins(plugins, context);
  for (const plugin of plugins) await warnOfUncalledHooks(plugin, context);
  const emitters = new Map<string, string>();
  const inTurn = (enforce?: string): Plugin[] =>
    plugins.filter((each) => each.enforce === enforce).map((each) => bound(each, configured, emitters, context));
  return { pre: inTurn('pre'), normal: inTurn(undefined), post: inTurn('post'), settings, emitters };
}

function withoutVite(plugins: VitePlugin[]): Configured {
  const forVite = plugins.find((plugin) => plugin.applyToEnvironment || CONFIG_HOOKS.some((name) => plugin[name]));
  if (!forVite) return { plugins, settings: NO_SETTINGS };
  throw new AssetError({
    message: `the plugin ${forVite.name} was written for Vite, which is not installed`,
    cure: 'Install it, so that it can configure the plugin: npm install --save-dev vite',
  });
}
