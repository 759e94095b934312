// The markup of `asset_img`. The Python package prints the same, byte for byte.

import { ATTRIBUTE_NAME, type ManifestFile, type ManifestVariants } from './manifest.js';
import { attributes } from './tags.js';

/** `true` gives an attribute with no value, and `false` leaves it out. */
export interface ImageAttributes {
  /** An empty text marks an image as decoration. */
  alt: string;
  sizes?: string;
  [name: string]: string | number | boolean | null | undefined;
}

type Image = Pick<ManifestFile, 'url' | 'width' | 'height' | 'variants'>;
type Values = Record<string, string | boolean | undefined>;

export function imageTag(name: string, image: Image, given: ImageAttributes | undefined): string {
  const { alt, sizes: givenSizes, width, height, ...others } = checked(name, given);
  const box = boxOf(image, width, height);
  const formats = image.variants ?? [];
  // With no variant, `sizes` must still decide the layout as it does in production, and it only counts beside a srcset.
  const ownSrcset = givenSizes && image.width ? `${image.url} ${image.width}w` : undefined;
  const common = formats.at(-1);
  const srcset = common ? srcsetOf(common) : ownSrcset;
  const slot = pixelsIn(box.width) || image.width;
  const sizes = srcset && (givenSizes || `(max-width: ${slot}px) 100vw, ${slot}px`);
  const img = `<img${attributes({ src: image.url, srcset, sizes, ...box, alt, ...others })}>`;
  if (formats.length < 2) return img;
  const sources = formats
    .slice(0, -1)
    .map((format) => `<source${attributes({ type: format.type, srcset: srcsetOf(format), sizes })}>`);
  return `<picture>${sources.join('')}${img}</picture>`;
}

function checked(name: string, given: ImageAttributes | undefined): Values {
  const values: Values = {};
  for (const [written, value] of Object.entries(given ?? {})) {
    const key = written.toLowerCase();
    if (!ATTRIBUTE_NAME.test(key) || key === 'src' || key === 'srcset')
      throw new Error(`"${written}" cannot be given as an attribute of an image`);
    if (value !== undefined && value !== null && value !== false) values[key] = value === true || String(value);
  }
  if (values.alt === undefined)
    throw new Error(`the image "${name}" has no alt. Describe it, or give alt="" if it is decoration.`);
  return values;
}

const srcsetOf = ({ files }: ManifestVariants): string => files.map(({ url, width }) => `${url} ${width}w`).join(', ');

const pixelsIn = (value: Values[string]): number | undefined =>
  typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : undefined;

/** One side that is given alone decides the other, as it does for a plain `<img>`. */
function boxOf(image: Image, width: Values[string], height: Values[string]): Values {
  if (!image.width || !image.height || (width && height)) return { width, height };
  if (width) return { width, height: scaled(width, image.height, image.width) };
  if (height) return { width: scaled(height, image.width, image.height), height };
  return { width: String(image.width), height: String(image.height) };
}

function scaled(value: Values[string], times: number, over: number): string | undefined {
  const pixels = pixelsIn(value);
  return pixels === undefined ? undefined : String(Math.round((pixels * times) / over));
}
