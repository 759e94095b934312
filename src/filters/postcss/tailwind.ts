import { dirname, join } from 'node:path';
import type { Processor } from 'postcss';
import { unobserved } from '../../cache/observe.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { nameFrom } from '../../support/paths.js';

export const TAILWIND_4 = '@tailwindcss/postcss';

const MARK = 'assetwright-run';
let runs = 0;

/**
 * The rules to put after a stylesheet that Tailwind compiles; they are taken out again at the end.
 * Tailwind keeps every class that it has ever seen until the stylesheet's text changes, so each run gets a text of its own.
 * Tailwind 4 also scans the project in native code, and must be told to leave out what this tool wrote.
 */
export function guardTailwind(processor: Processor, context: StepContext): string {
  const names = (processor.plugins ?? []).map(
    (plugin) => (plugin as { postcssPlugin?: string }).postcssPlugin ?? plugin.toString(),
  );
  if (!names.some((name) => /tailwindcss/i.test(name))) return '';
  const rules = [`@${MARK} ${runs++};`];
  if (names.includes('tailwindcss')) {
    // It scans the current folder, but reports neither that folder nor the rules that it ignores files by.
    context.recorder.notePath('listing', process.cwd());
    context.dependsOn(join(process.cwd(), '.gitignore'));
    const from = dirname(context.path ?? join(process.cwd(), 'x'));
    for (const own of unobserved(() => context.job.ownGlobs()))
      rules.push(`@source not ${JSON.stringify(`./${nameFrom(from, own)}`)};`);
  }
  const isGuard = (text: string): boolean => rules.includes(`${text};`) || text.startsWith(`@${MARK}`);
  processor.use({
    postcssPlugin: 'assetwright',
    OnceExit: (root) => void root.walkAtRules((rule) => void (isGuard(rule.toString()) && rule.remove())),
  });
  return `\n${rules.join('\n')}`;
}
