// A module does not know which output it will end up in, so it names published files by marks, which are filled in afterwards.

import type { SourceDescription } from 'rolldown';
import type { Edit } from '../../hunks/hunk.js';
import { decodePath, encodePath } from '../../support/paths.js';
import { relativeUrl } from '../../support/urls.js';

/** Stands for `import.meta.url` in a classic script. */
export const SCRIPT_URL = '__scriptUrl';

export const FIND_SCRIPT_URL = `var ${SCRIPT_URL} = typeof document === "object" && document.currentScript && document.currentScript.src || self.${SCRIPT_URL} || location.href;`;
const URL_MARK = /__assetwrightUrl\("(file|classic|module)", "([^"]*)"\)/g;

/** It is marked as pure, so that a file which no code uses is not published. */
export const markOfUrl = (kind: 'file' | 'classic' | 'module', key: string): string =>
  `/* @__PURE__ */ __assetwrightUrl("${kind}", "${encodePath(key)}")`;

const IMPORT_MARK = /"assetwright-served:([^"]*)"/g;

/** Stands for the specifier of a module that is served under this name from the output folder. */
export const markOfImport = (name: string): string => `assetwright-served:${encodePath(name)}`;

export function importEdits(text: string, output: string): Edit[] {
  return Array.from(text.matchAll(IMPORT_MARK), ({ 0: mark, 1: encoded = '', index }) => {
    const url = relativeUrl(output, decodePath(encoded));
    return { start: index, end: index + mark.length, text: JSON.stringify(url.startsWith('../') ? url : `./${url}`) };
  });
}

/** A browser starts a worker only from the page's own origin. One on a CDN is loaded by a line of script that has that origin. */
function workerUrl(url: string, kind: string): string {
  const loader =
    kind === 'module' ? '"import " + text' : `"self.${SCRIPT_URL} = " + text + "; importScripts(" + text + ")"`;
  const blob = `URL.createObjectURL(new Blob([${loader}], { type: "text/javascript" }))`;
  return `(function (url) { var text = JSON.stringify(url.href); return url.origin === location.origin ? url.href : ${blob}; })(${url})`;
}

/** Makes each mark a URL from the script's own, which holds under any CDN or sub-path. */
export function urlEdits(text: string, output: string, isModule: boolean): (Edit & { key: string })[] {
  return Array.from(text.matchAll(URL_MARK), ({ 0: mark, 1: kind = '', 2: encoded = '', index }) => {
    const key = decodePath(encoded);
    const url = `new URL(${JSON.stringify(relativeUrl(output, key))}, ${isModule ? 'import.meta.url' : SCRIPT_URL})`;
    return {
      key,
      start: index,
      end: index + mark.length,
      text: kind === 'file' ? `${url}.href` : workerUrl(url, kind),
    };
  });
}

/** A module whose one export is this value. `require()` gets the value itself too. */
export const exporting = (expression: string): SourceDescription => ({
  code: `const value = ${expression}; export { value as default, value as "module.exports" };`,
  moduleType: 'js',
  moduleSideEffects: false,
  map: { mappings: '' },
});
