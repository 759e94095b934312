// The plugins that choose which modules need rewriting, since parsing every one would be slow.

import type { Plugin, TransformPluginContext } from 'rolldown';
import { applyEdits } from '../../hunks/edits.js';
import { asksForAmd } from '../../languages/js/commonjs.js';
import { MAY_HAVE_CONVENTION, MAY_READ_VARIABLE } from '../../languages/js/conventions.js';
import { readsClassNames, readsParameterNames } from '../../languages/js/signs.js';
import { isVendored } from '../../support/paths.js';
import { type ModuleBuild, nameOfId } from './build.js';
import { InteropCheck } from './interop.js';
import { Rewriter, SCRIPT_FILE } from './rewriter.js';
import { warnOfWebpackNames } from './webpack-names.js';

type BuildParts = Pick<
  ModuleBuild,
  'context' | 'define' | 'folderAliases' | 'hints' | 'isExternal' | 'maps' | 'options' | 'publisher' | 'realRoot'
>;

export function conventionPlugins(build: BuildParts): Plugin[] {
  const interop = new InteropCheck(build);
  const rewrite = async (
    rolldown: TransformPluginContext,
    code: string,
    id: string,
  ): Promise<{ code: string; map: string | null } | null> => {
    const edits = await new Rewriter(code, id, build, rolldown).edits();
    if (edits.length === 0) return null;
    const { text, map } = await applyEdits(code, edits, build.context.sourceMaps && id);
    return { code: text, map: map ? JSON.stringify(map) : null };
  };
  return [
    {
      name: 'assetwright:own-code',
      transform: {
        filter: { id: { exclude: [/^\0/, /[/\\]node_modules[/\\](?!angular[/\\])/, /\?raw\b|\.(json|txt|html)$/] } },
        async handler(code, id) {
          if (!isVendored(nameOfId(id, build))) {
            if (readsClassNames(code)) build.hints.add('// Some module reads .constructor.name\n');
            warnOfWebpackNames(code, id, build);
            await interop.run(code, id, this);
          }
          if (readsParameterNames(code)) build.hints.add('// Some module uses angular.module\n');
          return MAY_READ_VARIABLE.test(code) && !MAY_HAVE_CONVENTION.test(code) ? rewrite(this, code, id) : null;
        },
      },
    },
    {
      name: 'assetwright:conventions',
      transform: {
        filter: { code: MAY_HAVE_CONVENTION, id: { exclude: /\.json$/ } },
        handler(code, id) {
          return rewrite(this, code, id);
        },
      },
    },
    {
      // A UMD file asks for an AMD loader first, and would register with the page's in place of exporting anything.
      name: 'assetwright:umd',
      transform: {
        filter: { code: /typeof\s*\(?\s*define\b/, id: SCRIPT_FILE },
        handler: (code) => (asksForAmd(code) ? { code: `${code}\nvar define;`, map: null } : null),
      },
    },
  ];
}
