import type { TransformOptions } from 'esbuild';
import type { Fragment } from '../../hunks/hunk.js';
import { mayDeclareHelpers, withHelpersHidden } from '../../languages/js/hide-helpers.js';
import { chainMaps } from '../../pipeline/product.js';
import type { StepContext } from '../../pipeline/step-context.js';
import type { Problem } from '../../support/errors.js';
import { AssetError, problemsOf } from '../../support/errors.js';
import { transform } from './transform.js';

/** Compiles a classic script for older browsers. esbuild declares its helpers at the top level, so they are then hidden. */
export async function lower(text: string, context: StepContext, options: TransformOptions): Promise<Fragment> {
  await refuseEarly(text, context, options);
  const lowered = await transform(text, context, options, options.loader !== undefined);
  if (!mayDeclareHelpers(lowered.text)) return lowered;
  const unlowered = await transform(text, context, { ...options, target: 'esnext', supported: {}, sourcemap: false });
  const edited = withHelpersHidden(lowered.text, text, unlowered.text);
  if (!edited) return lowered;
  const map = lowered.map && {
    version: 3,
    sources: [context.source],
    names: [],
    mappings: edited.generateMap({ hires: 'boundary' }).mappings,
  };
  return { text: edited.toString(), map: await chainMaps(map, lowered.map) };
}

/**
 * esbuild reports each use of what it cannot lower, with the whole line. For a minified file that is gigabytes,
 * so such a file is tried with short lines first.
 */
async function refuseEarly(text: string, context: StepContext, options: TransformOptions): Promise<void> {
  const syntax = { target: options.target, supported: options.supported, sourcemap: false };
  const takesEs2015 = (): Promise<boolean> =>
    transform('const a = class {}, b = (c = 1, ...d) => 0', context, syntax).then(Boolean, () => false);
  if (!hasLongLine(text) || (await takesEs2015())) return;
  const { text: spread } = await transform(text, context, {
    ...options,
    target: 'esnext',
    supported: {},
    sourcemap: false,
    lineLimit: 120,
  });
  await transform(spread, context, syntax).catch((error) => {
    const [{ location, ...problem }] = problemsOf(error) as [Problem];
    const excerpt = location?.lineText?.trim().slice(0, 80);
    throw new AssetError({
      ...problem,
      message: `${problem.message}, as in: ${excerpt}`,
      location: { file: context.source },
    });
  });
}

function hasLongLine(text: string): boolean {
  for (let at = 0, end = 0; end >= 0; at = end + 1) {
    end = text.indexOf('\n', at);
    if ((end < 0 ? text.length : end) - at > 5000) return true;
  }
  return false;
}
