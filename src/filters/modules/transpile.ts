// Compiles TypeScript, JSX and decorators file by file, each under its own tsconfig. Rolldown cannot lower standard decorators.

import type { Loader } from 'esbuild';
import type { Plugin, TransformPluginContext } from 'rolldown';
import { type Fragment, MemoryHunk } from '../../hunks/hunk.js';
import { parseModule, walk } from '../../languages/js/syntax.js';
import { runStep } from '../../pipeline/step.js';
import { digestOf } from '../../support/digest.js';
import { isVendored } from '../../support/paths.js';
import { transform } from '../esbuild/transform.js';
import type { CompilerOptions } from '../esbuild/tsconfig.js';
import { IN_PACKAGE, type ModuleBuild, nameOfId, pathOf } from './build.js';

const SCRIPT = /\.[cm]?([jt]sx?)(\?(?!.*\b(url|raw|inline|bytes|(shared)?worker)\b).*)?$/;
const DECORATOR = /^\s*(export\s+)?@[\w$(]|\baccessor\s+[\w$#]/m;

export const languageOf = (id: string): 'js' | 'jsx' | 'ts' | 'tsx' => (SCRIPT.exec(id)?.[1] ?? 'js') as 'js';

export function transpilePlugin(build: ModuleBuild): Plugin {
  const job = build.context.innerJob({});
  return {
    name: 'assetwright:transpile',
    transform: {
      filter: { id: { include: SCRIPT, exclude: [/^\0/, new RegExp(`${IN_PACKAGE.source}.*\\.[cm]?js$`)] } },
      async handler(code, id) {
        const name = nameOfId(id, build);
        const loader: Loader = languageOf(id);
        // Plain JavaScript goes through only for the compiler's warnings.
        const isNeeded = loader !== 'js' || DECORATOR.test(code);
        if (!isNeeded && (isVendored(name) || name.endsWith('.min.js'))) return null;
        const { paths: _paths, baseUrl: _baseUrl, ...own } = build.compilerOptionsOf(pathOf(id, build));
        const compilerOptions = loader.endsWith('x') ? { ...own, jsx: await jsxModeOf(code, id, own, this) } : own;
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
        return { code: facts.text, map, moduleType: 'js' };
      },
    },
  };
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
  if (options.jsxFactory || /@jsx\s/.test(code) || namesReact(code, id)) return 'react';
  const runtime = await rolldown.resolve('react/jsx-runtime', id);
  return runtime ? 'react-jsx' : 'react';
}

/** Whether a file has a `React` of its own, or uses a global one. A type such as `React.FC` is neither. */
function namesReact(code: string, id: string): boolean {
  let found = false;
  let hasOwnDom = false;
  let usesDom = false;
  if (!code.includes('React')) return false;
  walk(parseModule(code, languageOf(id)), (node) => {
    if (node.type === 'ImportDeclaration' && node.importKind !== 'type') {
      found ||= node.specifiers.some(({ local }) => local.name === 'React');
      hasOwnDom ||= node.specifiers.some(({ local }) => local.name === 'ReactDOM');
    }
    const used =
      node.type === 'MemberExpression' ? [node.object] : node.type === 'VariableDeclarator' ? [node.id, node.init] : [];
    found ||= used.some((each) => each?.type === 'Identifier' && each.name === 'React');
    usesDom ||= used.some((each) => each?.type === 'Identifier' && each.name === 'ReactDOM');
  });
  return found || (usesDom && !hasOwnDom);
}
