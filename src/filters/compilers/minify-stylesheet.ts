import type { Chunk } from '../../hunks/merge.js';
import { AssetError } from '../../support/errors.js';
import type { StepContext } from '../step-context.js';
import { transform } from './esbuild.js';
import { esbuildTargets, lightningTargets, loadLightning } from './targets.js';

/** What lightningcss changes the meaning of, or loses. A match in a comment or a string only costs its turn. */
const HAZARDS = [
  // It keeps one of a property and its prefixed twin, and drops the prefixes that it thinks are not needed.
  /[\s{;:,(@]-[a-z]+-[a-z]/i,
  // It rewrites the values of custom properties, which scripts read as text.
  /--[\w-]+\s*:|@property/,
  // It rounds to six digits: 33.33333333% and 1.42857143 give other pixels.
  /\d{7}|\.\d{5}|\d{2}\.\d{4}|calc\(/i,
  // It folds these into forms that compute differently or that older browsers lack.
  /transform|translate|gradient\(|background\s*:[^;}]*(none|transparent|center|left|right|top|bottom)|background-position|flex\s*:|hsla?\(|lab\(|lch\(|color-mix\(/i,
  // Hacks that it would refuse or respell, and what it reorders or cannot see.
  /\\[09]|@(import|namespace|layer)\b/i,
];

const LICENCE = /\/\*(!|(?:(?!\*\/)[\s\S])*?@(license|preserve))/g;

/** lightningcss takes a file if it gives back all that the file says; esbuild takes the others, and only removes space. */
export async function minifyStylesheet(text: string, context: StepContext): Promise<Chunk> {
  return (
    (HAZARDS.some((hazard) => hazard.test(text)) ? undefined : await withLightning(text, context)) ??
    withEsbuild(text, context)
  );
}

async function withLightning(text: string, context: StepContext): Promise<Chunk | undefined> {
  context.uses('lightningcss');
  const { targets } = context.job.settings;
  const { transform: lightning, Features } = loadLightning();
  const syntax = targets
    ? { targets: lightningTargets(targets) }
    : { include: Features.MediaRangeSyntax | Features.HexAlphaColors };
  try {
    const { code, map, warnings } = lightning({
      ...syntax,
      filename: 'sheet.css',
      code: Buffer.from(text),
      minify: true,
      sourceMap: context.sourceMaps,
    });
    const minified = code.toString();
    if (warnings.length > 0 || !(await saysTheSame(text, minified, targets !== undefined))) return undefined;
    return {
      text: minified,
      map: map
        ? { ...JSON.parse(map.toString()), sourceRoot: undefined, sources: [context.source], sourcesContent: undefined }
        : undefined,
    };
  } catch {
    return undefined;
  }
}

/** No declaration, function or licence is gone. Without targets none is new either, which rules out newer shorthands. */
async function saysTheSame(before: string, after: string, mayAdd: boolean): Promise<boolean> {
  const { vocabularyOf } = await import('./css-vocabulary.js');
  const [had, has] = [vocabularyOf(before), vocabularyOf(after)];
  const kept = [...had].every(([word, count]) => (mayAdd ? (has.get(word) ?? 0) >= count : has.get(word) === count));
  return kept && (mayAdd || has.size === had.size) && before.match(LICENCE)?.length === after.match(LICENCE)?.length;
}

async function withEsbuild(text: string, context: StepContext): Promise<Chunk> {
  const { targets } = context.job.settings;
  const target = targets && esbuildTargets(targets).target;
  try {
    const { text: minified, map } = await transform(text, context, { target, loader: 'css', minifyWhitespace: true });
    // esbuild respells the `\9` hack as an escaped tab, which is the same to every browser but the ones that it is for.
    return { text: minified.replace(/\\\t(?=[;}!])/g, '\\9'), map };
  } catch (error) {
    if (!(error instanceof AssetError)) throw error;
    context.warn(`it is left unminified: ${error.problems[0]?.message}`, error.problems[0]?.location);
    return { text };
  }
}
