import { basename, dirname, isAbsolute, resolve } from 'node:path';
import { trailingMapComment } from '../hunks/edits.js';
import type { Hunk, SourceMap } from '../hunks/hunk.js';
import { flatten } from '../hunks/source-map.js';
import { messageOf } from '../support/errors.js';
import { decodePath, isInside } from '../support/paths.js';
import { withoutCredentials } from '../support/urls.js';
import type { StepContext } from './step-context.js';

/** The map that a source file names as its own, if it is there. Packages often name one that they do not ship. */
export function vendorMapOf(hunk: Hunk, context: StepContext): SourceMap | undefined {
  const { path, name } = hunk.origin;
  const url = trailingMapComment(hunk.text)?.url;
  if (!url || !path) return undefined;
  const isReadable = (file: string): boolean => context.mayPublish(file);
  const [, base64, data] = /^data:[^,]*?(;base64)?,(.*)/s.exec(url) ?? [];
  const file = data === undefined ? resolve(dirname(path), decodePath(url.replace(/[?#].*/s, ''))) : path;
  if (data === undefined && !isReadable(file)) return undefined;
  try {
    const json = data === undefined ? context.readFile(file) : decodeData(data, base64 !== undefined);
    const map = flatten(JSON.parse(json.replace(/^\)\]\}'.*/, '')));
    if (typeof map.mappings !== 'string') throw new Error('it has no mappings');
    const sources = (map.sources ?? []).map((source, index) => {
      const content = map.sourcesContent?.[index] ?? null;
      if (/^(?!file:)[a-z][\w+.-]+:/i.test(source ?? '')) return { name: withoutCredentials(source ?? ''), content };
      // An absolute path is of the vendor's machine, and means nothing here.
      const own = (source ?? '').replace(/^file:\/\//, '').replaceAll('\\', '/');
      const foreign = (isAbsolute(own) || /^[a-z]:/i.test(own)) && !isInside(context.root, own);
      const original = resolve(dirname(file), foreign ? basename(own) : own);
      return {
        name: context.nameOf(original),
        content: content ?? (isReadable(original) ? context.readFile(original) : null),
      };
    });
    return { ...map, sources: sources.map((each) => each.name), sourcesContent: sources.map((each) => each.content) };
  } catch (error) {
    context.warn(`its source map cannot be read and is ignored: ${messageOf(error)}`, { file: name });
    return undefined;
  }
}

function decodeData(data: string, isBase64: boolean): string {
  return isBase64 ? Buffer.from(data, 'base64').toString() : decodePath(data);
}
