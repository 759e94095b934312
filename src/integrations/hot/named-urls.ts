// Vite would serve any file of the project, and a plugin may read any. So a URL is answered only once served code names it.

import { decodePath, escapeRegExp } from '../../support/paths.js';

/** What Vite's client, or the starting of a worker, adds to a URL or changes in it. None chooses another file. */
const PASSING_PARAMETER = /^(import|direct|t=\d+|v=[\w.-]+|type=(module|classic|ignore))$/;

function keyOf(url: string): string {
  const [, path = '', query = ''] = /^([^?]*)\??(.*)$/s.exec(url) ?? [];
  const parameters = query.split('&').filter((each) => each !== '' && !PASSING_PARAMETER.test(each));
  return decodePath(`${path}?${parameters.join('&')}`);
}

export class NamedUrls {
  readonly #keys = new Set<string>();
  readonly #inCode: RegExp;

  /** `base` is the path that each of them starts with. */
  constructor(origin: string, base: string) {
    const start = `(?:${escapeRegExp(origin)})?(${escapeRegExp(base)}`;
    this.#inCode = new RegExp(`(["'\`])${start}(?:\\\\.|(?!\\1)[^\\\\\\n]){1,2000})\\1`, 'g');
  }

  /** Gives the decoded paths of those that are new. */
  addFrom(code: string): string[] {
    const added: string[] = [];
    for (const [, , written = ''] of code.matchAll(this.#inCode)) {
      const key = keyOf(written.replace(/\\(.)/g, '$1').replace(/#[^/]*$/, ''));
      if (this.#keys.has(key)) continue;
      this.#keys.add(key);
      added.push(key.slice(0, key.indexOf('?')));
    }
    return added;
  }

  /** The map of a package that Vite has bundled lies beside it. */
  has(url: string): boolean {
    return this.#keys.has(keyOf(url.replace(/(\/deps\/[^/?]+\.js)\.map$/, '$1')));
  }
}
