// Makes a script's imports mean under Vite what they mean in a build.

import { isAbsolute } from 'node:path';
import type { Plugin } from 'rolldown';
import { compilerOptionsFor } from '../../filters/esbuild/tsconfig.js';
import { pathOf, splitId } from '../../filters/modules/build.js';
import {
  definesOfVariables,
  externalPatternsOf,
  injectionsOf,
  type ModuleOptions,
} from '../../filters/modules/options.js';
import { placesOf } from '../../filters/modules/resolve.js';
import { STYLESHEET } from '../../filters/modules/styles.js';
import { readText } from '../../output/manifest-file.js';
import type { Aliases } from '../../pipeline/aliases.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { encodePath, escapeRegExp, nameFrom, realPathOf } from '../../support/paths.js';
import { joinUrl } from '../../support/urls.js';
import { pathnameOf } from '../site.js';

type VitePlugin = Plugin & { enforce?: 'pre' | 'post' };

export interface ScriptHost {
  /** What is read through it, such as a tsconfig, restarts the server when it changes. */
  context: StepContext;
  entry: string;
  external?: readonly string[];
  /** Those that Vite is not given, since it would apply them to its own URLs. */
  rootAliases: Aliases;
}

const EXTERNAL = '\0assetwright:external:';
const TEXT = /\.(txt|html)$/;

/** Vite has no externals while it serves. Such an import gets a module of this name, and is written back afterwards. */
const externalIdOf = (specifier: string): string => EXTERNAL + Buffer.from(specifier).toString('hex');

export function withExternalsRestored(code: string, base: string): string {
  if (!code.includes('assetwright:external:')) return code;
  const url = new RegExp(`["']${escapeRegExp(base)}@id/__x00__assetwright:external:(\\w+)[^"']*["']`, 'g');
  return code.replace(url, (_, hex) => JSON.stringify(Buffer.from(hex, 'hex').toString()));
}

export function resolvePlugin({ context, entry, external, rootAliases }: ScriptHost): VitePlugin {
  const externals = externalPatternsOf(external).slice(1);
  const realRoot = realPathOf(context.root);
  const ofEntry = compilerOptionsFor(context, entry);
  const compilerOptionsOf = (path: string): typeof ofEntry => {
    const { paths = ofEntry.paths, baseUrl = ofEntry.baseUrl } = compilerOptionsFor(context, path);
    return { paths, baseUrl };
  };
  const { html, url } = context.job.settings;
  return {
    name: 'assetwright:resolve',
    enforce: 'pre',
    async resolveId(source, importer) {
      if (source.startsWith(EXTERNAL)) return source;
      if (externals.some((pattern) => pattern.test(source))) return externalIdOf(source);
      // Vite gives its root's index.html as the importer of what the browser asks for.
      if (!importer || !isAbsolute(importer) || importer.endsWith('.html') || /^(\0|\/@)/.test(source)) return null;
      const [specifier] = splitId(source);
      const from = pathOf(importer, { context, realRoot });
      const places = placesOf(specifier, from, { context, aliases: rootAliases, compilerOptionsOf });
      for (const place of html ? [...places, specifier] : places) {
        const found = await this.resolve(place + source.slice(specifier.length), importer);
        if (!found) continue;
        const path = pathOf(found.id, { context, realRoot });
        if (!html || context.siteRoleOf(path) !== 'module') return found;
        // The page also loads this module by its own URL, and it must run once.
        return externalIdOf(encodePath(joinUrl(pathnameOf(url), nameFrom(html.folder, path))));
      }
      return null;
    },
    load(id) {
      if (id.startsWith(EXTERNAL)) return '';
      return TEXT.test(id) && !id.includes('?') ? readText(id) : null;
    },
  };
}

/** Vite would make globals of `define`, and has no `inject`. It is left `import.meta.env`, which it builds up itself. */
export function namesPlugin(options: ModuleOptions, root: string): VitePlugin {
  const all = { ...definesOfVariables(options), 'process.env.NODE_ENV': '"development"', ...options.define };
  const define = Object.fromEntries(Object.entries(all).filter(([name]) => !name.startsWith('import.meta.env')));
  const inject = injectionsOf(options, root);
  const names = Object.keys({ ...define, ...inject });
  return {
    name: 'assetwright:names',
    enforce: 'post',
    async transform(code, id) {
      if (STYLESHEET.test(id) || id.includes('/vite/dist/client/') || !names.some((name) => code.includes(name)))
        return null;
      const { transform } = await import('rolldown/utils');
      const result = await transform(id, code, {
        lang: 'js',
        sourceType: 'module',
        define,
        inject,
        sourcemap: true,
        tsconfig: false,
      });
      // Vite tells a syntax error.
      return result.errors.length > 0 ? null : { code: result.code, map: result.map };
    },
  };
}

/** It comes last, since a plugin may make a script of such a file. */
export function textPlugin(): VitePlugin {
  return {
    name: 'assetwright:text',
    enforce: 'post',
    transform(code, id) {
      if (!TEXT.test(id) || code !== readText(id)) return null;
      return { code: `export default ${JSON.stringify(code)};`, map: { mappings: '' } };
    },
  };
}
