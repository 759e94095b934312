import type { TransformOptions } from 'esbuild';
import { trailingMapComment } from '../../hunks/edits.js';
import type { Fragment } from '../../hunks/hunk.js';
import { loadEsbuild, problemOfMessage, problemsOfEsbuild } from '../../languages/js/esbuild.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { AssetError } from '../../support/errors.js';
import { isVendored } from '../../support/paths.js';

/** With no `format`, esbuild leaves top-level names alone, as a classic script needs. */
export async function transform(
  text: string,
  context: StepContext,
  options: TransformOptions,
  warns = false,
): Promise<Fragment> {
  context.uses('esbuild');
  // esbuild would follow an inline map itself, and the pipeline then follows it a second time.
  const own = text.slice(0, context.sourceMaps ? trailingMapComment(text)?.start : undefined);
  try {
    const { code, map, warnings } = await loadEsbuild().transform(own, {
      sourcefile: context.source,
      sourcemap: context.sourceMaps && 'external',
      sourcesContent: false,
      charset: 'utf8',
      legalComments: 'inline',
      logLevel: 'silent',
      ...options,
    });
    if (warns && !isVendored(context.source))
      context.effects.warnings.push(...warnings.flatMap((each) => problemOfMessage(each, context.source)));
    return { text: code, map: map ? { ...JSON.parse(map), sources: [context.source] } : undefined };
  } catch (error) {
    throw new AssetError(problemsOfEsbuild(error, context.source));
  }
}
