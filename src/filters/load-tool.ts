import type { FilterUse } from '../config/definitions.js';
import { type Builtin, type Tool, toolOfCustom } from './tool.js';

const BUILTINS: Readonly<Record<string, () => Promise<{ default: Builtin }>>> = {
  autoprefixer: () => import('./builtin/autoprefixer.js'),
  command: () => import('./builtin/command.js'),
  cssrewrite: () => import('./builtin/cssrewrite.js'),
  datauri: () => import('./builtin/datauri.js'),
  jsonright: () => import('./builtin/jsonright.js'),
  jst: () => import('./builtin/jst.js'),
  less: () => import('./builtin/less.js'),
  minify: () => import('./builtin/minify.js'),
  modules: () => import('./builtin/modules.js'),
  postcss: () => import('./builtin/postcss.js'),
  replace: () => import('./builtin/replace.js'),
  sass: () => import('./builtin/sass.js'),
  scss: () => import('./builtin/sass.js'),
  typescript: () => import('./builtin/typescript.js'),
};

export async function loadTool({ name, identity, key, options, produces, stages, custom }: FilterUse): Promise<Tool> {
  if (custom) return toolOfCustom(custom, identity, key);
  const { transform, concat, ...traits } = (await BUILTINS[name]?.())?.default ?? {};
  const [input, output] = (['input', 'output'] as const).map((stage) =>
    stages.includes(stage) ? transform : undefined,
  );
  // A compiler that runs at the output stage is there to see all the sources at once.
  const piecewise = traits.piecewise && !options.asOutput && options.stage !== 'output';
  return {
    ...traits,
    name,
    identity,
    key,
    options: { ...options, name },
    produces,
    piecewise,
    hooks: { input, concat, output },
  };
}
