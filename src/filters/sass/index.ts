import { flag, oneOf, texts } from '../../config/checking/shapes.js';
import { atStage, COMPILING, defineFilter } from '../define.js';

const declare = <Name extends 'scss' | 'sass'>(name: Name) =>
  defineFilter({
    name,
    identity: 'scss',
    options: { loadPaths: texts, style: oneOf('expanded', 'compressed', 'nested', 'compact'), asOutput: flag },
    create: ({ asOutput, ...options }) => ({
      ...COMPILING,
      produces: 'css',
      // Plain CSS beside the Sass passes untouched: Sass would read some of it differently.
      accepts: ({ origin }) => asOutput === true || !/\.(css|less|js)$/i.test(origin.name),
      ...atStage(asOutput ? 'output' : 'input', async (text, context) =>
        (await import('./compile.js')).compileSass(text, { name, ...options }, context),
      ),
    }),
  });

export const scss = declare('scss');
export const sass = declare('sass');
