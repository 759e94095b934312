// Makes each URL that an imported partial wrote hold from the file that imported it.

import { dirname, relative, resolve } from 'node:path';
import { originalPositionFor, TraceMap } from '@jridgewell/trace-mapping';
import { applyEdits } from '../hunks/edits.js';
import type { Edit, Fragment, SourceMap } from '../hunks/hunk.js';
import { outline } from '../languages/css/outline.js';
import { importRuleOf, referencesOf, retarget } from '../languages/css/references.js';
import { decodePath, encodePath, toPosix } from '../support/paths.js';
import { isRelative, splitUrl } from '../support/urls.js';
import { chainMaps, withProjectNames } from './product.js';
import type { StepContext } from './step-context.js';

/**
 * A compiler copies `url()` from a partial as it is. Its map says which file wrote each one; if the file named lies beside
 * that partial, the URL is rewritten to hold from the entry. Otherwise it was written for the entry, as is the custom.
 * `fileOf` knows the files of the URLs that a function of the compiler gave.
 */
export async function rebasePartialUrls(
  css: string,
  compilerMap: SourceMap | undefined,
  context: StepContext,
  fileOf: (url: string) => string | undefined = () => undefined,
): Promise<Fragment> {
  const map = compilerMap && (await withProjectNames(compilerMap, context));
  if (!map || !context.path) return { text: css, map };
  const sheet = outline(css);
  const imports = sheet.statements.flatMap((statement) => importRuleOf(css, statement) ?? []);
  const references = [...imports, ...referencesOf(sheet)]
    .filter(({ url }) => isRelative(url) || fileOf(url))
    .sort((a, b) => a.token.start - b.token.start);
  const traced = new TraceMap(map as ConstructorParameters<typeof TraceMap>[0]);
  const edits: Edit[] = [];
  let [line, lineStart] = [1, 0];
  for (const reference of references) {
    const { start } = reference.token;
    for (let at = css.indexOf('\n', lineStart); at >= 0 && at < start; at = css.indexOf('\n', lineStart)) {
      line++;
      lineStart = at + 1;
    }
    // The value may come from a variable in another file, so the file of the declaration is asked as well.
    const indent = css.slice(lineStart, start).search(/\S|$/);
    const writers = [start - lineStart, indent].flatMap(
      (column) => originalPositionFor(traced, { line, column }).source ?? [],
    );
    const [path, suffix] = splitUrl(reference.url);
    const besideWriters = writers.map((writer) => resolve(context.root, dirname(writer), decodePath(path)));
    const file = fileOf(reference.url) ?? besideWriters.find(context.exists);
    if (file && file !== resolve(dirname(context.path), decodePath(path))) {
      edits.push(retarget(css, reference, encodePath(toPosix(relative(dirname(context.path), file))) + suffix));
    }
  }
  if (edits.length === 0) return { text: css, map };
  const edited = await applyEdits(css, edits, context.sourceMaps && context.source);
  return { text: edited.text, map: await chainMaps(edited.map, map) };
}
