import type { Loader } from 'esbuild';
import { extensionOf } from '../../support/paths.js';
import { lower } from '../compilers/lower.js';
import { esbuildTargets } from '../compilers/targets.js';
import { compilerOptionsFor } from '../compilers/tsconfig.js';
import type { Builtin } from '../tool.js';

const LOADERS: Readonly<Record<string, Loader>> = { ts: 'ts', mts: 'ts', cts: 'ts', tsx: 'tsx', jsx: 'jsx' };

export default {
  selfContained: true,
  // Plain scripts beside the TypeScript pass untouched, unless `js` asks for them.
  accepts: ({ origin, type }, _, { js }) => extensionOf(origin.name) in LOADERS || (js === true && type === 'js'),
  transform(text, context) {
    const { targets } = context.job.settings;
    const { paths: _paths, baseUrl: _baseUrl, ...compilerOptions } = compilerOptionsFor(context);
    const loader = LOADERS[extensionOf(context.source)] ?? 'jsx';
    if (/^(preserve|react-native)$/.test(compilerOptions.jsx ?? '')) compilerOptions.jsx = 'react';
    // No browser has decorators yet, so even without targets the newest syntax is lowered.
    const syntax = targets ? esbuildTargets(targets) : { target: context.options.js ? 'es2015' : 'es2022' };
    return lower(text, context, { ...syntax, loader, tsconfigRaw: { compilerOptions } });
  },
} satisfies Builtin;
