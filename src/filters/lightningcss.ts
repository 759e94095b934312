import { flag, texts } from '../config/checking/shapes.js';
import type { Browsers } from '../config/definitions.js';
import type { Fragment } from '../hunks/hunk.js';
import type { StepContext } from '../pipeline/step-context.js';
import { AssetError, messageOf } from '../support/errors.js';
import { defineFilter, FINISHING } from './define.js';
import { lightningTargets, loadLightning, runLightning } from './targets.js';

/** All of lightningcss, for the project's own CSS: it lowers and prefixes for the browsers, and in production minifies. */
export const lightningcss = defineFilter({
  name: 'lightningcss',
  identity: 'lightningcss',
  options: { targets: texts, customMedia: flag },
  create({ targets: query, customMedia = true }, { browsers }) {
    const targets = browsers(query);
    return {
      ...FINISHING,
      maxDebugLevel: true,
      options: { targets, customMedia },
      accepts: ({ type }) => type === 'css',
      output: (text, context) => compile(text, targets, customMedia, context),
    };
  },
});

async function compile(text: string, targets: Browsers, customMedia: boolean, context: StepContext): Promise<Fragment> {
  const { isLicence } = await import('../languages/css/minify.js');
  try {
    const result = runLightning(text, context, {
      targets: lightningTargets(targets),
      drafts: { customMedia },
      // Its lowering works only where a stylesheet declares color-scheme, and elsewhere loses the colour in every browser.
      exclude: loadLightning().Features.LightDark,
      minify: !context.debug,
    });
    for (const { message, loc } of result.warnings) context.warn(message.replace(/\.$/, '') + excerptAt(text, loc));
    // It keeps only the licences that lead the file.
    const licences = text.match(/\/\*[\s\S]*?\*\//g)?.filter(isLicence) ?? [];
    const lost = licences.filter((comment) => !result.text.includes(comment));
    return { text: [result.text, ...lost].join('\n'), map: result.map };
  } catch (error) {
    throw new AssetError({
      message: `lightningcss cannot read it: ${messageOf(error)}${excerptAt(text, (error as { loc?: Position }).loc)}`,
      location: { file: context.source },
      cure: 'For a library with old hacks, use the minify filter, which keeps them.',
    });
  }
}

type Position = { line: number; column: number };

/** Linking has moved the lines, so an excerpt serves better than a number. */
function excerptAt(text: string, position: Position | undefined): string {
  if (!position) return '';
  const line = text.split('\n')[position.line - 1];
  return `, at: ${line?.slice(Math.max(0, position.column - 30), position.column + 50).trim()}`;
}
