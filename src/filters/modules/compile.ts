import { dirname, relative, resolve } from 'node:path';
import type { BuildOptions, Loader, Message, OutputFile, Plugin } from 'esbuild';
import { stylesheetOutputOf } from '../../bundles/plan.js';
import { trailingMapComment } from '../../hunks/edits.js';
import type { Fragment } from '../../hunks/hunk.js';
import { isRelative, splitUrl } from '../../languages/css/references.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { AssetError } from '../../support/errors.js';
import { problemsOfEsbuild } from '../../support/esbuild-messages.js';
import { loadEsbuild } from '../../support/packages.js';
import { decodePath, encodePath, extensionOf, realPathOf, toPosix } from '../../support/paths.js';
import { compilerOptionsFor } from '../esbuild/tsconfig.js';
import { esbuildTargets } from '../targets.js';
import { ModuleLookups } from './lookups.js';

const LOADERS: Readonly<Record<string, Loader>> = {
  js: 'js',
  mjs: 'js',
  cjs: 'js',
  jsx: 'jsx',
  ts: 'ts',
  mts: 'ts',
  cts: 'ts',
  tsx: 'tsx',
  json: 'json',
  css: 'css',
  txt: 'text',
  html: 'text',
};
const PICTURE = /^(svg|a?png|jpe?g|gif|webp|avif|ico)$/;

export async function compileModules(text: string, context: StepContext): Promise<Fragment | string> {
  context.uses('esbuild');
  if (!context.path)
    throw new AssetError({
      message: 'the modules filter needs a local file',
      location: { file: context.source },
      cure: 'Install the package from npm.',
    });
  const { root, options, job } = context;
  const compilerOptions = compilerOptionsFor(context);
  const lookups = new ModuleLookups(context, compilerOptions);
  try {
    const { outputFiles, metafile } = await loadEsbuild().build({
      ...(job.settings.targets ? esbuildTargets(job.settings.targets) : { target: 'es2022' }),
      ...wrapperOf(options),
      entryPoints: [context.path],
      absWorkingDir: root,
      outfile: 'bundle.js',
      bundle: true,
      write: false,
      metafile: true,
      charset: 'utf8',
      legalComments: 'eof',
      logLevel: 'silent',
      sourcemap: context.sourceMaps && 'external',
      tsconfigRaw: { compilerOptions },
      external: options.external as string[] | undefined,
      define: {
        'process.env.NODE_ENV': context.debug ? '"development"' : '"production"',
        ...(options.define as object),
      },
      plugins: [recordingPlugin(text, context.path, context)],
    });
    lookups.noteAll(metafile, realPathOf(root));
    const stylesheet = fragmentOf(outputFiles, 'bundle.css');
    if (stylesheet) context.effects.emitted.push({ role: 'tag', output: stylesheetOutputOf(''), made: stylesheet });
    return fragmentOf(outputFiles, 'bundle.js') ?? '';
  } catch (error) {
    for (const { text: message, location } of (error as { errors?: Message[] }).errors ?? []) {
      const specifier = /^Could not resolve (?:\w+\()?"(.*)"/.exec(message)?.[1];
      if (specifier && location) lookups.note(specifier, dirname(resolve(root, location.file)));
    }
    throw new AssetError(
      problemsOfEsbuild(error, undefined, 'Correct the code, or install the package that it imports.'),
    );
  }
}

/** Modules are strict. Inside a function of their own they stay so, whatever they are merged with. */
function wrapperOf({
  format,
  globalName,
}: StepContext['options']): Pick<BuildOptions, 'format' | 'globalName' | 'banner' | 'footer'> {
  if (format === 'esm') return { format: 'esm' };
  if (typeof globalName !== 'string')
    return { format: 'iife', banner: { js: '(function () {"use strict";' }, footer: { js: '})();' } };
  const names = globalName.split('.');
  const places = names.map(
    (_, index) => `${index === 0 && names.length === 1 ? 'var ' : 'this.'}${names.slice(0, index + 1).join('.')}`,
  );
  const parents = places
    .slice(0, -1)
    .map((place) => `${place} = ${place} || {};`)
    .join('');
  return {
    format: 'iife',
    globalName: '__exports',
    banner: { js: `${parents}${places.at(-1)} = (function () {"use strict";` },
    footer: { js: 'return __exports;})();' },
  };
}

function fragmentOf(files: readonly OutputFile[], name: string): Fragment | undefined {
  const [text, map] = [name, `${name}.map`].map((ending) => files.find(({ path }) => path.endsWith(ending))?.text);
  return text === undefined ? undefined : { text, map: map && JSON.parse(map) };
}

function recordingPlugin(entryText: string, entry: string, context: StepContext): Plugin {
  const realEntry = realPathOf(entry);
  return {
    name: 'assetwright',
    setup(build) {
      // Fonts and pictures are left to the link step, as references from the entry's folder.
      build.onResolve({ filter: /.*/ }, ({ kind, path, resolveDir }) => {
        if (kind !== 'url-token')
          return kind === 'import-rule' && !isRelative(path) ? { path, external: true } : undefined;
        if (!isRelative(path)) return { path, external: true };
        const [file, suffix] = splitUrl(path);
        const fromRoot = resolve(
          context.root,
          relative(realPathOf(context.root), resolve(resolveDir, decodePath(file))),
        );
        return { path: encodePath(toPosix(relative(dirname(entry), fromRoot))) + suffix, external: true };
      });
      build.onLoad({ filter: /.*/, namespace: 'file' }, ({ path }) => {
        const extension = extensionOf(path);
        if (PICTURE.test(extension)) return { contents: context.open(path).bytes, loader: 'dataurl' };
        const text = path === realEntry ? entryText : context.readFile(path);
        // A map that esbuild followed by itself would go unrecorded.
        return { contents: text.slice(0, trailingMapComment(text)?.start), loader: LOADERS[extension] ?? 'default' };
      });
    },
  };
}
