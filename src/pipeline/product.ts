// Checks what a step returns, and joins its source map to the input's.

import { isAbsolute } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { FilterResult } from '../config/filter.js';
import { applyEdits } from '../hunks/edits.js';
import type { Edit, Fragment, Hunk, SourceMap } from '../hunks/hunk.js';
import { isCode } from '../support/paths.js';
import type { StepContext } from './step-context.js';

/** What a step gives. With no content, the input stays as it is. A map here leads all the way back to the sources. */
export interface Product<Facts = undefined> {
  content?: string | Uint8Array;
  map?: SourceMap;
  facts?: Facts;
}

/** Applies edits to a hunk's text, with a map that leads back to its sources if maps are wanted. */
export async function editHunk(
  hunk: Hunk,
  edits: readonly Edit[],
  sourceMaps: boolean,
  text = hunk.text,
): Promise<Fragment> {
  const edited = await applyEdits(text, edits, sourceMaps && hunk.origin.name);
  if (!edited.map) return edited;
  return { text: edited.text, map: (await import('../hunks/source-map.js')).traceThrough(edited.map, hunk) };
}

/** Makes one map of two that follow each other within a filter. `later` has the output of `earlier` as its source. */
export async function chainMaps(
  later: SourceMap | undefined,
  earlier: SourceMap | undefined,
): Promise<SourceMap | undefined> {
  return later && earlier ? (await import('../hunks/source-map.js')).trace(later, () => earlier) : later;
}

/** Checks what a filter returned, and extends its map back to the sources. */
export async function productOf(result: FilterResult | undefined, context: StepContext): Promise<Product> {
  if (result instanceof Uint8Array) return { content: result };
  const { text: returned, map } = typeof result === 'string' ? { text: result, map: undefined } : (result ?? {});
  if (typeof returned !== 'string') {
    throw new TypeError(
      `it returned ${result === undefined ? 'nothing' : typeof result}, and must return a string, bytes or { text, map }`,
    );
  }
  if (!isCode(context.type)) return { content: returned };
  // A byte-order mark is no part of the code, and a cached result would come back without it.
  const text = returned.replace(/^\ufeff+/, '');
  if (!context.sourceMaps) return { content: text };
  const { hunk } = context;
  const { traceThrough } = await import('../hunks/source-map.js');
  if (map)
    return {
      content: text,
      map: traceThrough(await withProjectNames(typeof map === 'string' ? JSON.parse(map) : map, context), hunk),
    };
  const edits = hunk.isText ? guessEdits(hunk.text, text) : undefined;
  return { content: text, map: edits && (await editHunk(hunk, edits, true)).map };
}

/** Without a map, a filter that only wrapped the text, or kept its lines, still keeps its positions. */
function guessEdits(before: string, after: string): Edit[] | undefined {
  const at = after.indexOf(before);
  if (at >= 0) return [{ start: 0, end: 0, text: after.slice(0, at) }];
  return before.split('\n').length === after.split('\n').length ? [] : undefined;
}

/** A tool calls its input whatever it likes. A sole source that is no known file must be the input. */
export async function withProjectNames(map: SourceMap, context: StepContext): Promise<SourceMap> {
  const flat = (await import('../hunks/source-map.js')).flatten(map);
  const paths = (flat.sources ?? []).map((source) =>
    source?.startsWith('file:') ? fileURLToPath(source) : (source ?? ''),
  );
  const names = paths.map((path) => (isAbsolute(path) ? context.nameOf(path) : path));
  const [only = ''] = paths;
  const isFile = (): boolean => (isAbsolute(only) ? context.exists(only) : `file:${only}` in context.recorder.reads);
  const isInput = paths.length === 1 && !isFile();
  return { ...flat, sources: isInput ? [context.source] : names };
}
