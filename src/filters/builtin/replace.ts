import { applyEdits } from '../../hunks/edits.js';
import { escapeRegExp } from '../../support/paths.js';
import type { Builtin } from '../tool.js';

export default {
  piecewise: true,
  selfContained: true,
  keepsType: true,
  reachesImports: true,
  transform(text, { options, sourceMaps, source }) {
    const { pattern, with: replacement } = options as { pattern: string | RegExp; with: string };
    const literal = typeof pattern === 'string';
    const search = literal
      ? new RegExp(escapeRegExp(pattern), 'g')
      : new RegExp(pattern, `${pattern.flags.replace('g', '')}g`);
    const edits = Array.from(text.matchAll(search), (match) => ({
      start: match.index,
      end: match.index + match[0].length,
      text: literal ? replacement : expand(replacement, match),
    }));
    return applyEdits(text, edits, sourceMaps && source);
  },
} satisfies Builtin;

function expand(replacement: string, match: RegExpMatchArray): string {
  return replacement.replace(/\$(?:(\$)|(&)|([1-9]\d?)|<(\w+)>)/g, (written, dollar, whole, number, name) => {
    if (dollar || whole) return dollar ?? match[0];
    if (name) return match.groups?.[name] ?? '';
    return Number(number) < match.length ? (match[Number(number)] ?? '') : written;
  });
}
