import type { Fragment } from '../../hunks/hunk.js';
import { hideHacks, isFragile, saysTheSame, showHacks } from '../../languages/css/vocabulary.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { AssetError } from '../../support/errors.js';
import { transform } from '../esbuild/transform.js';
import { esbuildTargets, lightningTargets, loadLightning, runLightning } from '../targets.js';

/** lightningcss takes a file if it gives back all that the file says; esbuild takes the others, and only removes space. */
export async function minifyStylesheet(text: string, context: StepContext): Promise<Fragment> {
  return (isFragile(text) ? undefined : await withLightning(text, context)) ?? withEsbuild(text, context);
}

async function withLightning(text: string, context: StepContext): Promise<Fragment | undefined> {
  const { targets } = context.job.settings;
  const { Features } = loadLightning();
  const syntax = targets
    ? { targets: lightningTargets(targets) }
    : { include: Features.MediaRangeSyntax | Features.HexAlphaColors };
  try {
    const { warnings, ...minified } = runLightning(text, context, { ...syntax, minify: true });
    return warnings.length === 0 && saysTheSame(text, minified.text, targets !== undefined) ? minified : undefined;
  } catch {
    return undefined;
  }
}

async function withEsbuild(text: string, context: StepContext): Promise<Fragment> {
  const { targets } = context.job.settings;
  const target = targets && esbuildTargets(targets).target;
  try {
    const { text: minified, map } = await transform(hideHacks(text), context, {
      target,
      loader: 'css',
      minifyWhitespace: true,
    });
    return { text: showHacks(minified), map };
  } catch (error) {
    if (!(error instanceof AssetError)) throw error;
    context.warn(`it is left unminified: ${error.problems[0]?.message}`, error.problems[0]?.location);
    return { text };
  }
}
