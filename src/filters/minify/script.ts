import type { Browsers } from '../../config/definitions.js';
import type { Fragment } from '../../hunks/hunk.js';
import { isBeforeModernSyntax } from '../../languages/js/engines.js';
import { loadEsbuild } from '../../languages/js/esbuild.js';
import { isEs5 } from '../../languages/js/script.js';
import { readsClassNames, readsNames, readsParameterNames, unusedSyntax } from '../../languages/js/signs.js';
import { chainMaps } from '../../pipeline/product.js';
import { BUNDLED } from '../../pipeline/step.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { transform } from '../esbuild/transform.js';
import { esbuildTargets } from '../targets.js';

export async function minifyScript(
  text: string,
  options: { engine?: string; rename?: boolean },
  context: StepContext,
): Promise<Fragment> {
  const isBundled = context.hunk.history.includes(BUNDLED);
  const rename = options.rename ?? !(isBundled ? readsParameterNames(text) : readsNames(text));
  const { targets } = context.job.settings;
  // Rolldown has lowered a module already.
  const needsLowering = targets && !(context.job.module && isBundled);
  const lowered = needsLowering
    ? await (await import('../esbuild/lower.js')).lower(text, context, esbuildTargets(targets))
    : undefined;
  const code = lowered?.text ?? text;
  // oxc cannot be kept from bringing in ES2015.
  const needsEs5 = targets && (await missingSyntax(targets)).includes('template-literal') && isEs5(code);
  const engine = needsEs5 ? 'esbuild' : (options.engine ?? (isBundled ? 'oxc' : 'esbuild'));
  let minified: Fragment;
  if (engine === 'oxc') minified = await (await import('./oxc.js')).withOxc(code, rename, context);
  // esbuild can keep the name of a class only by renaming nothing.
  else minified = await withEsbuild(code, options.rename ?? (rename && !readsClassNames(text)), context);
  return { text: minified.text, map: await chainMaps(minified.map, lowered?.map) };
}

/**
 * This pass has no target: with one it would lower again what `lower` left, and declare helpers that nothing hides.
 * It is only kept from bringing in syntax, none of which the text has or needs a helper for.
 */
async function withEsbuild(text: string, rename: boolean, context: StepContext): Promise<Fragment> {
  const { targets } = context.job.settings;
  const barred = targets ? await missingSyntax(targets) : [];
  // With no targets, or with browsers that esbuild does not know, only the syntax that the file has is known to be safe.
  const isVague = !targets || Object.entries(targets).some((browser) => isBeforeModernSyntax(...browser));
  if (isVague) barred.push(...unusedSyntax(text));
  if (targets && isVague && isEs5(text)) barred.push('object-extensions');
  // Rewriting syntax also drops the names of function expressions, so it goes with renaming.
  return transform(text, context, {
    supported: Object.fromEntries(barred.map((feature) => [feature, false])),
    // A module's top-level names are its own.
    format: context.job.module ? 'esm' : undefined,
    minifyWhitespace: true,
    minifyIdentifiers: rename,
    minifySyntax: rename,
  });
}

const SAMPLES = {
  'nullish-coalescing': 'a ?? b',
  'optional-chain': 'a?.b',
  'logical-assignment': 'a ||= b',
  'optional-catch-binding': 'catch {',
  'template-literal': 'f`a`',
  'object-extensions': '{ a }',
};
const answers = new WeakMap<Browsers, Promise<string>>();

/** The features that a minifier likes to bring in and the browsers lack: those that esbuild lowers for them. */
async function missingSyntax(browsers: Browsers): Promise<string[]> {
  const probe = Object.values(SAMPLES)
    .map((sample) => (sample === 'catch {' ? 'try { f() } catch {}' : `f(${sample});`))
    .join('\n');
  const answer =
    answers.get(browsers) ??
    loadEsbuild()
      .transform(probe, esbuildTargets(browsers))
      .then(({ code }) => code);
  answers.set(browsers, answer);
  const lowered = await answer;
  return Object.entries(SAMPLES)
    .filter(([, sample]) => !lowered.includes(sample))
    .map(([feature]) => feature);
}
