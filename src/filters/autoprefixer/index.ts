import { texts } from '../../config/checking/shapes.js';
import { defineFilter, FINISHING } from '../define.js';

export const autoprefixer = defineFilter({
  name: 'autoprefixer',
  identity: 'autoprefixer',
  options: { targets: texts },
  create(options, { browsers }) {
    const targets = browsers(options.targets);
    return {
      ...FINISHING,
      maxDebugLevel: true,
      options: { targets },
      accepts: ({ type }) => type === 'css',
      output: async (text, context) => (await import('./prefix.js')).addPrefixes(text, targets, context),
    };
  },
});
