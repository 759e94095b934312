import { dottedName, listOf, oneOf, recordOf, text } from '../../config/checking/shapes.js';
import { COMPILING, defineFilter } from '../define.js';

export const modules = defineFilter({
  name: 'modules',
  identity: 'modules',
  options: { format: oneOf('iife', 'esm'), globalName: dottedName, external: listOf(text), define: recordOf(text) },
  create: (options) => ({
    ...COMPILING,
    produces: 'js',
    module: options.format === 'esm',
    emits: true,
    accepts: ({ type }) => /^(js|[jt]sx|[cm]?ts)$/.test(type),
    input: async (source, context) => (await import('./compile.js')).compileModules(source, context),
  }),
});
