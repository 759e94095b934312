import type { Shape } from '../config/checking/shapes.js';
import { anyText, either, flag, text } from '../config/checking/shapes.js';
import type { FilterContext } from '../config/filter.js';
import { applyEdits } from '../hunks/edits.js';
import type { Fragment } from '../hunks/hunk.js';
import { messageOf } from '../support/errors.js';
import { escapeRegExp } from '../support/paths.js';
import { atStage, COMPILING, defineFilter } from './define.js';

const regExp: Shape<RegExp> = { expects: 'a regular expression', fits: (value) => value instanceof RegExp };

export const replace = defineFilter({
  name: 'replace',
  options: { pattern: either(text, regExp), with: anyText, regex: flag },
  required: ['pattern', 'with'],
  create(options, { at, stage }) {
    let { pattern } = options;
    try {
      if (options.regex && typeof pattern === 'string') pattern = new RegExp(pattern);
    } catch (error) {
      at.error(messageOf(error), 'Correct the pattern, or leave out "regex" to match it as plain text.');
    }
    const method = atStage(stage, (source, context) => replaceIn(source, pattern, options.with, context));
    return { ...COMPILING, piecewise: true, keepsType: true, reachesImports: true, ...method };
  },
});

function replaceIn(
  text: string,
  pattern: string | RegExp,
  replacement: string,
  { sourceMaps, source }: FilterContext,
): Promise<Fragment> {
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
}

function expand(replacement: string, match: RegExpMatchArray): string {
  return replacement.replace(/\$(?:(\$)|(&)|([1-9]\d?)|<(\w+)>)/g, (written, dollar, whole, number, name) => {
    if (dollar || whole) return dollar ?? match[0];
    if (name) return match.groups?.[name] ?? '';
    return Number(number) < match.length ? (match[Number(number)] ?? '') : written;
  });
}
