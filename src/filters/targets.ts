import type { TransformOptions } from 'esbuild';
import type { Targets } from 'lightningcss';
import type { Browsers } from '../config/definitions.js';
import { loadLibrary } from '../support/packages.js';

const ESBUILD_NAMES: Readonly<Record<string, string>> = {
  chrome: 'chrome',
  and_chr: 'chrome',
  edge: 'edge',
  firefox: 'firefox',
  and_ff: 'firefox',
  ie: 'ie',
  ios_saf: 'ios',
  opera: 'opera',
  safari: 'safari',
};

export const loadLightning = (): typeof import('lightningcss') => loadLibrary('lightningcss');

export function esbuildTargets(browsers: Browsers): Pick<TransformOptions, 'target' | 'supported'> {
  const oldest = new Map<string, string>();
  for (const [browser, version] of Object.entries(browsers)) {
    const name = ESBUILD_NAMES[browser];
    if (name && Number.parseFloat(version) < Number.parseFloat(oldest.get(name) ?? 'Infinity'))
      oldest.set(name, version);
  }
  // esbuild cannot lower destructuring, and would refuse it for browsers that have it with a rare bug.
  const supported: Record<string, boolean> = oldest.has('ie') ? {} : { destructuring: true };
  return { target: Array.from(oldest, ([name, version]) => name + version), supported };
}

export function lightningTargets(browsers: Browsers): Targets {
  return loadLightning().browserslistToTargets(Object.entries(browsers).map((browser) => browser.join(' ')));
}
