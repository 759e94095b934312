import { posix } from 'node:path';
import { observeSync } from '../cache/observe.js';
import { anyText, callable, either, recordOf } from '../config/checking/shapes.js';
import { encodePath } from '../support/paths.js';
import { joinUrl } from '../support/urls.js';
import { defineFilter } from './define.js';

/** References are rebased with or without this filter. `replace` sends some of them elsewhere instead. */
export const cssrewrite = defineFilter({
  name: 'cssrewrite',
  options: { replace: either(recordOf(anyText), callable<(url: string) => string | undefined>()) },
  create: ({ replace = {} }) => ({
    maxDebugLevel: 'merge',
    reachesEmitted: true,
    relink({ url, item, suffix }, context) {
      if (typeof replace === 'function') {
        const replacement: unknown = observeSync(context.recorder, () => replace(url));
        return typeof replacement === 'string' && replacement !== url ? replacement : undefined;
      }
      for (const [written, prefix] of Object.entries(replace)) {
        const folder = posix.join('.', written, '/').replace(/^\.\/$/, '');
        if (item?.startsWith(folder)) return joinUrl(prefix, encodePath(item.slice(folder.length))) + suffix;
      }
      return undefined;
    },
  }),
});
