// Runs a plugin's hooks as Vite would, and tells of those that have no effect here.

import { AsyncResource } from 'node:async_hooks';
import type { Plugin } from 'rolldown';
import { isRecord } from '../../../config/checking/shapes.js';
import type { StepContext } from '../../../pipeline/step-context.js';
import { type Configured, withHooksWrapped } from './configure.js';
import { handlerOf, type VitePlugin } from './vite-types.js';

const WRITES_LATER =
  'The outputs get their names and are written after the plugins have run. Do that work after "assets build".';
const NO_STYLES = 'Stylesheets are built after the plugins have run. Use a PostCSS plugin for them.';

/** Its hooks then run as observed code, whichever thread Rolldown calls them from. */
export function bound(
  plugin: VitePlugin,
  { environment, meta }: Configured,
  emitters: Map<string, string>,
  context: StepContext,
): Plugin {
  // Those that Rolldown has built in are native code.
  if (String(plugin.name).startsWith('builtin:')) return plugin;
  const observed = AsyncResource.bind((task: () => unknown) => task());
  return withHooksWrapped(
    plugin,
    (hook, name) =>
      function (this: unknown, ...args) {
        if (environment && isRecord(this)) this.environment ??= environment;
        if (meta && isRecord(this) && isRecord(this.meta)) this.meta = { ...this.meta, ...meta };
        if (isRecord(this)) noteEmitted(this, plugin.name, emitters);
        addWhatVitePasses(name, args, () =>
          warn(plugin, 'reads the stylesheets of a chunk, and finds none', NO_STYLES, context),
        );
        return observed(() => hook.apply(this, args));
      },
  );
}

/** Rolldown does not tell which plugin a file came from. */
function noteEmitted(hookContext: Record<string, unknown>, name: string, emitters: Map<string, string>): void {
  const { emitFile } = hookContext;
  if (typeof emitFile !== 'function') return;
  hookContext.emitFile = (file: { fileName?: string }): unknown => {
    if (file?.fileName) emitters.set(file.fileName, name);
    return emitFile.call(hookContext, file);
  };
}

function addWhatVitePasses(hook: string, args: unknown[], onReadStyles: () => void): void {
  const optionsAt = { resolveId: 2, load: 1, transform: 2 }[hook];
  if (optionsAt !== undefined) args[optionsAt] = Object.assign(args[optionsAt] ?? {}, { ssr: false });
  if (hook !== 'generateBundle' && hook !== 'renderChunk') return;
  const chunks = hook === 'generateBundle' ? Object.values(Object(args[1])) : [args[1]];
  for (const chunk of chunks.filter(isRecord)) {
    const value = {
      importedAssets: new Set(),
      get importedCss() {
        onReadStyles();
        return new Set();
      },
    };
    Object.defineProperty(chunk, 'viteMetadata', { value, configurable: true });
  }
}

function warn({ name }: VitePlugin, what: string, cure: string, context: StepContext): void {
  context.effects.warnings.push({ message: `the plugin ${name} ${what}`, cure });
}

/** Hooks for Vite's servers and its watcher are not told of, since Vite's own build does not call them. */
export async function warnOfUncalledHooks(plugin: VitePlugin, context: StepContext): Promise<void> {
  const tell = (hook: string, cure: string): void =>
    warn(plugin, `has the hook ${hook}, which is not called`, cure, context);
  if (plugin.writeBundle) tell('writeBundle', WRITES_LATER);
  if (plugin.buildApp) tell('buildApp', WRITES_LATER);
  if (await changesPages(plugin)) tell('transformIndexHtml', 'Put what it would add into your templates.');
  // There is no telling what such a hook looks for, but for its text.
  if (/\bcss\b/i.test(String(handlerOf(plugin.generateBundle))))
    warn(plugin, 'looks for stylesheets in generateBundle, and finds none', NO_STYLES, context);
  if (/\boutDir\b/.test(String(handlerOf(plugin.closeBundle))))
    warn(plugin, "works on Vite's outDir in closeBundle, where nothing is written", WRITES_LATER, context);
}

/** React's plugin has this hook for development only, and adds nothing in a build. */
async function changesPages({ transformIndexHtml }: VitePlugin): Promise<boolean> {
  const handler = handlerOf(transformIndexHtml);
  if (!handler || handler.length > 0) return handler !== undefined;
  try {
    return [(await handler()) ?? []].flat().length > 0;
  } catch {
    return true;
  }
}
