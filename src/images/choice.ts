// Which variants of an image are made, and which of those are worth publishing.

import type { Recipe } from './encoder.js';
import type { FormatName } from './formats.js';
import { COMMON_FORMAT, type ImageNeeds, type ImageSettings } from './settings.js';

export interface Variant extends Recipe {
  bytes: Buffer;
}

export function recipesFor(sourceWidth: number, needs: ImageNeeds, settings: ImageSettings): Recipe[] {
  const { quality } = settings;
  const formats = { none: [], 'common-format': [COMMON_FORMAT], 'all-formats': settings.formats }[needs.widths];
  const widths = new Set(settings.widths.map((width) => Math.min(width, sourceWidth)));
  const reducedWidth = Math.max(...widths);
  const recipeOf = (format: FormatName, width: number): Recipe => ({
    format,
    width,
    quality: quality[format],
    reducedWidth,
  });
  const recipes: Recipe[] = [];
  for (const format of formats) for (const width of widths) recipes.push(recipeOf(format, width));
  const hasFullSize = recipes.some(({ format, width }) => format === COMMON_FORMAT && width === sourceWidth);
  if (needs.fullSize && !hasFullSize) recipes.push(recipeOf(COMMON_FORMAT, sourceWidth));
  return recipes;
}

/** A narrow variant can be the larger file, since resizing a drawing adds shades. The wider one then serves in its place. */
export function withoutWasteful(variants: readonly Variant[]): Variant[] {
  const isBeaten = (variant: Variant): boolean =>
    variants.some(
      ({ format, width, bytes }) =>
        format === variant.format && width > variant.width && bytes.length <= variant.bytes.length,
    );
  return variants.filter((variant) => !isBeaten(variant));
}
