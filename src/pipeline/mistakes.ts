// Warnings for what builds without an error and then fails in the page.

import { posix } from 'node:path';
import type { Hunk } from '../hunks/hunk.js';
import type { ScriptFacts } from '../languages/js/script.js';
import { locateOffset, type Problem } from '../support/errors.js';
import type { Job } from './job.js';
import { modulesBySource } from './job.js';

function warn({ effects }: Job, file: string, problem: Problem): void {
  effects.push([file, { warnings: [{ location: { file }, ...problem }], emitted: [] }]);
}

export function warnOfScripts(job: Job, scripts: readonly { hunk: Hunk; facts: ScriptFacts }[]): void {
  const hasLoader = (): boolean => scripts.some(({ facts }) => facts.definesRequire);
  for (const { hunk, facts } of scripts) {
    const { name } = hunk.origin;
    if (facts.locatesItself && !job.selfLocating.has(name)) {
      warn(job, name, {
        message: 'this script seems to work out URLs from its own tag, and will not find its other files from a bundle',
        cure: `Publish its folder whole: { folder: '…', contents: ['${posix.basename(name)}'], output: 'gen/NAME.%(version)s' }. If it loads nothing so, set warnSelfLocating: false on the bundle.`,
      });
    }
    if (facts.callsRequire && !hasLoader()) {
      warn(job, name, {
        message: 'it calls require(), which a browser does not have',
        cure: "Make it the entry of a bundle with filters: ['modules'], which bundles what it requires.",
      });
    }
  }
}

export async function warnOfTailwindRules(job: Job, pieces: readonly Hunk[]): Promise<void> {
  for (const { text, origin, isOriginal } of pieces.filter(({ text }) => /@(tailwind|apply)\s/.test(text))) {
    const { everyStatement, outline } = await import('../languages/css/outline.js');
    // `@apply --name` is a CSS mixin.
    const rule = everyStatement(outline(text).statements).find(
      ({ start, atRule }) => atRule === 'tailwind' || (atRule === 'apply' && !/^@apply\s+--/.test(text.slice(start))),
    );
    if (!rule) continue;
    warn(job, origin.name, {
      message: `nothing has compiled its @${rule.atRule}, and a browser ignores that rule`,
      location: isOriginal ? locateOffset(origin.name, text, rule.start) : { file: origin.name },
      cure: "Run Tailwind through the postcss filter: filters: [{ name: 'postcss', plugins: ['@tailwindcss/postcss'] }]. For Tailwind 3, the plugin is 'tailwindcss'.",
    });
  }
}

/** Each source of a bundle with the modules filter is an entry, so one that another imports is in the output twice. */
export function warnOfRepeatedModules(job: Job): void {
  const entries = modulesBySource(job);
  const importers = new Map<string, string>();
  for (const [entry, inside] of entries)
    for (const [name] of inside) if (name !== entry && entries.has(name)) importers.set(name, entry);
  for (const [name, importer] of importers) {
    warn(job, name, {
      message: `it runs twice, because it is in "contents" and ${importer} imports it`,
      cure: 'List only the entry file in "contents". The modules filter finds what that imports.',
    });
  }
}
