import { dirname, resolve } from 'node:path';
import { decodePath, encodePath, nameFrom } from '../../support/paths.js';
import { relativeUrl } from '../../support/urls.js';

// A module does not know which output it will end up in, so it names published files by marks, which are filled in afterwards.

/** Stands for `import.meta.url` in a classic script. */
export const SCRIPT_URL = '__scriptUrl';

const FIND_SCRIPT_URL = `var ${SCRIPT_URL} = typeof document === "object" && document.currentScript && document.currentScript.src || self.${SCRIPT_URL} || location.href;`;
const URL_MARK = /__assetwrightUrl\("(file|classic|module)", "([^"]*)"\)/g;
const FROM_ROOT = 'assetwright-root/';

export const markOfUrl = (kind: 'file' | 'classic' | 'module', name: string): string =>
  `__assetwrightUrl("${kind}", "${encodePath(name)}")`;

/** A browser starts a worker only from the page's own origin. One on a CDN is loaded by a line of script that has that origin. */
function workerUrl(url: string, kind: string): string {
  const loader =
    kind === 'module' ? '"import " + text' : `"self.${SCRIPT_URL} = " + text + "; importScripts(" + text + ")"`;
  const blob = `URL.createObjectURL(new Blob([${loader}], { type: "text/javascript" }))`;
  return `(function (url) { var text = JSON.stringify(url.href); return url.origin === location.origin ? url.href : ${blob}; })(${url})`;
}

/** Makes each mark a URL from the script's own, which holds under any CDN or sub-path. No line is added. */
export function fillUrls(text: string, output: string, isModule: boolean): { code: string; mentions: string[] } {
  const mentions: string[] = [];
  const code = text.replace(URL_MARK, (_, kind, encoded) => {
    mentions.push(decodePath(encoded));
    const url = `new URL(${JSON.stringify(relativeUrl(output, decodePath(encoded)))}, ${isModule ? 'import.meta.url' : SCRIPT_URL})`;
    return kind === 'file' ? `${url}.href` : workerUrl(url, kind);
  });
  return {
    code: !isModule && code.includes(SCRIPT_URL) ? code.replace('"use strict";', `$&${FIND_SCRIPT_URL}`) : code,
    mentions,
  };
}

/** A file that imported CSS names, by its name from the project's folder. */
export const markOfReference = (name: string): string => FROM_ROOT + encodePath(name);

/** Such files are left to the link step, as references from the entry's folder. */
export function fromEntry(css: string, entry: string, root: string): string {
  const rebased = (name: string): string =>
    encodePath(nameFrom(dirname(resolve(root, entry)), resolve(root, decodePath(name))));
  return css.replace(new RegExp(`${FROM_ROOT}([^\\s"')?#]*)`, 'g'), (_, name) => rebased(name));
}
