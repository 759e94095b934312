import type { Fragment } from './hunk.js';
import { type Hunk, MemoryHunk, type SourceMap } from './hunk.js';

/** Puts fragments end to end. Their maps are only indexed here; they are flattened once, when they are needed. */
export function concatenate(fragments: readonly (Fragment | string)[]): Fragment {
  const all = fragments.map((fragment): Fragment => (typeof fragment === 'string' ? { text: fragment } : fragment));
  const text = all.map((fragment) => fragment.text).join('');
  if (!all.some(({ map }) => map)) return { text };
  const sections: SourceMap['sections'] = [];
  let [line, column] = [0, 0];
  for (const fragment of all) {
    if (fragment.map && fragment.text !== '') sections.push({ offset: { line, column }, map: fragment.map });
    const lines = fragment.text.split(/\r\n|[\r\n]/);
    line += lines.length - 1;
    column = (lines.length > 1 ? 0 : column) + (lines.at(-1)?.length ?? 0);
  }
  return { text, map: { version: 3, sections } };
}

/** The hunk that `parts` make when they are joined as `fragments`. */
export function mergeAs(
  parts: readonly Hunk[],
  fragments: readonly (Fragment | string)[],
  type = parts[0]?.type,
): MemoryHunk {
  const { text, map } = concatenate(fragments);
  const history = parts[0]?.history.filter((filter) => parts.every((part) => part.history.includes(filter)));
  return new MemoryHunk(text, { map, parts, type, history, origin: parts[0]?.origin });
}

/** Joins hunks with a separator, as plain text. A build joins scripts and stylesheets with more care. */
export function merge(hunks: readonly Hunk[], separator = '\n'): MemoryHunk {
  return mergeAs(
    hunks,
    hunks.flatMap((hunk, index) => (index === 0 ? [hunk] : [separator, hunk])),
  );
}
