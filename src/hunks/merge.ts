import type { Fragment } from './hunk.js';
import { type Hunk, MemoryHunk, type SourceMap } from './hunk.js';
import { endsLine } from './lines.js';

/** Puts fragments end to end. Their maps are only indexed here; they are flattened once, when they are needed. */
export function concatenate(fragments: readonly (Fragment | string)[], type: string | undefined): Fragment {
  const all = fragments.map((fragment): Fragment => (typeof fragment === 'string' ? { text: fragment } : fragment));
  const text = all.map((fragment) => fragment.text).join('');
  if (!all.some(({ map }) => map)) return { text };
  const sections: SourceMap['sections'] = [];
  let [line, lineStart, at] = [0, 0, 0];
  for (const fragment of all) {
    if (fragment.map && fragment.text !== '')
      sections.push({ offset: { line, column: at - lineStart }, map: fragment.map });
    for (const end = at + fragment.text.length; at < end; at++) {
      if (!endsLine(text, at, type === 'js')) continue;
      line++;
      lineStart = at + 1;
    }
  }
  return { text, map: { version: 3, sections } };
}

/** The hunk that `parts` make when they are joined as `fragments`. */
export function mergeAs(
  parts: readonly Hunk[],
  fragments: readonly (Fragment | string)[],
  type = parts[0]?.type,
): MemoryHunk {
  const { text, map } = concatenate(fragments, type);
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
