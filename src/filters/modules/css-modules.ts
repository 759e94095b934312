import type { CSSModuleExports } from 'lightningcss';
import { applyEdits } from '../../hunks/edits.js';
import type { Hunk } from '../../hunks/hunk.js';
import { everyStatement, isDeclaration, nameOf, outline } from '../../languages/css/outline.js';
import type { Job } from '../../pipeline/job.js';
import { productOf } from '../../pipeline/product.js';
import { runStep } from '../../pipeline/step.js';
import { digestOf } from '../../support/digest.js';
import { AssetError, messageOf } from '../../support/errors.js';
import { loadLightning, runLightning } from '../targets.js';

/** lightningcss reorders and mends the properties that it knows, and leaves alone those with this prefix. */
const UNKNOWN = '-assetwright-';
const NAMES_SOMETHING_LOCAL = /^(--|composes$|(-\w+-)?animation)/;

/** Gives a CSS Module's classes and keyframes names of their own, and makes the script that exports them. */
export async function scopeNames(source: Hunk, identity: string, job: Job): Promise<{ hunk: Hunk; script: string }> {
  const { hunk, facts } = await runStep<string>(job, source, {
    label: 'CSS Module',
    key: `css module ${identity}`,
    async run(context) {
      const { Features } = loadLightning();
      const { statements } = outline(source.text);
      const edits = everyStatement(statements.flatMap(({ children = [] }) => children))
        .filter((each) => isDeclaration(each) && !NAMES_SOMETHING_LOCAL.test(nameOf(source.text, each.tokens[0])))
        .map(({ start }) => ({ start, end: start, text: UNKNOWN }));
      try {
        const { text, map, exports } = runLightning((await applyEdits(source.text, edits)).text, context, {
          cssModules: {
            pattern: `[local]_${digestOf(identity).slice(0, 6)}`,
            grid: false,
            container: false,
            customIdents: true,
          },
          include: Features.MediaRangeSyntax | Features.HexAlphaColors,
        });
        return {
          ...(await productOf({ text: text.replaceAll(UNKNOWN, ''), map }, context)),
          facts: scriptOf(exports ?? {}),
        };
      } catch (error) {
        const line = (error as { loc?: { line: number } }).loc?.line;
        throw new AssetError({
          message: messageOf(error),
          location: { file: context.source, line: source.pristine ? line : undefined },
        });
      }
    },
  });
  return { hunk, script: facts };
}

function scriptOf(exports: CSSModuleExports): string {
  const imported: string[] = [];
  const byScopedName = new Map(Object.values(exports).map((each) => [each.name, each]));
  const classesOf = (scoped: string, open: readonly string[]): string[] => {
    const composed = open.includes(scoped) ? [] : (byScopedName.get(scoped)?.composes ?? []);
    const inherited = composed.flatMap((each) => {
      if (each.type === 'local') return classesOf(each.name, [...open, scoped]);
      if (each.type === 'global') return JSON.stringify(each.name);
      if (!imported.includes(each.specifier)) imported.push(each.specifier);
      return `composed${imported.indexOf(each.specifier)}[${JSON.stringify(each.name)}]`;
    });
    return [...inherited, JSON.stringify(scoped)];
  };
  const names = Object.keys(exports).sort();
  const values = names.map(
    (name, index) => `const name${index} = ${classesOf(exports[name]?.name ?? '', []).join(' + " " + ')};`,
  );
  const named = names.flatMap((name, index) => (name === 'default' ? [] : `name${index} as ${JSON.stringify(name)}`));
  return [
    ...imported.map((specifier, index) => `import composed${index} from ${JSON.stringify(specifier)};`),
    ...values,
    `export default { ${names.map((name, index) => `${JSON.stringify(name)}: name${index}`).join(', ')} };`,
    `export { ${named.join(', ')} };`,
  ].join('\n');
}
