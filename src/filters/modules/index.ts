import { COMPILING, defineFilter } from '../define.js';
import type { ModuleOptions } from './options.js';
import { MODULE_OPTIONS } from './options.js';

export const modules = defineFilter({
  name: 'modules',
  identity: 'modules',
  options: MODULE_OPTIONS,
  create(given, { at }) {
    // In one order, so that equal options make one filter however they were written.
    const options: ModuleOptions = Object.fromEntries(
      Object.entries({ format: given.split ? 'esm' : 'iife', ...given }).sort(),
    );
    if (options.split && options.format !== 'esm')
      at.error('"split" needs the format "esm"', 'Only modules can import chunks. Remove one of the two.');
    return {
      ...COMPILING,
      options,
      produces: 'js',
      module: options.format === 'esm',
      emits: true,
      cachesItself: true,
      splits: options.split,
      accepts: ({ type }) => /^(js|[jt]sx|[cm]?ts)$/.test(type),
      input: async (_, context) => (await import('./entry.js')).bundleEntry(options, context),
    };
  },
});
