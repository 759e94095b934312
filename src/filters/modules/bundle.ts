// One run of Rolldown.

import { posix } from 'node:path';
import {
  type CodeSplittingGroup,
  type InputOptions,
  type OutputAsset,
  type OutputChunk,
  type OutputOptions,
  type Plugin,
  type RolldownLog,
  rolldown,
} from 'rolldown';
import { listsExport } from '../../languages/js/signs.js';
import { ModuleFiles } from './module-files.js';
// Our hooks load Rolldown's parser with require(), which Node refuses while an import() of it is under way.
// Importing it here, before any hook runs, rules that out.
import 'rolldown/utils';
import { unobserved } from '../../cache/observe.js';
import { digest } from '../../support/digest.js';
import { AssetError, problemsOf } from '../../support/errors.js';
import { isVendored, safeStem } from '../../support/paths.js';
import { esbuildTargets } from '../targets.js';
import { type ModuleBuild, nameOfId, pathOf, splitId } from './build.js';
import type { ModuleGraph } from './chunks.js';
import { conventionPlugins } from './conventions.js';
import { loadPlugin } from './load.js';
import { ModuleLookups, PACKAGE_ENDINGS } from './lookups.js';
import { IGNORED_LOG, problemOfLog } from './messages.js';
import { injectionsOf } from './options.js';
import { assetMarksPlugin } from './plugins/asset-marks.js';
import type { UserPlugins } from './plugins/prepare.js';
import { resolvePlugin } from './resolve.js';
import { tokenOf } from './result.js';
import { stylePlugins } from './styles.js';
import { transpilePlugins } from './transpile.js';

/** What an only entry shares with its lazy chunks is always loaded together, so it is one chunk and not one for each set of them. */
const SHARED_WITH_ENTRY: CodeSplittingGroup = { name: 'shared', tags: ['$initial'], minShareCount: 2 };

export interface Bundled {
  chunks: OutputChunk[];
  assets: OutputAsset[];
  graph: ModuleGraph;
}

/** `input` has each entry's module by the name of its chunk. Other chunks go in the folder `linked`. */
export async function bundle(
  input: Record<string, string>,
  linked: string,
  build: ModuleBuild,
  plugins: UserPlugins,
  shimMissingExports = false,
): Promise<Bundled> {
  const { context } = build;
  const lookups = new ModuleLookups(context, build.settings.extensions);
  const moduleFiles = new ModuleFiles(build, lookups);
  const logs: RolldownLog[] = [];
  const own = (...list: Plugin[]): Plugin[] => list.map((plugin) => asOwn(plugin, build));
  const [compileStyles, collectStyles] = stylePlugins(build);
  const [compileScripts, compileRest] = transpilePlugins(build);
  const bundler = await rolldown({
    ...inputOptionsOf(build),
    input,
    shimMissingExports,
    onLog: (_, log) => {
      logs.push(log);
    },
    plugins: [
      own(resolvePlugin(build, lookups)),
      plugins.pre,
      own(compileStyles, compileScripts),
      plugins.normal,
      own(collectStyles, compileRest, ...conventionPlugins(build)),
      plugins.post,
      own(loadPlugin(build), moduleFiles.plugin),
      build.options.plugins && assetMarksPlugin(context.sourceMaps),
    ],
  });
  let errors: RolldownLog[];
  let output: readonly (OutputChunk | OutputAsset)[] = [];
  try {
    output = (await bundler.generate(outputOptionsOf(linked, Object.keys(input).length, build))).output;
    // Rolldown would leave a missing package to the browser.
    errors = logs.filter(({ code }) => code === 'UNRESOLVED_IMPORT');
  } catch (error) {
    errors = (error as { errors?: RolldownLog[] }).errors ?? [error as RolldownLog];
  }
  moduleFiles.finish(await bundler.watchFiles, errors);
  await bundler.close();

  if (build.failures.length > 0) throw new AssetError(build.failures.flatMap(problemsOf));
  const problems = errors.slice(0, 10).map((error) => problemOfLog(error, build));
  // Compiled one by one, TypeScript files cannot know that what they pass on is only a type.
  const passesOnType = (error: RolldownLog): boolean => {
    const { location } = problemOfLog(error, build);
    return error.code === 'MISSING_EXPORT' && /\.[cm]?tsx?$/.test(location?.file ?? '') && isPassedOn(error, build);
  };
  if (errors.length > 0 && !shimMissingExports && errors.every(passesOnType))
    return bundle(input, linked, build, plugins, true);
  if (problems.length > 0) throw new AssetError(problems);
  const warnings = logs.filter(({ code = '' }) => !IGNORED_LOG.test(code)).map((log) => problemOfLog(log, build));
  context.effects.warnings.push(...warnings.filter(({ location }) => !isVendored(location?.file ?? '')));
  return {
    chunks: output.filter((file) => file.type === 'chunk'),
    assets: output.filter((file): file is OutputAsset => file.type === 'asset' && !file.fileName.endsWith('.map')),
    graph: moduleFiles.graph,
  };
}

function isPassedOn({ id = '', message }: RolldownLog, build: ModuleBuild): boolean {
  const name = /"([\w$]+)" is not exported/.exec(message)?.[1];
  return name !== undefined && listsExport(build.context.readFile(pathOf(id, build)), name);
}

function inputOptionsOf({ context, realRoot, define, options, settings, hasStubs }: ModuleBuild): InputOptions {
  const { conditions, mainFields, extensions = PACKAGE_ENDINGS, external } = settings;
  const { targets } = context.job.settings;
  return {
    cwd: realRoot,
    platform: 'browser',
    tsconfig: false,
    logLevel: 'warn',
    external,
    preserveEntrySignatures: 'strict',
    resolve: {
      extensions,
      mainFields,
      extensionAlias: {
        '.js': ['.js', '.ts', '.tsx'],
        '.jsx': ['.jsx', '.tsx'],
        '.mjs': ['.mjs', '.mts'],
        '.cjs': ['.cjs', '.cts'],
      },
      conditionNames: ['module', 'browser', context.debug ? 'development' : 'production', ...conditions],
    },
    transform: {
      define,
      inject: { ...settings.inject, ...injectionsOf(options, realRoot) },
      target: targets ? esbuildTargets(targets).target : 'es2022',
    },
    // Wrapping every module would keep the order too, at up to a quarter more bytes.
    experimental: { onDemandWrapping: true, attachDebugInfo: 'none', chunkOptimization: !hasStubs },
  };
}

function outputOptionsOf(linked: string, entries: number, build: ModuleBuild): OutputOptions {
  const { format, split = false, globalName } = build.options;
  return {
    dir: build.realRoot,
    format,
    name: globalName,
    exports: 'named',
    // Inside a function of its own a module stays strict, whatever it is merged with.
    strict: false,
    intro: format === 'esm' ? undefined : '"use strict";',
    codeSplitting: split && (entries > 1 || { groups: [SHARED_WITH_ENTRY] }),
    strictExecutionOrder: true,
    minify: false,
    sourcemap: build.context.sourceMaps && 'hidden',
    comments: { legal: true, annotation: true, jsdoc: false },
    sanitizeFileName: false,
    entryFileNames: ({ name }) => name.replace(/\[/g, '_'),
    chunkFileNames: ({ name, facadeModuleId, moduleIds }) => {
      const identity = [facadeModuleId ?? '', ...moduleIds].map((id) => nameOfId(id, build) + splitId(id)[1]);
      return `${linked}${safeStem(name)}.${tokenOf([name, identity])}.js`;
    },
    assetFileNames: ({ names: [name = 'asset'], source }) => {
      const { name: stem, ext } = posix.parse(name);
      return `${linked}${safeStem(stem)}.${digest(source).slice(0, 8)}${ext}`;
    },
  };
}

/** This tool's own hooks read through the recorder, and their errors keep their places and fixes. */
function asOwn(plugin: Plugin, build: ModuleBuild): Plugin {
  const hooks = Object.entries(plugin).map(([key, hook]) => {
    if (!hook?.handler) return [key, hook];
    async function handler(this: unknown, ...args: unknown[]): Promise<unknown> {
      try {
        return await unobserved(() => hook.handler.apply(this, args));
      } catch (error) {
        build.failures.push(error);
        throw error;
      }
    }
    return [key, { ...hook, handler }];
  });
  return Object.fromEntries(hooks);
}
