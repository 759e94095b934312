import remapping, { type SourceMapInput } from '@jridgewell/remapping';
import { encodedMap, FlattenMap } from '@jridgewell/trace-mapping';
import MagicString from 'magic-string';
import type { Edit, Hunk, SourceMap } from './hunk.js';

const UNMAPPED: SourceMap = { version: 3, sources: [], names: [], mappings: '' };

/** Turns an index map into a plain one, and folds `sourceRoot` into the sources. */
export function flatten(map: SourceMap): SourceMap {
  const traced = new FlattenMap(map as ConstructorParameters<typeof FlattenMap>[0]);
  const { names, mappings, sourcesContent } = encodedMap(traced);
  const sources = map.sourceRoot ? traced.resolvedSources : traced.sources;
  return {
    version: 3,
    sources: [...sources],
    sourcesContent: sourcesContent && [...sourcesContent],
    names: [...names],
    mappings,
  };
}

/** The map of `edits` to a text that is called `name`. */
export function mapOfEdits(text: string, edits: readonly Edit[], name: string): SourceMap {
  const edited = new MagicString(text);
  for (const { start, end, text: replacement } of edits) {
    if (start === end) edited.appendLeft(start, replacement);
    else if (replacement === '') edited.remove(start, end);
    else edited.update(start, end, replacement);
  }
  return { version: 3, sources: [name], names: [], mappings: edited.generateMap({ hires: 'boundary' }).mappings };
}

/** Follows `map` back through the map of each source for which `earlier` has one. */
export function trace(map: SourceMap, earlier: (source: string) => SourceMap | undefined): SourceMap {
  const traced = remapping(flatten(map) as SourceMapInput, (source, context) => {
    const inner = context.depth === 1 ? earlier(source) : undefined;
    // Sources are named from the project's folder already, not from the file that holds the map.
    if (inner) context.source = '';
    return inner && (flatten(inner) as SourceMapInput);
  });
  const { sources, sourcesContent, names, mappings } = traced;
  return { version: 3, sources, sourcesContent, names, mappings: mappings as string };
}

/** Extends a map whose source is the text of `input` back to where that text came from. */
export function traceThrough(map: SourceMap, input: Hunk): SourceMap {
  const { name } = input.origin;
  if (input.map || !input.pristine)
    return trace(map, (source) => (source === name ? (input.map ?? UNMAPPED) : undefined));
  const flat = flatten(map);
  const sourcesContent = flat.sources?.map((source, index) =>
    source === name ? input.text : (flat.sourcesContent?.[index] ?? null),
  );
  return { ...flat, sourcesContent };
}
