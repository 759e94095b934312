import { resolve } from 'node:path';
import type { Staged } from '../../output/staging.js';
import { isPresent } from '../../support/collections.js';
import { formatSize } from '../../support/sizes.js';
import type { Session } from '../session.js';
import type { BundleOutcome } from './report.js';
import type { TargetRecord } from './target-record.js';

type SessionParts = Pick<Session, 'definitions' | 'snapshot' | 'store'>;

interface Part {
  name: string;
  size: number;
}

/** The sources and modules that a page loads at once for a target. */
function partsOf({ shares, sources, modules, linked }: TargetRecord): Part[] {
  const preloaded = new Set(linked.filter(({ preload }) => preload).map(({ path }) => path));
  const bundled = modules.filter(({ source, path }) => source || preloaded.has(path));
  const entries = new Set(bundled.map(({ source }) => source));
  const plain = shares.map((size, index) => ({ name: sources[index] ?? '', size }));
  const inner = bundled.flatMap(({ inside }) => inside).map(([name, size]) => ({ name, size }));
  return [...plain.filter(({ name }) => !entries.has(name)), ...inner];
}

/** Adds an error to each bundle that is over its budget. The check is made on every build, also one with nothing to do. */
export async function checkBudgets(outcomes: readonly BundleOutcome[], session: SessionParts): Promise<void> {
  for (const outcome of outcomes) {
    const { budget } = outcome.plan.declared.bundle;
    // Debug outputs are not what visitors download.
    if (budget === undefined || !outcome.entry || outcome.targets.some(({ target }) => target.debug)) continue;
    const loaded = [...outcome.entry.files, ...(outcome.entry.linked ?? []).filter(({ preload }) => preload)];
    const sizes = await Promise.all(loaded.map(({ path }) => (path ? gzipSizeOf(path, session) : 0)));
    const size = sizes.reduce((sum, each) => sum + each, 0);
    if (size <= budget) continue;
    const parts = outcome.targets
      .map(({ record }) => record)
      .filter(isPresent)
      .flatMap(partsOf);
    const largest = parts.sort((a, b) => b.size - a.size).slice(0, 5);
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

/** Of a file that is published, or else among `staged`. */
export async function gzipSizeOf(
  output: string,
  { definitions, snapshot, store }: SessionParts,
  staged: readonly Staged[] = [],
): Promise<number> {
  const { compress } = await import('../../output/compress.js');
  const path = resolve(definitions.settings.outputDirectory, output);
  const { bytes, hash = '' } = staged.find((each) => each.path === path) ?? {};
  const content = bytes ? { bytes, hash } : snapshot.read(path);
  return (await compress({ path: output, ...content }, 'gzip', store)).bytes.length;
}
