import { autoprefixer } from './autoprefixer/index.js';
import { command } from './command.js';
import { cssrewrite } from './cssrewrite.js';
import { datauri } from './datauri.js';
import { jsonright } from './jsonright.js';
import { jst } from './jst.js';
import { less } from './less/index.js';
import { lightningcss } from './lightningcss.js';
import { minify } from './minify/index.js';
import { modules } from './modules/index.js';
import { postcss } from './postcss/index.js';
import { replace } from './replace.js';
import { sass, scss } from './sass/index.js';
import { typescript } from './typescript.js';

export const BUILTIN_FILTERS = [
  minify,
  typescript,
  modules,
  scss,
  sass,
  less,
  postcss,
  autoprefixer,
  lightningcss,
  cssrewrite,
  datauri,
  replace,
  jst,
  command,
  jsonright,
] as const;
