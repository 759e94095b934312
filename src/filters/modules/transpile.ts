// Compiles TypeScript, JSX and decorators file by file, each under its own tsconfig. Rolldown cannot lower standard decorators.

import type { Loader } from 'esbuild';
import type { Plugin, SourceDescription, TransformPluginContext } from 'rolldown';
import { type Fragment, MemoryHunk } from '../../hunks/hunk.js';
import type { Language } from '../../languages/js/parsers.js';
import { namesReact } from '../../languages/js/react.js';
import { mayHaveDecorators } from '../../languages/js/signs.js';
import type { Job } from '../../pipeline/job.js';
import { runStep } from '../../pipeline/step.js';
import { digestOf } from '../../support/digest.js';
import { isVendored } from '../../support/paths.js';
import { transform } from '../esbuild/transform.js';
import type { CompilerOptions } from '../esbuild/tsconfig.js';
import { IN_PACKAGE, type ModuleBuild, nameOfId, pathOf } from './build.js';

type BuildParts = Pick<ModuleBuild, 'compilerOptionsOf' | 'context' | 'maps' | 'realRoot' | 'settings'>;

const SCRIPT = /\.[cm]?([jt]sx?)(\?(?!.*\b(url|raw|inline|bytes|(shared)?worker)\b).*)?$/;

export const languageOf = (id: string): Language => (SCRIPT.exec(id)?.[1] ?? 'js') as Language;

/**
 * As in Vite, ordinary plugins get JavaScript. The second plugin runs after them, on what a plugin has kept for itself,
 * and on plain JavaScript, whose syntax may be a plugin's own until then.
 */
export function transpilePlugins(build: BuildParts): [first: Plugin, rest: Plugin] {
  const job = build.context.innerJob({});
  const exclude = [/^\0/, new RegExp(`${IN_PACKAGE.source}.*\\.[cm]?js$`)];
  const isFirst = (id: string): boolean => languageOf(id) !== 'js' && build.settings.compilesFirst(id);
  const pluginOf = (name: string, takes: (id: string) => boolean): Plugin => ({
    name,
    transform: {
      filter: { id: { include: SCRIPT, exclude } },
      handler(code, id) {
        return takes(id) ? transpile(code, id, job, build, this) : null;
      },
    },
  });
  return [pluginOf('assetwright:transpile', isFirst), pluginOf('assetwright:transpile-rest', (id) => !isFirst(id))];
}

async function transpile(
  code: string,
  id: string,
  job: Job,
  build: BuildParts,
  rolldown: TransformPluginContext,
): Promise<SourceDescription | null> {
  const name = nameOfId(id, build);
  const loader: Loader = languageOf(id);
  // Plain JavaScript goes through only for the compiler's warnings.
  const isNeeded = loader !== 'js' || mayHaveDecorators(code);
  if (!isNeeded && isVendored(name)) return null;
  const { paths: _paths, baseUrl: _baseUrl, ...own } = build.compilerOptionsOf(pathOf(id, build));
  const hasJsx = loader.endsWith('x');
  const compilerOptions = hasJsx ? { ...own, jsx: await jsxModeOf(code, id, own, rolldown) } : own;
  const { facts } = await runStep<Fragment | null>(job, new MemoryHunk(code, { origin: { name } }), {
    label: 'transpile',
    key: `transpile ${loader} ${digestOf(compilerOptions)}`,
    async run(context) {
      const options = {
        loader,
        target: 'es2022',
        sourcemap: isNeeded && 'external',
        tsconfigRaw: { compilerOptions },
        supported: { 'import-attributes': true, 'import-assertions': true },
      } as const;
      const result = await transform(code, context, options, true);
      return { facts: isNeeded ? result : null };
    },
  });
  if (!facts) return null;
  if (facts.map) build.maps.set(id, facts.map);
  const map = build.context.sourceMaps ? JSON.stringify({ ...facts.map, sources: [id] }) : null;
  // Imports are hoisted, so at the end it works as well, and moves no line.
  const injected = hasJsx ? (build.settings.jsxInject ?? '') : '';
  return { code: facts.text + injected, map, moduleType: 'js' };
}

/** The automatic runtime, unless the tsconfig or the file asks for a factory, or that runtime is not installed. */
async function jsxModeOf(
  code: string,
  id: string,
  options: CompilerOptions,
  rolldown: TransformPluginContext,
): Promise<CompilerOptions['jsx']> {
  if (options.jsx === 'react-jsxdev') return 'react-jsx';
  if (options.jsx === 'react' || options.jsx === 'react-jsx') return options.jsx;
  if (options.jsxImportSource || /@jsxImportSource\s/.test(code)) return 'react-jsx';
  if (options.jsxFactory || /@jsx\s/.test(code) || namesReact(code, languageOf(id))) return 'react';
  const runtime = await rolldown.resolve('react/jsx-runtime', id);
  return runtime ? 'react-jsx' : 'react';
}
