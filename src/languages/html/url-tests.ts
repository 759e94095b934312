// Finds where a script or a stylesheet tests the text of a tag's URL, which a new URL might no longer pass.

import { posix } from 'node:path';
import { IMAGE_EXTENSIONS } from '../../support/media-types.js';

/** As in `img[src$="logo.svg"]`. An anchor's URL never changes. */
const IN_SELECTOR = /(?<!\ba(?:[.#:][\w-]+)*)\[\s*(?:src|href)\s*[*$^]?=\s*\\?["']?([^"'\]\\]+)/g;
/** As in `image.src.replace("_off", "_on")`, or with a regular expression. */
const IN_CALL =
  /(?:\.src|(?<!location)\.href|["'](?:src|href)["']\s*\))\s*(?:\.\s*(?:replace(?:All)?|includes|endsWith|indexOf|match)\s*\(|[!=]==?)\s*(?:["'`]([^"'`]+)|\/((?:[\w-]|\\?\.)+))/g;

/** As in `image.src.replace(/\.(\w+)$/, "@2x.$1")`, which makes another file's name from any image's. */
const ADDS_TO_NAME = /(?:\.src|["']src["']\s*\))\s*\.\s*replace\s*\(\s*\/\(?\\\..{0,40}?\/[gi]*\s*,\s*["'`][@_-]/;
const IMAGE_ENDINGS = IMAGE_EXTENSIONS.map((extension) => `.${extension}`);

/** The pieces of a URL that this code looks for. */
export function urlTestsIn(code: string): string[] {
  const selected = Array.from(code.matchAll(IN_SELECTOR), ([, text = '']) => text);
  const called = Array.from(code.matchAll(IN_CALL), ([, text, pattern = '']) => text ?? pattern.replaceAll('\\', ''));
  // A bundle keeps the extension, so a test for that alone still holds.
  const pieces = [...selected, ...called].filter((text) => !/^\.?(css|m?js)$/.test(text));
  const withoutStart = pieces.map((text) => text.replace(/^(\.{0,2}\/)+/, ''));
  if (ADDS_TO_NAME.test(code)) withoutStart.push(...IMAGE_ENDINGS);
  return [...new Set(withoutStart)].filter((text) => text.length >= 3);
}

export const isTestedBy = (tests: readonly string[], name: string): boolean =>
  tests.some((text) => (text.includes('/') ? name : posix.basename(name)).includes(text));

/** Whether a custom property holds a relative URL. The browser resolves it from the stylesheet that uses the property. */
export const hasUrlInVariable = (code: string): boolean =>
  /[{;\s"']--[\w-]+\s*:[^;{}<>]{0,200}?\burl\(\s*(?:["']|&quot;|&#39;)?(?![a-z]+:|[/#"'&\s])/i.test(code);
