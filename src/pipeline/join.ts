import { readFileSync } from 'node:fs';
import { dirname, posix, resolve } from 'node:path';
import type { Edit, Hunk } from '../hunks/hunk.js';
import { MemoryHunk, type Origin } from '../hunks/hunk.js';
import { merge } from '../hunks/merge.js';
import { type HeadItem, joinStylesheets } from '../languages/css/head.js';
import { callsUnguardedRequire, definesRequire } from '../languages/js/commonjs.js';
import {
  checkScript,
  editsOfScript,
  factsOfScript,
  importsNeighbour,
  isModule,
  joinScripts,
  relativeImportsOf,
  type ScriptFacts,
} from '../languages/js/script.js';
import { locatesItself } from '../languages/js/signs.js';
import { everyOf } from '../support/concurrency.js';
import { AssetError } from '../support/errors.js';
import type { Job } from './job.js';
import { rebasedUrl } from './link-reference.js';
import { warnOfScripts } from './mistakes.js';
import type { Product } from './product.js';
import { editHunk } from './product.js';
import { BUNDLED, LINKED, MODULE, runStep } from './step.js';
import type { StepContext } from './step-context.js';

/** Joins pieces so that none can affect the next. Each is first prepared, which is cached; the join itself is cheap. */
export async function join(job: Job, pieces: readonly Hunk[]): Promise<Hunk> {
  const [first] = pieces;
  const place = job.merged ? posix.dirname(job.output) : job.output;
  const key = `prepare ${job.merged} ${place} ${job.servingKey}`;
  const prepareAll = <Facts>(
    run: (context: StepContext) => Promise<Product<Facts>>,
  ): Promise<{ hunk: Hunk; facts: Facts }[]> =>
    everyOf(
      pieces.map((piece) =>
        runStep(job, piece, { label: 'prepare', key: `${key} ${piece.history.includes(LINKED)}`, run }),
      ),
    );
  if (job.module && pieces.length > 1) {
    throw new AssetError({
      message: `an ES module cannot be merged with other files, and this output has ${pieces.length}`,
      cure: "Give it one entry that imports the others, or use the modules filter's format 'iife'.",
    });
  }
  if (pieces.every(({ type }) => type === job.type)) {
    if (job.type === 'js') {
      const prepared = await prepareAll(prepareScript);
      warnOfScripts(job, prepared);
      const { text, map, parts, origin, history } = joinScripts(prepared);
      return new MemoryHunk(text, {
        map,
        parts,
        origin,
        type: 'js',
        history: [...history, LINKED, ...(prepared[0]?.facts.module ? [MODULE] : [])],
      });
    }
    if (job.type === 'css' && pieces.every(needsNoPreparing)) {
      return joinStylesheets(pieces.map((hunk) => ({ hunk, facts: [] })));
    }
    if (job.type === 'css') return joinStylesheets(await prepareAll(prepareStylesheet));
  }
  return first && pieces.length === 1 ? first : merge(pieces);
}

/** A well-formed stylesheet with no rule that must move to the top, not even one whose name is escaped. */
const needsNoPreparing = ({ isWellFormed, text }: Hunk): boolean =>
  isWellFormed && !/@(import|namespace|\w*\\)/i.test(text);

/** A module that is only copied finds its neighbours only if they all keep their names. */
function refuseLooseModule({ hunk, job, source }: StepContext): void {
  if (job.merged || posix.basename(job.output) === posix.basename(source) || !importsNeighbour(hunk.text)) return;
  throw new AssetError({
    message: 'this ES module imports another by a relative path, which does not hold once the files are renamed',
    location: { file: source },
    cure: "Add filters: [{ name: 'modules', split: true }], or publish the modules unchanged as a folder bundle.",
  });
}

/** A relative `import()` starts from the script's own URL, which is now the output's. */
function rebaseImports({ hunk, job, warn }: StepContext): Edit[] {
  const edits: Edit[] = [];
  for (const edit of relativeImportsOf(hunk.text)) {
    const folder = urlOfFolder(edit.text, hunk.origin, job);
    if (folder !== undefined) edits.push({ ...edit, text: asSpecifier(folder) });
    else if (job.merged) {
      const cure = "Publish it as a folder bundle, or add filters: ['modules'].";
      warn('it calls import() with a relative path, and its folder is not served', undefined, cure);
    }
  }
  return edits;
}

/** The URL, for the output, of a folder that is named from a source. It is that of a file there, less the file's name. */
function urlOfFolder(relative: string, { url, path }: Origin, job: Job): string | undefined {
  if (url) return new URL(`${relative}x`, url).href.slice(0, -1);
  return path && rebasedUrl(resolve(dirname(path), relative, 'x'), job)?.slice(0, -1);
}

/** It goes inside a string or a template, and must not look like the name of a package. */
function asSpecifier(url: string): string {
  const escaped = url.replace(/["'`$\\\n]/g, (mark) => `%${mark.charCodeAt(0).toString(16).padStart(2, '0')}`);
  return /^(\.|\/|\w+:)/.test(escaped) ? escaped : `./${escaped}`;
}

async function prepareScript(context: StepContext): Promise<Product<ScriptFacts>> {
  const { hunk, job, path, sourceMaps } = context;
  if (job.merged && !job.module) checkScript(hunk, () => path && readFileSync(path, 'utf8').replace(/^\ufeff/, ''));
  // A script that stays a file of its own may keep its hashbang.
  const edits = editsOfScript(hunk.text).filter(({ start }) => job.merged || start > 0 || !hunk.text.startsWith('#!'));
  // A piece that an inner bundle has joined already has its references rebased, and must not get that twice.
  const moved = job.output !== '' && !hunk.history.includes(LINKED);
  const module = moved && (job.module || (!job.merged && isModule(hunk.text)));
  if (module) refuseLooseModule(context);
  else if (moved) edits.push(...rebaseImports(context));
  const isMergedNow = moved && job.merged && !module;
  const mentionsRequire = isMergedNow && !hunk.history.includes(BUNDLED) && hunk.text.includes('require');
  const facts = {
    ...factsOfScript(hunk.text),
    module,
    locatesItself: moved && job.merged && locatesItself(hunk.text),
    callsRequire: mentionsRequire && callsUnguardedRequire(hunk.text),
    definesRequire: mentionsRequire && definesRequire(hunk.text),
  };
  if (edits.length === 0 && !(sourceMaps && hunk.isOriginal)) return { facts };
  const { text, map } = await editHunk(hunk, edits, sourceMaps);
  return { content: text, map, facts };
}

async function prepareStylesheet(context: StepContext): Promise<Product<HeadItem[]>> {
  const { hunk, source, sourceMaps } = context;
  const { liftImport, readStylesheet } = await import('../languages/css/stylesheet.js');
  const { css, lead, head, bodyEdits } = readStylesheet(hunk.text, source);
  const facts = [...lead.flatMap((part) => ('url' in part ? [liftImport(part)] : part.layers)), ...head];
  if (bodyEdits.length === 0 && css === hunk.text) return { facts };
  const kept = lead.flatMap((part) => ('text' in part ? [{ start: 0, end: 0, text: part.text }] : []));
  const { text, map } = await editHunk(hunk, [...kept, ...bodyEdits], sourceMaps, css);
  return { content: text, map, facts };
}
