import type { PageDeps } from '../page/page-deps.js';
import { WebDeps } from '../page/web-deps.js';

/**
 * The page of a request while the build is failing. A route may ask it for bundles, and only printing it calls
 * `onPrint`, so a route that answers with JSON still works.
 */
export function failedPage(nonce: string | undefined, onPrint: () => void): PageDeps {
  const printing = <Value>(value: Value): Value => {
    onPrint();
    return value;
  };
  const ask = Object.defineProperties(() => {}, {
    tags: { get: () => printing('') },
    urls: { get: () => printing([]) },
  });
  return new Proxy(new WebDeps().close()({ nonce }), {
    get(empty, key) {
      if (key === 'lib' || key === 'css' || key === 'script' || key === 'package') return ask;
      const value: unknown = Reflect.get(empty, key);
      if (key === 'nonce' || key === 'constructor' || value === undefined) return value;
      return typeof value === 'function' ? () => printing('') : printing(value);
    },
  });
}
