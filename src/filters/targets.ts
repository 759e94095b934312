import type { TransformOptions } from 'esbuild';
import type { TransformOptions as LightningOptions, Targets, Warning } from 'lightningcss';
import type { Browsers } from '../config/definitions.js';
import type { Fragment } from '../hunks/hunk.js';
import { engineOf } from '../languages/js/engines.js';
import type { StepContext } from '../pipeline/step-context.js';
import { loadLibrary } from '../support/packages.js';

export const loadLightning = (): typeof import('lightningcss') => loadLibrary('lightningcss');

export function esbuildTargets(browsers: Browsers): Pick<TransformOptions, 'target' | 'supported'> {
  const oldest = new Map<string, string>();
  for (const browser of Object.entries(browsers)) {
    const [name, version = ''] = engineOf(...browser) ?? [];
    if (name && Number.parseFloat(version) < Number.parseFloat(oldest.get(name) ?? 'Infinity'))
      oldest.set(name, version);
  }
  // esbuild cannot lower destructuring, and would refuse it for browsers that have it with a rare bug.
  // It would turn import() into a require() that no browser has.
  const supported = { 'dynamic-import': true, 'import-meta': true, ...(!oldest.has('ie') && { destructuring: true }) };
  // With no other browser to go by, as far down as esbuild can.
  return {
    target: oldest.size > 0 ? Array.from(oldest, ([name, version]) => name + version) : ['chrome51'],
    supported,
  };
}

export function lightningTargets(browsers: Browsers): Targets {
  return loadLightning().browserslistToTargets(
    Object.entries(browsers).flatMap(([name, version]) => (version === '0' ? [] : `${name} ${version}`)),
  );
}

export function runLightning(
  text: string,
  context: StepContext,
  options: Omit<LightningOptions<never>, 'filename' | 'code'>,
): Fragment & { warnings: Warning[] } {
  context.uses('lightningcss');
  const { code, map, warnings } = loadLightning().transform({
    ...options,
    filename: 'sheet.css',
    code: Buffer.from(text),
    sourceMap: context.sourceMaps,
  });
  const own = map && {
    ...JSON.parse(map.toString()),
    sourceRoot: undefined,
    sources: [context.source],
    sourcesContent: undefined,
  };
  return { text: code.toString(), map: own ?? undefined, warnings };
}
