// The formats that variants can have. The config's checks, its type and its schema all follow from this table.

import type { Sharp } from 'sharp';

/** @internal */
interface Format {
  mediaType: string;
  defaultQuality: number;
  /** The most pixels that a side may have. */
  longestSide: number;
  encodePhoto(image: Sharp, quality: number): Sharp;
  /** Without loss, since text and flat colour smear otherwise. A format that lacks it gives a drawing no variants. */
  encodeDrawing?(image: Sharp): Sharp;
}

/** A browser takes the first one that it can show, so the best compression comes first and the widest support last. */
export const FORMAT_NAMES = ['avif', 'webp'] as const;

export type FormatName = (typeof FORMAT_NAMES)[number];

/** @internal */
export const FORMATS: Readonly<Record<FormatName, Format>> = {
  avif: {
    mediaType: 'image/avif',
    defaultQuality: 50,
    longestSide: 16_384,
    encodePhoto: (image, quality) => image.avif({ quality }),
  },
  webp: {
    mediaType: 'image/webp',
    defaultQuality: 80,
    longestSide: 16_383,
    // On photos, sharp's default effort of 4 is slower and gives the same size and SSIM.
    encodePhoto: (image, quality) => image.webp({ quality, effort: 3 }),
    encodeDrawing: (image) => image.webp({ lossless: true }),
  },
};
