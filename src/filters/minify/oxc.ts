import { minify } from 'rolldown/utils';
import type { Fragment } from '../../hunks/hunk.js';
import { isModule } from '../../languages/js/script.js';
import { readsClassNames } from '../../languages/js/signs.js';
import { BUNDLED } from '../../pipeline/step.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { AssetError, locateOffset } from '../../support/errors.js';

export async function withOxc(text: string, rename: boolean, context: StepContext): Promise<Fragment> {
  context.uses('rolldown');
  const isBundled = context.hunk.history.includes(BUNDLED);
  // A chunk's classes may be named by code in another chunk, and keeping their names costs next to nothing.
  const keepNames = {
    class: isBundled,
    function: isBundled && context.options.rename !== true && readsClassNames(text),
  };
  const { targets } = context.job.settings;
  const target = isBundled && !targets ? 'es2020' : 'es2015';
  const { code, map, errors } = await minify('script.js', text, {
    module: context.job.module,
    compress: rename && { target, dropDebugger: false, keepNames },
    mangle: rename && { toplevel: context.job.module, keepNames },
    codegen: { removeWhitespace: true, legalComments: 'inline' },
    sourcemap: context.sourceMaps,
  });
  const [error] = errors.filter(({ severity }) => String(severity) === 'Error');
  if (!error) return { text: code, map: map && { ...map, sources: [context.source], sourcesContent: undefined } };
  // Joining says what to do about a module in a classic bundle.
  if (!context.job.module && isModule(text)) return { text };
  const offset = Buffer.from(text).toString('utf8', 0, error.labels[0]?.start ?? 0).length;
  throw new AssetError({
    message: error.message,
    location: locateOffset(context.source, text, offset),
  });
}
