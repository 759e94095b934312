// CSS Modules, through the PostCSS plugins that define the format.

import { dirname, resolve } from 'node:path';
import postcss, { type AcceptedPlugin, type Root } from 'postcss';
import type { Hunk } from '../../hunks/hunk.js';
import type { Job } from '../../pipeline/job.js';
import { pathOfImport } from '../../pipeline/link-reference.js';
import { productOf } from '../../pipeline/product.js';
import { runStep } from '../../pipeline/step.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { digestOf } from '../../support/digest.js';
import { loadLibrary } from '../../support/packages.js';
import { inlineImports } from '../postcss/imports.js';
import { fragmentOf, processCss } from '../postcss/process.js';

type Names = Record<string, string>;

/** What a CSS Module imports, by file and then by placeholder, and what it exports. */
interface Interface {
  icssImports: Record<string, Names>;
  icssExports: Names;
}

interface IcssUtils {
  extractICSS(root: Root): Interface;
  replaceSymbols(root: Root, values: Names): void;
  replaceValueSymbols(text: string, values: Names): string;
}

const icss = (): IcssUtils => loadLibrary('icss-utils');
const pluginOf = (name: string, options?: object): AcceptedPlugin =>
  loadLibrary<(options?: object) => AcceptedPlugin>(`postcss-modules-${name}`)(options);

async function transform(plugins: AcceptedPlugin[], context: StepContext): ReturnType<typeof productOf> {
  const result = await processCss(postcss(plugins), context.hunk.text, context);
  return productOf(await fragmentOf(result, context), context);
}

/** What a scoped stylesheet imports is scoped too, so it has to be in place first. */
export async function withImportsInlined(source: Hunk, job: Job): Promise<Hunk> {
  if (!source.text.includes('@import')) return source;
  const { hunk } = await runStep(job, source, {
    label: 'imports',
    key: `inline imports ${job.aliasKey}`,
    run: (context) => transform([inlineImports(postcss, context)], context),
  });
  return hunk;
}

/** Gives a CSS Module's classes and keyframes names of their own, and makes the script that exports them. */
export async function scopeNames(source: Hunk, identity: string, job: Job): Promise<{ hunk: Hunk; script: string }> {
  const { hunk, facts } = await runStep<string>(job, source, {
    label: 'CSS Module',
    key: `css module ${identity} ${job.aliasKey}`,
    async run(context) {
      let script = '';
      const suffix = digestOf(identity).slice(0, 6);
      const plugins = [
        pluginOf('values'),
        pluginOf('local-by-default'),
        pluginOf('extract-imports'),
        pluginOf('scope', { generateScopedName: (name: string) => `${name}_${suffix}` }),
        {
          postcssPlugin: 'assetwright-exports',
          OnceExit(root: Root) {
            script = scriptOf(takeInterface(root, context.path ?? '', context));
          },
        },
      ];
      return { ...(await transform(plugins, context)), facts: script };
    },
  });
  return { hunk, script: facts };
}

/** Takes `:import` and `:export` out of the stylesheet, and fills in each `@value` that comes from another file. */
function takeInterface(root: Root, path: string, context: StepContext, importers: readonly string[] = []): Interface {
  const { icssImports, icssExports } = icss().extractICSS(root);
  const values: Names = {};
  for (const [specifier, names] of Object.entries(icssImports)) {
    const wanted = Object.entries(names).filter(([placeholder]) => placeholder.startsWith('i__const_'));
    if (wanted.length === 0) continue;
    const origin = { name: context.nameOf(path), path };
    const file = pathOfImport(specifier, origin, context) ?? resolve(dirname(path), specifier);
    if (importers.includes(file)) throw root.error(`@value imports go round in a circle, through ${specifier}`);
    const other = postcss([pluginOf('values')]).process(context.readFile(file), { from: file }).root;
    const { icssExports: defined } = takeInterface(other, file, context, [...importers, path]);
    for (const [placeholder, name] of wanted) {
      const value = defined[name];
      if (value === undefined) throw root.error(`${specifier} has no @value ${name}`);
      values[placeholder] = value;
    }
  }
  icss().replaceSymbols(root, values);
  const filled = Object.entries(icssExports).map(([name, text]) => [name, icss().replaceValueSymbols(text, values)]);
  return { icssImports, icssExports: Object.fromEntries(filled) };
}

const asModule = (specifier: string): string =>
  /\.module\.\w+$/.test(specifier) ? specifier : `${specifier}?composed`;

function scriptOf({ icssImports, icssExports }: Interface): string {
  const files = Object.entries(icssImports);
  const composed = new Map(
    files.flatMap(([, names], index) =>
      Object.entries(names).map(([placeholder, name]) => [placeholder, `composed${index}[${JSON.stringify(name)}]`]),
    ),
  );
  const expressionOf = (text: string): string =>
    text
      .split(' ')
      .map((word) => composed.get(word) ?? JSON.stringify(word))
      .join(' + " " + ');
  const exported = Object.entries(icssExports).map(([name, text], index) => ({
    key: JSON.stringify(name),
    variable: `name${index}`,
    value: expressionOf(text),
  }));
  const named = exported.filter(({ key }) => key !== '"default"');
  return [
    ...files.map(([specifier], index) => `import composed${index} from ${JSON.stringify(asModule(specifier))};`),
    ...exported.map(({ variable, value }) => `const ${variable} = ${value};`),
    `export default { ${exported.map(({ key, variable }) => `${key}: ${variable}`).join(', ')} };`,
    `export { ${named.map(({ key, variable }) => `${variable} as ${key}`).join(', ')} };`,
  ].join('\n');
}
