// Plugins that rely on parts of Vite in ways that their hooks and settings do not show.

import { createRequire } from 'node:module';
import { join } from 'node:path';
import { splitRead } from '../../../cache/snapshot.js';
import type { StepContext } from '../../../pipeline/step-context.js';

interface VueCompiler {
  parseCache?: { clear(): void };
  invalidateTypeCache?(path: string): void;
}

/** By the start of a plugin's name. */
const WARNINGS = {
  '@tailwindcss/vite': {
    message:
      '@tailwindcss/vite also scans the outputs of earlier builds, so a class that you remove may stay in the CSS',
    cure: 'Use @tailwindcss/postcss in postcss.config.js instead. It compiles the stylesheets that modules import.',
  },
  'unocss:global': {
    message: "UnoCSS hands its styles to Vite's own stylesheet plugin, which does not run here, so they are missing",
    cure: 'Use @unocss/postcss in postcss.config.js instead.',
  },
  'vite-plugin-pwa': {
    message: "vite-plugin-pwa writes its service worker to Vite's outDir, and lists none of the outputs in it",
    cure: 'Run workbox-cli on "directory" after the build instead.',
  },
};

/** What the last build with Vue's plugin read. The record fills as that build goes on. */
let lastVueBuild: StepContext['recorder'] | undefined;

export function prepareKnownPlugins(plugins: readonly { name: string }[], context: StepContext): void {
  const has = (prefix: string): boolean => plugins.some(({ name }) => String(name).startsWith(prefix));
  for (const [prefix, warning] of Object.entries(WARNINGS)) if (has(prefix)) context.effects.warnings.push(warning);
  if (!has('vite:vue')) return;
  if (lastVueBuild) {
    // The compiler keeps the types that `defineProps` imports, and each component that it compiled with them.
    const compiler: VueCompiler = createRequire(join(context.root, 'x'))('vue/compiler-sfc');
    compiler.parseCache?.clear();
    for (const [kind, name] of Object.keys(lastVueBuild.reads).map(splitRead))
      if (kind === 'file') compiler.invalidateTypeCache?.(join(lastVueBuild.root, name));
  }
  lastVueBuild = context.recorder;
}
