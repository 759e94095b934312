import type { ValuesOf } from '../../config/checking/shapes.js';
import {
  anything,
  dottedName,
  flag,
  listOf,
  oneOf,
  recordOf,
  size,
  text,
  texts,
} from '../../config/checking/shapes.js';

export const MODULE_OPTIONS = {
  format: oneOf('iife', 'esm'),
  split: flag,
  globalName: dottedName,
  external: listOf(text),
  define: recordOf(text),
  alias: recordOf(text),
  plugins: listOf(anything),
  inlineLimit: size,
  loadPaths: texts,
};

export type ModuleOptions = ValuesOf<typeof MODULE_OPTIONS>;
