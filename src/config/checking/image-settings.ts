import { FORMAT_NAMES, FORMATS } from '../../images/formats.js';
import { COMMON_FORMAT, DEFAULT_WIDTHS, type ImageSettings } from '../../images/settings.js';
import type { Cursor } from './cursor.js';
import {
  asList,
  either,
  fieldsOf,
  flag,
  listOf,
  oneOf,
  type Shape,
  texts,
  type ValueOf,
  wholeNumber,
} from './shapes.js';

const quality = wholeNumber(1, 100);
const qualityByFormat: Record<string, Shape<number>> = Object.fromEntries(FORMAT_NAMES.map((name) => [name, quality]));

export const IMAGES = either(
  flag,
  fieldsOf({
    widths: listOf(wholeNumber(1, FORMATS[COMMON_FORMAT].longestSide)),
    formats: listOf(oneOf(...FORMAT_NAMES)),
    quality: either(quality, fieldsOf(qualityByFormat)),
    exclude: texts,
  }),
);

export function readImages(given: ValueOf<typeof IMAGES> | undefined, at: Cursor): ImageSettings | undefined {
  if (!given) return undefined;
  const { widths = DEFAULT_WIDTHS, formats = [COMMON_FORMAT], quality, exclude } = given === true ? {} : given;
  if (widths.length === 0) at.at('widths').error('"widths" has no width', 'List one, as in widths: [800].');
  if (formats.length === 0) at.at('formats').error('"formats" has no format', "List one, as in formats: ['webp'].");
  const qualities = FORMAT_NAMES.map((name) => {
    const own = typeof quality === 'object' ? quality[name] : quality;
    return [name, own ?? FORMATS[name].defaultQuality];
  });
  return {
    widths: [...new Set(widths)].sort((a, b) => a - b),
    formats: FORMAT_NAMES.filter((name) => formats.includes(name)),
    quality: Object.fromEntries(qualities),
    exclude: asList(exclude),
  };
}
