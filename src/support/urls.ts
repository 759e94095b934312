import { encodePath } from './paths.js';

export function isUrl(text: string): boolean {
  return /^(https?:)?\/\//i.test(text);
}

/** A URL with no scheme takes the page's; a build has no page and takes the safe one. */
export function parseUrl(url: string): URL {
  return new URL(url.startsWith('//') ? `https:${url}` : url);
}

export function withoutCredentials(url: string): string {
  return url.replace(/^((?:https?:)?\/\/)[^/?#]*@/i, '$1');
}

/** The name of a remote source in logs and maps. The query goes too, since it may hold a token. */
export function nameOfUrl(url: string): string {
  return withoutCredentials(url).replace(/[?#].*/s, '');
}

export function joinUrl(prefix: string, encodedPath: string): string {
  return prefix === '' || prefix.endsWith('/') ? prefix + encodedPath : `${prefix}/${encodedPath}`;
}

/** What follows `base` in a URL that lies below it. */
export function pathBelow(base: string, url: string): string | undefined {
  const prefix = joinUrl(base, '');
  const isOfOtherHost = url.startsWith('//') && !prefix.startsWith('//');
  return url.startsWith(prefix) && !isOfOtherHost ? url.slice(prefix.length) : undefined;
}

/** The URL of one file from another, both named from the same folder. */
export function relativeUrl(from: string, to: string): string {
  const up = from.split('/').slice(0, -1);
  const down = to.split('/');
  while (down.length > 1 && up[0] === down[0]) {
    up.shift();
    down.shift();
  }
  const relative = encodePath([...up.map(() => '..'), ...down].join('/'));
  return /^[^/]*:/.test(relative) ? `./${relative}` : relative;
}

/** Splits a URL into its path and what follows: the query and the fragment. */
export function splitUrl(reference: string): [path: string, suffix: string] {
  const at = reference.search(/[?#]|$/);
  return [reference.slice(0, at), reference.slice(at)];
}

/** Whether a URL depends on where the file that holds it is. */
export function isRelative(reference: string): boolean {
  return !/^([a-z][a-z\d+.-]*:|[/\\?#]|%23|$)/i.test(reference);
}
