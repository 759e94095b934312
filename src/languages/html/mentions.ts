// Finds the names of files in code and data. Whoever holds such a name may request the file under it.

import { ANY_FONT, ANY_IMAGE } from '../../support/media-types.js';
import { decodePath } from '../../support/paths.js';

const MEDIA_ENDINGS = `${ANY_IMAGE}|${ANY_FONT}`;

/** The images and fonts that can move to a versioned URL. */
export const MEDIA = new RegExp(`\\.(${MEDIA_ENDINGS})$`, 'i');

const ENDING = new RegExp(`\\.(?:(${MEDIA_ENDINGS})|m?js|css|json|webmanifest|wasm|html)(?![\\w-]|\\.\\w)`, 'gi');
const PATH_CHARACTER = /[\w@%+~./\\-]/;
const LONGEST_PATH = 300;

/** Each is the end of a path, since code may put anything before it. A URL of another host gives its whole path. */
export function mentionsIn(text: string): string[] {
  const found = new Set<string>();
  for (const { 0: ending, 1: isMedia, index } of text.matchAll(ENDING)) {
    let start = index;
    while (start > index - LONGEST_PATH && PATH_CHARACTER.test(text[start - 1] ?? '')) start--;
    const end = index + ending.length;
    // Comments and messages often speak of scripts, and `a.json()` is no file. A URL ends where its string does.
    const isUrl = isMedia || (/["'`,?#\\&>]/.test(text[end] ?? '"') && !/\s/.test(text[start - 1] ?? '"'));
    const isMethod = text[end] === '(';
    if (isUrl && !isMethod) found.add(decodePath(text.slice(start, end).replace(/\\+\//g, '/')).replace(/.*\\/, ''));
  }
  return [...found];
}

/** The part of a file's name that every mention of it ends in. Names may hold spaces and letters that end a mention. */
export const lastWordOf = (name: string): string => /[\w@%+~.-]*$/.exec(name.slice(-LONGEST_PATH))?.[0] ?? '';

/** Whether a mention may stand for this file: one of the two paths ends in the other. */
export function mayMean(mention: string, name: string): boolean {
  const path = mention.replace(/^.*\.\/|^\/+/, '');
  return name.endsWith(path) || path.endsWith(`/${name}`);
}
