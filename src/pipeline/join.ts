import { readFileSync } from 'node:fs';
import type { Hunk } from '../hunks/hunk.js';
import { merge } from '../hunks/merge.js';
import { type HeadItem, joinStylesheets } from '../languages/css/head.js';
import { checkScript, editsOfScript, factsOfScript, joinScripts, type ScriptFacts } from '../languages/js/script.js';
import { everyOf } from '../support/concurrency.js';
import { AssetError } from '../support/errors.js';
import type { Job } from './job.js';
import type { Product } from './product.js';
import { editHunk } from './product.js';
import { runStep } from './step.js';
import type { StepContext } from './step-context.js';

/** Joins pieces so that none can touch the next. Each is first sealed, which is cached; the join itself is cheap. */
export async function join(job: Job, pieces: readonly Hunk[]): Promise<Hunk> {
  const [first] = pieces;
  const sealAll = <Facts>(
    run: (context: StepContext) => Promise<Product<Facts>>,
  ): Promise<{ hunk: Hunk; facts: Facts }[]> =>
    everyOf(pieces.map((piece) => runStep(job, piece, { label: 'seal', key: `seal ${job.merged}`, run })));
  if (job.module && pieces.length > 1) {
    throw new AssetError({
      message: `an ES module cannot be merged with other files, and this output has ${pieces.length}`,
      cure: "Give it one entry that imports the others, or use the modules filter's format 'iife'.",
    });
  }
  if (pieces.every(({ type }) => type === job.type)) {
    if (job.type === 'js') return joinScripts(await sealAll(sealScript));
    if (job.type === 'css' && pieces.every(({ sealed, text }) => sealed && !/@(import|namespace|\w*\\)/i.test(text))) {
      return joinStylesheets(pieces.map((hunk) => ({ hunk, facts: [] })));
    }
    if (job.type === 'css') return joinStylesheets(await sealAll(sealStylesheet));
  }
  return first && pieces.length === 1 ? first : merge(pieces);
}

async function sealScript(context: StepContext): Promise<Product<ScriptFacts>> {
  const { hunk, job, path, sourceMaps } = context;
  if (job.merged && !job.module) checkScript(hunk, () => path && readFileSync(path, 'utf8').replace(/^\ufeff/, ''));
  // A script that stays a file of its own may keep its hashbang.
  const edits = editsOfScript(hunk.text).filter(({ start }) => job.merged || start > 0 || !hunk.text.startsWith('#!'));
  const facts = factsOfScript(hunk.text);
  if (edits.length === 0 && !(sourceMaps && hunk.pristine)) return { facts };
  const { text, map } = await editHunk(hunk, edits, sourceMaps);
  return { content: text, map, facts };
}

async function sealStylesheet(context: StepContext): Promise<Product<HeadItem[]>> {
  const { hunk, source, sourceMaps } = context;
  const { liftImport, readStylesheet } = await import('../languages/css/stylesheet.js');
  const { css, lead, head, bodyEdits } = readStylesheet(hunk.text, source);
  const facts = [...lead.flatMap((part) => ('url' in part ? [liftImport(part)] : part.layers)), ...head];
  if (bodyEdits.length === 0 && css === hunk.text) return { facts };
  const kept = lead.flatMap((part) => ('text' in part ? [{ start: 0, end: 0, text: part.text }] : []));
  const { text, map } = await editHunk(hunk, [...kept, ...bodyEdits], sourceMaps, css);
  return { content: text, map, facts };
}
