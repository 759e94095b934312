import type { FormatName } from './formats.js';

/** The `images` setting, with its defaults filled in. */
export interface ImageSettings {
  /** Ascending. */
  widths: readonly number[];
  /** In the order of `FORMAT_NAMES`. */
  formats: readonly FormatName[];
  quality: Readonly<Record<FormatName, number>>;
  exclude: readonly string[];
}

/** docs/images.md says how they were chosen. */
export const DEFAULT_WIDTHS = [480, 800, 1280, 1920];

/** The format for a place that takes one URL, such as a stylesheet's `url()`. Every current browser shows it. */
export const COMMON_FORMAT: FormatName = 'webp';

/** Which variants an image needs. */
export interface ImageNeeds {
  /** One in the common format that is as large as the source, to stand in for it under a single URL. */
  fullSize: boolean;
  /** Each width, for a `srcset`. Only a `<picture>` can offer several formats. */
  widths: 'none' | 'common-format' | 'all-formats';
}
