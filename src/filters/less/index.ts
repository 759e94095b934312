import { flag, texts } from '../../config/checking/shapes.js';
import { atStage, COMPILING, defineFilter } from '../define.js';

export const less = defineFilter({
  name: 'less',
  identity: 'less',
  options: { loadPaths: texts, asOutput: flag },
  create: ({ asOutput }) => ({
    ...COMPILING,
    produces: 'css',
    accepts: ({ origin }) => asOutput === true || !/\.(css|s[ac]ss|js)$/i.test(origin.name),
    ...atStage(asOutput ? 'output' : 'input', async (text, context) =>
      (await import('./compile.js')).compileLess(text, context),
    ),
  }),
});
