import { join, resolve } from 'node:path';
import type { AcceptedPlugin, CssSyntaxError } from 'postcss';
import { State } from '../../cache/state.js';
import { loadScript } from '../../config/script.js';
import { isRecord } from '../../config/shapes.js';
import { AssetError, locateLine } from '../../support/errors.js';
import { loadPeer } from '../../support/packages.js';
import { toPosix } from '../../support/paths.js';
import { rebasePartialUrls } from '../compilers/partial-urls.js';
import type { StepContext } from '../step-context.js';
import type { Builtin } from '../tool.js';

const CONFIG_NAMES = ['ts', 'mts', 'js', 'mjs', 'cjs'].map((ending) => `postcss.config.${ending}`);

export default {
  piecewise: true,
  accepts: (_, type) => type === 'css',
  async transform(text, context) {
    context.recorder.note('peer', 'postcss');
    const postcss = loadPeer<typeof import('postcss').default>(context.root, 'postcss', 'postcss');
    const plugins = await pluginsOf(context);
    // Many plugins read the project's browserslist, and none reports it.
    for (const name of ['.browserslistrc', 'package.json']) context.dependsOn(name);
    try {
      const result = await postcss(plugins).process(text, {
        from: context.path,
        to: context.path,
        // The map also tells which imported file wrote each url().
        map: { inline: false, annotation: false, prev: false, absolute: true },
      });
      for (const { type, file, dir, glob = '**/*' } of result.messages) {
        if (type === 'dependency') context.dependsOn(file);
        if (type === 'dir-dependency')
          context.glob(`${toPosix(context.nameOf(resolve(dir))) || '.'}/${glob}`).forEach(context.dependsOn);
      }
      for (const warning of result.warnings()) context.warn(warning.text);
      return await rebasePartialUrls(result.css, result.map && JSON.parse(result.map.toString()), context);
    } catch (error) {
      const { name, reason, file, source, line, column } = error as CssSyntaxError;
      if (name !== 'CssSyntaxError') throw error;
      if (file) context.dependsOn(file);
      const location = locateLine(file ? context.nameOf(file) : context.source, source ?? text, line ?? 1, column);
      throw new AssetError({ message: reason, location, cure: 'Correct the code at this place.' });
    }
  },
} satisfies Builtin;

/** The `plugins` option, or else those of the project's postcss.config file. A plugin may be given by its package's name. */
async function pluginsOf(context: StepContext): Promise<AcceptedPlugin[]> {
  const listed = context.options.plugins ?? (await configuredPlugins(context));
  const entries = Array.isArray(listed)
    ? listed
    : Object.entries(listed as object).filter(([, options]) => options !== false);
  return entries.filter(Boolean).map((entry) => {
    const [plugin, options] = Array.isArray(entry) ? entry : [entry];
    if (typeof plugin !== 'string') return plugin;
    context.recorder.note('peer', plugin);
    const loaded = loadPeer<{ default?: unknown }>(context.root, 'postcss', plugin);
    return ((loaded.default ?? loaded) as (options: unknown) => AcceptedPlugin)(
      isRecord(options) ? options : undefined,
    );
  });
}

async function configuredPlugins(context: StepContext): Promise<unknown> {
  const file = CONFIG_NAMES.map((name) => join(context.root, name)).find(context.exists);
  if (!file) return [];
  const { value } = (await loadScript(file, new State(undefined, ''), context.recorder)).document;
  return (
    (typeof value === 'function' ? value({ env: context.debug ? 'development' : 'production' }) : value)?.plugins ?? []
  );
}
