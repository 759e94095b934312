import { flag, texts } from '../config/checking/shapes.js';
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
      async output(text, context) {
        const { isLicence } = await import('../languages/css/minify.js');
        // Linking has moved the lines, so an excerpt serves better than a number.
        const near = (loc?: { line: number; column: number }): string =>
          loc
            ? `, at: ${text
                .split('\n')
                [loc.line - 1]?.slice(Math.max(0, loc.column - 30), loc.column + 50)
                .trim()}`
            : '';
        try {
          const {
            text: code,
            map,
            warnings,
          } = runLightning(text, context, {
            targets: lightningTargets(targets),
            drafts: { customMedia },
            // Its lowering works only where a stylesheet declares color-scheme, and elsewhere loses the colour in every browser.
            exclude: loadLightning().Features.LightDark,
            minify: !context.debug,
          });
          for (const { message, loc } of warnings) context.warn(message.replace(/\.$/, '') + near(loc));
          // It keeps only the licences that lead the file.
          const licences = text.match(/\/\*[\s\S]*?\*\//g)?.filter(isLicence) ?? [];
          return { text: [code, ...licences.filter((comment) => !code.includes(comment))].join('\n'), map };
        } catch (error) {
          throw new AssetError({
            message: `lightningcss cannot read it: ${messageOf(error)}${near((error as { loc?: { line: number; column: number } }).loc)}`,
            location: { file: context.source },
            cure: 'For a library with old hacks, use the minify filter, which keeps them.',
          });
        }
      },
    };
  },
});
