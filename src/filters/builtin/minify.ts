import { minifyScript } from '../compilers/minify-script.js';
import { minifyStylesheet } from '../compilers/minify-stylesheet.js';
import type { Builtin } from '../tool.js';

export default {
  piecewise: true,
  selfContained: true,
  keepsType: true,
  keepsSealed: true,
  accepts: (hunk, type) => hunk.type === type && (type === 'js' || type === 'css'),
  transform: (text, context) => (context.type === 'js' ? minifyScript : minifyStylesheet)(text, context),
} satisfies Builtin;
