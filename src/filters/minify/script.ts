import type { Fragment } from '../../hunks/hunk.js';
import { readsNames, unusedSyntax } from '../../languages/js/signs.js';
import { chainMaps } from '../../pipeline/product.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { AssetError, locateOffset } from '../../support/errors.js';
import { loadPeer } from '../../support/packages.js';
import { transform } from '../esbuild/transform.js';
import { esbuildTargets } from '../targets.js';

export async function minifyScript(
  text: string,
  options: { engine?: string; rename?: boolean },
  context: StepContext,
): Promise<Fragment> {
  const rename = options.rename ?? !readsNames(text);
  const { targets } = context.job.settings;
  const lowered =
    targets && (await (await import('../esbuild/lower.js')).lower(text, context, esbuildTargets(targets)));
  const minify = options.engine === 'oxc' ? withOxc : withEsbuild;
  const minified = await minify(lowered?.text ?? text, rename, context);
  return { text: minified.text, map: await chainMaps(minified.map, lowered?.map) };
}

function withEsbuild(text: string, rename: boolean, context: StepContext): Promise<Fragment> {
  const { targets } = context.job.settings;
  const syntax = targets
    ? esbuildTargets(targets)
    : { supported: Object.fromEntries(unusedSyntax(text).map((feature) => [feature, false])) };
  // Rewriting syntax also drops the names of function expressions, so it goes with renaming.
  return transform(text, context, {
    ...syntax,
    minifyWhitespace: true,
    minifyIdentifiers: rename,
    minifySyntax: rename,
  });
}

async function withOxc(text: string, rename: boolean, context: StepContext): Promise<Fragment> {
  context.recorder.note('peer', 'oxc-minify');
  const oxc = loadPeer<typeof import('oxc-minify')>(context.root, "minify (with engine 'oxc')", 'oxc-minify');
  const { code, map, errors } = await oxc.minify('script.js', text, {
    module: context.job.module,
    compress: rename && { target: 'es2015', dropDebugger: false },
    mangle: rename && { toplevel: false },
    codegen: { removeWhitespace: true, legalComments: 'inline' },
    sourcemap: context.sourceMaps,
  });
  const [error] = errors.filter(({ severity }) => String(severity) === 'Error');
  if (!error) return { text: code, map: map && { ...map, sources: [context.source], sourcesContent: undefined } };
  const offset = Buffer.from(text).toString('utf8', 0, error.labels[0]?.start ?? 0).length;
  throw new AssetError({
    message: error.message,
    location: locateOffset(context.source, text, offset),
    cure: 'Correct the code at this place.',
  });
}
