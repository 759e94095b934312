import type { Edit, Fragment } from './hunk.js';

/** Applies edits that do not overlap. With `mapName`, the result has a map back to the text under that name. */
export async function applyEdits(text: string, edits: readonly Edit[], mapName?: string | false): Promise<Fragment> {
  const sorted = [...edits].sort((a, b) => a.start - b.start || a.end - b.end);
  let edited = '';
  let from = 0;
  for (const edit of sorted) {
    edited += text.slice(from, edit.start) + edit.text;
    from = edit.end;
  }
  edited += text.slice(from);
  if (!mapName) return { text: edited };
  return { text: edited, map: (await import('./source-map.js')).mapOfEdits(text, sorted, mapName) };
}

/** The comment that ends a file and names its source map. */
export function trailingMapComment(text: string): (Edit & { url: string }) | undefined {
  const at = text.lastIndexOf('sourceMappingURL=');
  if (at < 0) return undefined;
  const from = Math.max(0, at - 8);
  const match =
    /(?:\/\/[#@][ \t]*sourceMappingURL=([^\s'"`*]+)|\/\*[#@]\s*sourceMappingURL=([^\s'"`*]+)\s*\*\/)\s*$/.exec(
      text.slice(from),
    );
  return match ? { start: from + match.index, end: text.length, text: '', url: match[1] ?? match[2] ?? '' } : undefined;
}
