import { resolve } from 'node:path';
import { formatSize } from '../support/sizes.js';
import type { BundleOutcome } from './report.js';
import type { Session } from './session.js';

export interface Part {
  name: string;
  size: number;
}

export function partsOf({ targets }: Pick<BundleOutcome, 'targets'>): Part[] {
  return targets.flatMap(
    ({ record }) => record?.shares.map((size, index) => ({ name: record.sources[index] ?? '', size })) ?? [],
  );
}

/** Adds an error to each bundle that is over its budget. The check is made on every build, also one with nothing to do. */
export async function checkBudgets(outcomes: readonly BundleOutcome[], session: Session): Promise<void> {
  for (const outcome of outcomes) {
    const { budget } = outcome.plan.declared.bundle;
    // Debug outputs are not what visitors download.
    if (budget === undefined || !outcome.entry || outcome.targets.some(({ target }) => target.debug)) continue;
    const sizes = await Promise.all(outcome.entry.files.map(({ path }) => (path ? gzipSizeOf(path, session) : 0)));
    const size = sizes.reduce((sum, each) => sum + each, 0);
    if (size <= budget) continue;
    const largest = partsOf(outcome)
      .sort((a, b) => b.size - a.size)
      .slice(0, 5);
    outcome.errors.push({
      message: `it is ${formatSize(size)} gzipped, ${formatSize(size - budget)} over its budget of ${formatSize(budget)}`,
      cure: [
        'Its largest parts, before gzip:',
        ...largest.map((part) => `    ${formatSize(part.size).padStart(9)}  ${part.name}`),
        '  Remove or split something, or raise the budget.',
      ].join('\n'),
    });
  }
}

async function gzipSizeOf(output: string, { definitions, snapshot, store }: Session): Promise<number> {
  const { compress } = await import('../output/compress.js');
  const content = snapshot.read(resolve(definitions.settings.outputDirectory, output));
  return (await compress({ path: output, ...content }, 'gzip', store)).bytes.length;
}
