import { COMPILING, defineFilter } from '../define.js';
import { hotStubOf } from './hot-stub.js';
import type { ModuleOptions } from './options.js';
import { MODULE_OPTIONS } from './options.js';

export const modules = defineFilter({
  name: 'modules',
  identity: 'modules',
  options: MODULE_OPTIONS,
  create(given, { at, hotUrl }) {
    // In one order, so that equal options make one filter however they were written.
    const options: ModuleOptions = Object.fromEntries(
      Object.entries({ format: given.split ? 'esm' : 'iife', ...given }).sort(),
    );
    if (options.split && options.format !== 'esm')
      at.error('"split" needs the format "esm"', 'Only modules can import chunks. Remove one of the two.');
    const isHot = hotUrl !== undefined && options.format === 'esm';
    return {
      ...COMPILING,
      options: isHot ? { ...options, hotUrl } : options,
      produces: 'js',
      module: options.format === 'esm',
      emits: true,
      cachesItself: true,
      splits: options.split && !isHot,
      accepts: ({ type }) => /^(js|[jt]sx|[cm]?ts)$/.test(type),
      async input(_, context) {
        // Vite reads the file itself, so it cannot serve one that another filter has changed.
        const isServable = context.path !== undefined && context.hunk.history.length === 0;
        if (isHot && isServable) return hotStubOf(hotUrl, context.source, context.job.output);
        return (await import('./entry.js')).bundleEntry(options, context);
      },
    };
  },
});
