import { resolve } from 'node:path';
import type { CssSyntaxError, Result } from 'postcss';
import { glob } from '../../cache/glob.js';
import type { Fragment } from '../../hunks/hunk.js';
import { rebasePartialUrls } from '../../pipeline/partial-urls.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { AssetError, locateLine } from '../../support/errors.js';
import { loadPeer } from '../../support/packages.js';
import { typeOf } from '../../support/paths.js';
import { loadSetup } from './setup.js';
import { guardTailwind, TAILWIND_4 } from './tailwind.js';

/** The sources that this process has given to plugins, which keep what they learn for as long as it lives. */
const processed = new Set<string>();

export async function runPostcss(text: string, context: StepContext): Promise<Fragment> {
  context.recorder.note('peer', 'postcss');
  context.recorder.note('cwd', '');
  const postcss = loadPeer<typeof import('postcss').default>(context.root, 'postcss', 'postcss');
  const source = context.path ?? context.source;
  if (processed.has(source)) context.recorder.note('process', '');
  processed.add(source);
  // Many plugins read the project's browserslist once, and none reports it.
  for (const name of ['.browserslistrc', 'browserslist', 'package.json']) context.dependsOn(name);
  try {
    const result = await context.observe(async () => {
      const { plugins, options } = await loadSetup(context);
      const processor = postcss(plugins);
      const guard = guardTailwind(processor, context);
      return await processor.process(text + guard, {
        ...options,
        from: context.path,
        to: context.path,
        // The map also tells which imported file wrote each url().
        map: { inline: false, annotation: false, prev: false, absolute: true },
      });
    });
    noteMessages(result, context);
    return await rebasePartialUrls(result.css, result.map && JSON.parse(result.map.toString()), context);
  } catch (error) {
    const { name, reason, file, source, line, column } = error as CssSyntaxError;
    if (name !== 'CssSyntaxError') throw error;
    if (file) context.dependsOn(file);
    const location = locateLine(file ? context.nameOf(file) : context.source, source ?? text, line ?? 1, column);
    throw new AssetError({ message: reason, location, cure: 'Correct the code at this place.' });
  }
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
