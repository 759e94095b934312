import type { FilterUse } from './definitions.js';
import {
  amount,
  anyText,
  anything,
  callable,
  debugLevel,
  either,
  type Fields,
  flag,
  listOf,
  matching,
  oneOf,
  recordOf,
  type Shape,
  size,
  text,
  texts,
} from './shapes.js';
import type { DebugLevel } from './types.js';

/** What planning must know of a built-in filter without loading it. */
export interface FilterTraits {
  options: Fields;
  required?: readonly string[];
  /** `listed` runs on each file where the list puts it: as an input filter, unless an output filter comes first. */
  stage: FilterUse['stages'][number] | 'listed';
  maxDebugLevel: DebugLevel;
  produces?: 'js' | 'css';
  /** Whether two uses with different options are two filters. Otherwise the one nearest the leaf wins. */
  repeatable?: boolean;
}

const regExp: Shape<RegExp> = { expects: 'a regular expression', fits: (value) => value instanceof RegExp };
const dottedName = matching(/^[A-Za-z_$][\w$]*(\.[A-Za-z_$][\w$]*)*$/, 'a JavaScript name such as "App.templates"');

const sass: FilterTraits = {
  options: { loadPaths: texts, style: oneOf('expanded', 'compressed', 'nested', 'compact'), asOutput: flag },
  stage: 'input',
  maxDebugLevel: true,
  produces: 'css',
};

export const BUILTIN_FILTERS: Readonly<Record<string, FilterTraits>> = {
  minify: { options: { engine: oneOf('esbuild', 'oxc'), rename: flag }, stage: 'output', maxDebugLevel: false },
  typescript: { options: { js: flag }, stage: 'input', maxDebugLevel: true, produces: 'js' },
  modules: {
    options: { format: oneOf('iife', 'esm'), globalName: dottedName, external: listOf(text), define: recordOf(text) },
    stage: 'input',
    maxDebugLevel: true,
    produces: 'js',
  },
  scss: sass,
  sass,
  less: { options: { loadPaths: texts, asOutput: flag }, stage: 'input', maxDebugLevel: true, produces: 'css' },
  postcss: { options: { plugins: listOf(anything) }, stage: 'listed', maxDebugLevel: true, repeatable: true },
  autoprefixer: { options: { targets: texts }, stage: 'output', maxDebugLevel: true },
  cssrewrite: {
    options: { replace: either(recordOf(anyText), callable()) },
    stage: 'link',
    maxDebugLevel: 'merge',
    repeatable: true,
  },
  datauri: { options: { maxSize: size }, stage: 'link', maxDebugLevel: false },
  replace: {
    options: { pattern: either(text, regExp), with: anyText, regex: flag },
    required: ['pattern', 'with'],
    stage: 'listed',
    maxDebugLevel: true,
    repeatable: true,
  },
  jst: {
    options: { namespace: dottedName, compiler: either(dottedName, oneOf(false)), bare: flag, separator: text },
    stage: 'concat',
    maxDebugLevel: true,
    produces: 'js',
  },
  command: {
    options: {
      args: listOf(anyText),
      stage: oneOf('input', 'output'),
      env: either(texts, recordOf(anyText)),
      timeout: amount,
      maxDebugLevel: debugLevel,
    },
    required: ['args'],
    stage: 'listed',
    maxDebugLevel: true,
    repeatable: true,
  },
  jsonright: { options: {}, stage: 'input', maxDebugLevel: true },
};
