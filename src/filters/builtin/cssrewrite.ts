import { posix } from 'node:path';
import { observeSync } from '../../cache/observe.js';
import { encodePath } from '../../support/paths.js';
import { joinUrl } from '../../support/urls.js';
import type { Builtin } from '../tool.js';

/** References are rebased with or without this filter. `replace` sends some of them elsewhere instead. */
export default {
  relink({ url, item, suffix }, { replace }, context) {
    if (typeof replace === 'function') {
      const replacement: unknown = observeSync(context.recorder, () => replace(url));
      return typeof replacement === 'string' && replacement !== url ? replacement : undefined;
    }
    for (const [written, prefix] of Object.entries((replace ?? {}) as Record<string, string>)) {
      const folder = posix.join('.', written, '/').replace(/^\.\/$/, '');
      if (item?.startsWith(folder)) return joinUrl(prefix, encodePath(item.slice(folder.length))) + suffix;
    }
    return undefined;
  },
} satisfies Builtin;
