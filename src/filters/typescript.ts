import type { Loader } from 'esbuild';
import { flag } from '../config/checking/shapes.js';
import { extensionOf } from '../support/paths.js';
import { COMPILING, defineFilter } from './define.js';
import { compilerOptionsFor } from './esbuild/tsconfig.js';
import { esbuildTargets } from './targets.js';

const LOADERS: Readonly<Record<string, Loader>> = { ts: 'ts', mts: 'ts', cts: 'ts', tsx: 'tsx', jsx: 'jsx' };

export const typescript = defineFilter({
  name: 'typescript',
  identity: 'typescript',
  options: { js: flag },
  create: ({ js }) => ({
    ...COMPILING,
    produces: 'js',
    // Plain scripts beside the TypeScript pass untouched, unless `js` asks for them.
    accepts: ({ origin, type }) => extensionOf(origin.name) in LOADERS || (js === true && type === 'js'),
    async input(text, context) {
      const { targets } = context.job.settings;
      const { paths: _paths, baseUrl: _baseUrl, ...compilerOptions } = compilerOptionsFor(context);
      const loader = LOADERS[extensionOf(context.source)] ?? 'jsx';
      if (/^(preserve|react-native)$/.test(compilerOptions.jsx ?? '')) compilerOptions.jsx = 'react';
      // No browser has decorators yet, so even without targets the newest syntax is lowered.
      const syntax = targets ? esbuildTargets(targets) : { target: js ? 'es2015' : 'es2022' };
      return (await import('./esbuild/lower.js')).lower(text, context, {
        ...syntax,
        loader,
        tsconfigRaw: { compilerOptions },
      });
    },
  }),
});
