import type { Fragment } from '../../hunks/hunk.js';
import { minifyCss } from '../../languages/css/minify.js';
import { chainMaps } from '../../pipeline/product.js';
import type { StepContext } from '../../pipeline/step-context.js';

export async function minifyStylesheet(text: string, context: StepContext): Promise<Fragment> {
  const { targets } = context.job.settings;
  const lowered = targets && (await (await import('./lower-css.js')).lowerCss(text, targets, context));
  const source = lowered?.text ?? text;
  const minified = minifyCss(source);
  if (!context.sourceMaps) return { text: minified.text };
  const { mapOfOffsets } = await import('../../hunks/source-map.js');
  const map = mapOfOffsets(source, minified.text, minified.offsets, context.source);
  return { text: minified.text, map: await chainMaps(map, lowered?.map) };
}
