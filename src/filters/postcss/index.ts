import { anything, listOf } from '../../config/checking/shapes.js';
import { atStage, defineFilter } from '../define.js';

export const postcss = defineFilter({
  name: 'postcss',
  options: { plugins: listOf(anything) },
  create: (_, { stage }) => ({
    piecewise: true,
    reachesEmitted: true,
    maxDebugLevel: true,
    accepts: (_hunk, type) => type === 'css',
    ...atStage(stage, async (text, context) => (await import('./compile.js')).runPostcss(text, context)),
  }),
});
