import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join } from 'node:path';
import type { Processor } from 'postcss';
import { unobserved } from '../../cache/observe.js';
import { outline } from '../../languages/css/outline.js';
import { isModule } from '../../languages/js/script.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { nameFrom } from '../../support/paths.js';

export const TAILWIND_4 = '@tailwindcss/postcss';

const MARK = 'assetwright-run';
let runs = 0;

/** A plugin that is a bare function has only its text. */
export const namesOfPlugins = ({ plugins = [] }: Processor): string[] =>
  plugins.map((plugin) => (plugin as { postcssPlugin?: string }).postcssPlugin ?? plugin.toString());

export function tailwindVersionOf(processor: Processor): 3 | 4 | undefined {
  const names = namesOfPlugins(processor);
  if (names.includes('tailwindcss')) return 4;
  return names.some((name) => /tailwindcss|processTailwindFeatures/i.test(name)) ? 3 : undefined;
}

/**
 * The rules to put after a stylesheet that Tailwind compiles; they are taken out again at the end.
 * Tailwind keeps every class that it has ever seen until the stylesheet's text changes, so each run gets a text of its own.
 * Tailwind 4 also scans the project in native code, and must be told to leave out what this tool wrote.
 */
export function guardTailwind(processor: Processor, text: string, context: StepContext): string {
  const version = tailwindVersionOf(processor);
  if (!version) return '';
  const rules = [`@${MARK} ${runs++};`];
  if (version === 4) {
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
    OnceExit(root) {
      root.walkAtRules((rule) => {
        if (isGuard(rule.toString())) rule.remove();
      });
    },
  });
  // The last rule may do without its semicolon.
  const last = outline(text).statements.at(-1);
  const isOpen = last?.atRule && !last.children && !text.slice(last.preludeEnd).includes(';');
  return `${isOpen ? ';' : ''}\n${rules.join('\n')}`;
}

let reloadsModuleConfigs = false;

/**
 * Tailwind 3 tries `require` on its config, and Node keeps an ES module for as long as the process lives. Where
 * `require` refuses it, as it did in older Nodes, Tailwind reads it anew each time with a loader of its own.
 */
export function reloadModuleConfigs(): void {
  if (reloadsModuleConfigs) return;
  reloadsModuleConfigs = true;
  const { extensions } = createRequire(import.meta.filename);
  const load = extensions['.js'];
  extensions['.js'] = (module, path) => {
    if (/^tailwind\..*\.js$/.test(basename(path)) && isModule(readFileSync(path, 'utf8')))
      throw Object.assign(new Error(`${path} is an ES module`), { code: 'ERR_REQUIRE_ESM' });
    return load?.(module, path);
  };
}
