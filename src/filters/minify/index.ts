import { flag, oneOf } from '../../config/checking/shapes.js';
import { defineFilter, FINISHING } from '../define.js';

export const minify = defineFilter({
  name: 'minify',
  identity: 'minify',
  options: { engine: oneOf('esbuild', 'oxc'), rename: flag },
  create: (options) => ({
    ...FINISHING,
    accepts: (hunk, type) => hunk.type === type && (type === 'js' || type === 'css'),
    output: async (text, context) =>
      context.type === 'js'
        ? (await import('./script.js')).minifyScript(text, options, context)
        : (await import('./stylesheet.js')).minifyStylesheet(text, context),
  }),
});
