// The public shape of a build's result.

import type { BlockReport } from '../config/definitions.js';
import type { ManifestFile } from '../page/manifest.js';
import { formatProblem, type Problem } from '../support/errors.js';
import type { ImageSavings } from './image-savings.js';

export interface BundleResult {
  name: string;
  /** `stale` is what a run that may not write says in place of `built`. */
  status: 'built' | 'fresh' | 'stale' | 'failed';
  /** Why it was not fresh. */
  reason?: string;
  files: readonly ManifestFile[];
  errors: readonly Problem[];
  warnings: readonly Problem[];
}

/** The site of the `html` setting. */
export interface SiteResult {
  status: BundleResult['status'];
  /** Why it was not fresh. */
  reason?: string;
  /** How many files it has, and how many this build wrote and removed. */
  files: number;
  written: number;
  removed: number;
  /** Names are from the site's folder. One that ends in a slash stands for all in that folder that no page names. */
  leftOut: readonly {
    name: string;
    reason: 'excluded' | 'key' | 'link' | 'dotfile' | 'ignored' | 'package' | 'project' | 'output';
  }[];
}

export interface BuildResult {
  /** Whether there was no error. */
  ok: boolean;
  bundles: readonly BundleResult[];
  /** With the `html` setting, in a build of all bundles. */
  site?: SiteResult;
  /**
   * With the `images` setting. `encoded` counts the variants that were not in the cache, and `kept` the JPEGs and PNGs
   * of a site that get none because they keep their URLs.
   */
  images?: ImageSavings & { encoded: number; kept?: number };
  /** The `{% compress %}` blocks of the project's templates. */
  blocks?: readonly BlockReport[];
  /** Those that concern no single bundle, such as a mistake in a config that is being watched. */
  errors: readonly Problem[];
  warnings: readonly Problem[];
}

export function errorsOf({ errors, bundles }: BuildResult): Problem[] {
  return [...errors, ...bundles.flatMap((bundle) => bundle.errors)];
}

export function warningsOf({ warnings, bundles }: BuildResult): Problem[] {
  // Bundles that share a file meet the same line of it, and it needs mending once.
  const byPlace = new Map<string, Problem>();
  for (const warning of [...warnings, ...bundles.flatMap((bundle) => bundle.warnings)]) {
    const key = formatProblem(warning.location?.line ? { ...warning, bundle: undefined } : warning);
    if (!byPlace.has(key)) byPlace.set(key, warning);
  }
  return [...byPlace.values()];
}
