import type { Fragment } from '../../hunks/hunk.js';
import { isFragile, saysTheSame } from '../../languages/css/vocabulary.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { AssetError } from '../../support/errors.js';
import { transform } from '../esbuild/transform.js';
import { esbuildTargets, lightningTargets, loadLightning } from '../targets.js';

/** lightningcss takes a file if it gives back all that the file says; esbuild takes the others, and only removes space. */
export async function minifyStylesheet(text: string, context: StepContext): Promise<Fragment> {
  return (isFragile(text) ? undefined : await withLightning(text, context)) ?? withEsbuild(text, context);
}

async function withLightning(text: string, context: StepContext): Promise<Fragment | undefined> {
  context.uses('lightningcss');
  const { targets } = context.job.settings;
  const { transform: lightning, Features } = loadLightning();
  const syntax = targets
    ? { targets: lightningTargets(targets) }
    : { include: Features.MediaRangeSyntax | Features.HexAlphaColors };
  try {
    const { code, map, warnings } = lightning({
      ...syntax,
      filename: 'sheet.css',
      code: Buffer.from(text),
      minify: true,
      sourceMap: context.sourceMaps,
    });
    const minified = code.toString();
    if (warnings.length > 0 || !saysTheSame(text, minified, targets !== undefined)) return undefined;
    return {
      text: minified,
      map: map
        ? { ...JSON.parse(map.toString()), sourceRoot: undefined, sources: [context.source], sourcesContent: undefined }
        : undefined,
    };
  } catch {
    return undefined;
  }
}

async function withEsbuild(text: string, context: StepContext): Promise<Fragment> {
  const { targets } = context.job.settings;
  const target = targets && esbuildTargets(targets).target;
  try {
    const { text: minified, map } = await transform(text, context, { target, loader: 'css', minifyWhitespace: true });
    // esbuild respells the `\9` hack as an escaped tab, which is the same to every browser but the ones that it is for.
    return { text: minified.replace(/\\\t(?=[;}!])/g, '\\9'), map };
  } catch (error) {
    if (!(error instanceof AssetError)) throw error;
    context.warn(`it is left unminified: ${error.problems[0]?.message}`, error.problems[0]?.location);
    return { text };
  }
}
