import type { Program } from 'acorn';
import type { TransformOptions } from 'esbuild';
import type { Fragment } from '../../hunks/hunk.js';
import { topLevelNames } from '../../languages/js/declarations.js';
import { hideHelpers } from '../../languages/js/hide-helpers.js';
import { parseScript } from '../../languages/js/script.js';
import { chainMaps } from '../../pipeline/product.js';
import type { StepContext } from '../../pipeline/step-context.js';
import type { Problem } from '../../support/errors.js';
import { AssetError, problemsOf } from '../../support/errors.js';
import { transform } from './transform.js';

/** Compiles a classic script for older browsers. esbuild declares its helpers at the top level, so they are then hidden. */
export async function lower(text: string, context: StepContext, options: TransformOptions): Promise<Fragment> {
  await refuseEarly(text, context, options);
  const lowered = await transform(text, context, options, options.loader !== undefined);
  // esbuild starts each top-level statement on a line, and each name that it makes up has an underscore.
  if (!/^(var|let|const) (.*_|\{$)/m.test(lowered.text)) return lowered;
  const program = tryParse(lowered.text);
  if (!program) return lowered;
  const plain = tryParse(
    (await transform(text, context, { ...options, target: 'esnext', supported: {}, sourcemap: false })).text,
  );
  const words = new Set(text.match(/[\p{ID_Continue}$]+/gu));
  const own = plain && new Set(topLevelNames(plain));
  const helpers = new Set(
    topLevelNames(program).filter((name) => name.includes('_') && (!words.has(name) || own?.has(name) === false)),
  );
  if (helpers.size === 0) return lowered;
  const edited = hideHelpers(lowered.text, program, helpers);
  const map = lowered.map && {
    version: 3,
    sources: [context.source],
    names: [],
    mappings: edited.generateMap({ hires: 'boundary' }).mappings,
  };
  return { text: edited.toString(), map: await chainMaps(map, lowered.map) };
}

/**
 * esbuild reports each use of what it cannot lower, with the whole line. For a minified file that is gigabytes,
 * so such a file is tried with short lines first.
 */
async function refuseEarly(text: string, context: StepContext, options: TransformOptions): Promise<void> {
  const syntax = { target: options.target, supported: options.supported, sourcemap: false };
  const takesEs2015 = (): Promise<boolean> =>
    transform('const a = class {}, b = (c = 1, ...d) => 0', context, syntax).then(Boolean, () => false);
  if (!hasLongLine(text) || (await takesEs2015())) return;
  const { text: spread } = await transform(text, context, {
    ...options,
    target: 'esnext',
    supported: {},
    sourcemap: false,
    lineLimit: 120,
  });
  await transform(spread, context, syntax).catch((error) => {
    const [{ location, ...problem }] = problemsOf(error) as [Problem];
    const excerpt = location?.lineText?.trim().slice(0, 80);
    throw new AssetError({
      ...problem,
      message: `${problem.message}, as in: ${excerpt}`,
      location: { file: context.source },
    });
  });
}

function hasLongLine(text: string): boolean {
  for (let at = 0, end = 0; end >= 0; at = end + 1) {
    end = text.indexOf('\n', at);
    if ((end < 0 ? text.length : end) - at > 5000) return true;
  }
  return false;
}

/** What is not a script is a module, whose top level is its own. */
function tryParse(text: string): Program | undefined {
  try {
    return parseScript(text);
  } catch {
    return undefined;
  }
}
