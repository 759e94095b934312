import { resolve } from 'node:path';
import type { Result } from 'postcss';
import { glob } from '../../cache/glob.js';
import { MISSING } from '../../cache/snapshot.js';
import type { Fragment } from '../../hunks/hunk.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { loadPeer } from '../../support/packages.js';
import { typeOf } from '../../support/paths.js';
import { inlineImports } from './imports.js';
import { fragmentOf, processCss } from './process.js';
import { findConfigFile, loadSetup } from './setup.js';
import { guardTailwind, namesOfPlugins, reloadModuleConfigs, TAILWIND_4, tailwindVersionOf } from './tailwind.js';

/** The sources that this process has given to plugins, which keep what they learn for as long as it lives. */
const processed = new Set<string>();

/** For a stylesheet that a script imports: the bundle's own plugins, or the project's config if it has one. */
export async function runPostcssIfSetUp(context: StepContext): Promise<Fragment | undefined> {
  const file = findConfigFile(context);
  if (!file && !context.options.plugins) return undefined;
  if (!file || context.recorder.note('peer', 'postcss') !== MISSING) return runPostcss(context.hunk.text, context);
  const cure = 'Install it: npm install --save-dev postcss';
  context.warn(
    'this config is not applied, since the package postcss is not installed',
    { file: context.nameOf(file) },
    cure,
  );
  return undefined;
}

export async function runPostcss(text: string, context: StepContext): Promise<Fragment> {
  context.recorder.note('peer', 'postcss');
  context.recorder.note('cwd', '');
  const postcss = loadPeer<typeof import('postcss').default>(context.root, 'the postcss filter', 'postcss');
  const source = context.path ?? context.source;
  if (processed.has(source)) context.recorder.note('process', '');
  processed.add(source);
  // Many plugins read the project's browserslist once, and none reports it.
  for (const name of ['.browserslistrc', 'browserslist', 'package.json']) context.dependsOn(name);
  const result = await context.observeInMode(async () => {
    const { plugins, options } = await loadSetup(context);
    const processor = postcss(plugins);
    const tailwind = tailwindVersionOf(processor);
    const readsImports = tailwind === 4 || namesOfPlugins(processor).includes('postcss-import');
    const needsImports = context.job.aliases !== undefined || tailwind === 3;
    if (needsImports && !readsImports && !options.parser && !options.syntax)
      processor.plugins.unshift(inlineImports(postcss, context));
    const guard = guardTailwind(processor, text, context);
    if (tailwind === 3) reloadModuleConfigs();
    return processCss(processor, text + guard, context, options);
  });
  noteMessages(result, context);
  return fragmentOf(result, context);
}

function noteMessages(result: Result, context: StepContext): void {
  const { recorder } = context;
  for (const { type, plugin, file, dir, glob: pattern = '**/*' } of result.messages) {
    if (type === 'dependency' && (typeOf(file) === 'css' || !recorder.snapshot.isOwn(resolve(file), false)))
      context.dependsOn(resolve(file));
    if (type !== 'dir-dependency' || recorder.snapshot.isOwn(resolve(dir), true)) continue;
    const names = glob(recorder, resolve(dir), pattern, 'listing');
    // Tailwind 4 names each file that it read, and passes over many that its globs match.
    if (plugin !== TAILWIND_4) for (const name of names) context.dependsOn(resolve(dir, name));
  }
  for (const warning of result.warnings()) context.warn(warning.text);
}
