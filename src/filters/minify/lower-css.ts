import type { Browsers } from '../../config/definitions.js';
import { applyEdits } from '../../hunks/edits.js';
import type { Edit, Fragment } from '../../hunks/hunk.js';
import { outline, type Statement } from '../../languages/css/outline.js';
import { chainMaps } from '../../pipeline/product.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { AssetError } from '../../support/errors.js';
import { addFallbacks } from '../autoprefixer/prefix.js';
import { transform } from '../esbuild/transform.js';
import { esbuildTargets } from '../targets.js';

const GROUPING_RULE = /^(media|supports|layer|container|scope|starting-style)$/;
const SEPARATOR = '/*!assetwright-next*/';
/** Completes the prelude of a grouping rule, so that it can be lowered without its content. */
const PLACEHOLDER_BLOCK = '{a{top:0}}';

/** A rule, or the prelude of a grouping rule, which is lowered by itself. */
interface Unit {
  start: number;
  end: number;
  isPrelude: boolean;
}

/** esbuild rewrites the syntax that the browsers lack, and lightningcss adds the properties that stand in for newer ones. */
export async function lowerCss(text: string, browsers: Browsers, context: StepContext): Promise<Fragment> {
  const edits = await syntaxEdits(text, browsers, context).catch((error) => {
    if (!(error instanceof AssetError)) throw error;
    context.warn(`its syntax cannot be lowered: ${error.problems[0]?.message}`);
    return [];
  });
  const rewritten = await applyEdits(text, edits, context.sourceMaps && context.source);
  const completed = await addFallbacks(rewritten.text, browsers, context);
  return { text: completed.text, map: await chainMaps(completed.map, rewritten.map) };
}

/** esbuild respells all that it prints, so its answer is taken only for the rules that the targets make a difference to. */
async function syntaxEdits(text: string, browsers: Browsers, context: StepContext): Promise<Edit[]> {
  const units = unitsOf(outline(text).statements);
  const question = units
    .map(({ start, end, isPrelude }) => text.slice(start, end) + (isPrelude ? PLACEHOLDER_BLOCK : ''))
    .join(SEPARATOR);
  const ask = async (target?: string | string[]): Promise<string[]> => {
    const answer = await transform(question, context, {
      target,
      loader: 'css',
      minifyWhitespace: true,
      sourcemap: false,
    });
    return answer.text.split(SEPARATOR).map((each) => each.trim());
  };
  const [unchanged, lowered] = await Promise.all([ask(), ask(esbuildTargets(browsers).target)]);
  if (lowered.length !== units.length) return [];
  const edits: Edit[] = [];
  for (const [index, { start, end, isPrelude }] of units.entries()) {
    const answer = lowered[index] ?? '';
    if (answer === unchanged[index]) continue;
    edits.push({ start, end, text: isPrelude ? answer.slice(0, -PLACEHOLDER_BLOCK.length) : answer });
  }
  return edits;
}

function unitsOf(statements: readonly Statement[]): Unit[] {
  return statements.flatMap(({ start, end, preludeEnd, atRule = '', children, stray }): Unit[] => {
    if (!children || stray) return [];
    if (!GROUPING_RULE.test(atRule)) return [{ start, end, isPrelude: false }];
    return [{ start, end: preludeEnd, isPrelude: true }, ...unitsOf(children)];
  });
}
