import { readFileSync } from 'node:fs';
import type { Hunk } from '../hunks/hunk.js';
import { merge } from '../hunks/merge.js';
import { checkScript, editsOfScript, factsOfScript, joinScripts, type ScriptFacts } from '../hunks/script.js';
import { type HeadItem, joinStylesheets } from '../hunks/stylesheet-head.js';
import { everyOf } from '../support/concurrency.js';
import { AssetError } from '../support/errors.js';
import type { Job } from './job.js';
import { editHunk } from './product.js';
import { type Product, runStep } from './step.js';
import type { StepContext } from './step-context.js';

/** A piece that cannot touch the next one, with what joining must know of it. */
export interface Sealed {
  hunk: Hunk;
  script?: ScriptFacts;
  head?: HeadItem[];
}

/** Joins pieces so that none can touch the next. Those that a compiler has yet to see are joined as text. */
export async function join(job: Job, pieces: readonly Hunk[]): Promise<Hunk> {
  const finished = pieces.every(({ type }) => type === job.type);
  return joinSealed(
    job,
    finished ? await everyOf(pieces.map((piece) => seal(job, piece))) : pieces.map((hunk) => ({ hunk })),
  );
}

/** The costly half of joining. It needs only the piece itself, and is cached. */
export async function seal(job: Job, piece: Hunk): Promise<Sealed> {
  const step = { label: 'seal', key: `seal ${job.merged}` };
  if (piece.type !== job.type || !/^(js|css)$/.test(job.type)) return { hunk: piece };
  if (job.type === 'js') {
    const { hunk, facts } = await runStep(job, piece, { ...step, run: sealScript });
    return { hunk, script: facts };
  }
  if (piece.sealed && !/@(import|namespace|\w*\\)/i.test(piece.text)) return { hunk: piece, head: [] };
  const { hunk, facts } = await runStep(job, piece, { ...step, run: sealStylesheet });
  return { hunk, head: facts };
}

export function joinSealed({ module, type }: Job, pieces: readonly Sealed[]): Hunk {
  if (module && pieces.length > 1) {
    throw new AssetError({
      message: `an ES module cannot be merged with other files, and this output has ${pieces.length}`,
      cure: "Give it one entry that imports the others, or use the modules filter's format 'iife'.",
    });
  }
  const scripts = pieces.flatMap(({ hunk, script }) => (script ? [{ hunk, facts: script }] : []));
  if (type === 'js' && scripts.length === pieces.length) return joinScripts(scripts);
  const sheets = pieces.flatMap(({ hunk, head }) => (head ? [{ hunk, facts: head }] : []));
  if (type === 'css' && sheets.length === pieces.length) return joinStylesheets(sheets);
  const hunks = pieces.map(({ hunk }) => hunk);
  return hunks[0] && hunks.length === 1 ? hunks[0] : merge(hunks);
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
  const { liftImport, readStylesheet } = await import('../hunks/stylesheet.js');
  const { css, lead, head, bodyEdits } = readStylesheet(hunk.text, source);
  const facts = [...lead.flatMap((part) => ('url' in part ? [liftImport(part)] : part.layers)), ...head];
  if (bodyEdits.length === 0 && css === hunk.text) return { facts };
  const kept = lead.flatMap((part) => ('text' in part ? [{ start: 0, end: 0, text: part.text }] : []));
  const { text, map } = await editHunk(hunk, [...kept, ...bodyEdits], sourceMaps, css);
  return { content: text, map, facts };
}
