import { posix } from 'node:path';
import { observeSync } from '../cache/observe.js';
import { anyText, callable, either, recordOf } from '../config/checking/shapes.js';
import { encodePath } from '../support/paths.js';
import { joinUrl } from '../support/urls.js';
import { defineFilter } from './define.js';

/** References to files are rebased without this filter too. It also rebases those to missing files, and `replace` sends some elsewhere. */
export const cssrewrite = defineFilter({
  name: 'cssrewrite',
  options: { replace: either(recordOf(anyText), callable<(url: string) => string | undefined>()) },
  create: ({ replace = {} }) => ({
    maxDebugLevel: 'merge',
    reachesEmitted: true,
    relink({ url, item, suffix, missing }, context) {
      if (typeof replace === 'function') {
        const replacement: unknown = observeSync(context.recorder, () => replace(url));
        if (typeof replacement === 'string' && replacement !== url) return replacement;
      }
      for (const [written, prefix] of Object.entries<string>(typeof replace === 'function' ? {} : replace)) {
        const folder = posix.join('.', written, '/').replace(/^\.\/$/, '');
        if (item?.startsWith(folder)) return joinUrl(prefix, encodePath(item.slice(folder.length))) + suffix;
      }
      return missing && missing + suffix;
    },
  }),
});
