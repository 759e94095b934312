// One run of a PostCSS processor, for the user's plugins and for those of CSS Modules alike.

import type { CssSyntaxError, ProcessOptions, Processor, Result } from 'postcss';
import type { Fragment } from '../../hunks/hunk.js';
import { rebasePartialUrls } from '../../pipeline/partial-urls.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { AssetError, locateLine } from '../../support/errors.js';

/** The result always has a map, which also tells which imported file wrote each url(). */
export async function processCss(
  processor: Processor,
  text: string,
  context: StepContext,
  options: ProcessOptions = {},
): Promise<Result> {
  const map = { inline: false, annotation: false, prev: false, absolute: true };
  try {
    return await processor.process(text, { ...options, from: context.path, to: context.path, map });
  } catch (error) {
    const { name, reason, file, source, line = 1, column } = error as CssSyntaxError;
    if (name !== 'CssSyntaxError') throw error;
    if (file) context.dependsOn(file);
    const isImported = file !== undefined && file !== context.path;
    const shown = isImported ? context.nameOf(file) : context.source;
    // After a compiler, a line of the text is not a line of the file.
    const hasLines = isImported || context.hunk.isOriginal;
    throw new AssetError({
      message: reason,
      location: hasLines ? locateLine(shown, source ?? text, line, column) : { file: shown },
    });
  }
}

export function fragmentOf({ css, map }: Result, context: StepContext): Promise<Fragment> {
  return rebasePartialUrls(css, map && JSON.parse(map.toString()), context);
}
