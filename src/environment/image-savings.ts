import type { ManifestBundle } from '../page/manifest.js';

/** What the `images` setting saves a browser that takes the widest variant of each image. */
export interface ImageSavings {
  /** How many images have variants. */
  count: number;
  /** The bytes of their sources, and of their widest variants. */
  sourceSize: number;
  variantSize: number;
}

export function imageSavingsOf(entries: readonly (ManifestBundle | undefined)[]): ImageSavings {
  const savings = { count: 0, sourceSize: 0, variantSize: 0 };
  const files = entries.flatMap((entry) => [...(entry?.files ?? []), ...(entry?.linked ?? [])]);
  // A stylesheet and a bundle of images may each publish the same image.
  const counted = new Set<string | undefined>();
  for (const { integrity, size = 0, variants } of files) {
    if (!variants || counted.has(integrity)) continue;
    counted.add(integrity);
    const widest = variants[0]?.files.findLast((variant) => variant.size < size);
    savings.count++;
    savings.sourceSize += size;
    savings.variantSize += widest?.size ?? size;
  }
  return savings;
}
