import { amount, anyText, either, flag, oneOf, recordOf, texts } from '../../config/checking/shapes.js';
import { atStage, COMPILING, defineFilter } from '../define.js';

const variables = recordOf(either(anyText, amount, flag));

export const less = defineFilter({
  name: 'less',
  identity: 'less',
  options: {
    loadPaths: texts,
    asOutput: flag,
    math: oneOf('always', 'parens-division', 'parens', 'strict'),
    modifyVars: variables,
    globalVars: variables,
    rewriteUrls: oneOf('off', 'local', 'all', true, false),
    javascriptEnabled: flag,
    strictUnits: flag,
  },
  create: ({ asOutput, loadPaths: _, rewriteUrls, ...options }) => ({
    ...COMPILING,
    produces: 'css',
    accepts: ({ origin }) => asOutput === true || !/\.(css|s[ac]ss|js)$/i.test(origin.name),
    ...atStage(asOutput ? 'output' : 'input', async (text, context) =>
      (await import('./compile.js')).compileLess(
        text,
        { ...options, rewriteUrls: rewriteUrls === true ? 'all' : rewriteUrls || 'off' },
        context,
      ),
    ),
  }),
});
