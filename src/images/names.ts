// The file name of a variant, such as `hero-480.1f2e3d4c.5b6a7988.webp`. The first hash is its source's, and the second its own.

import { FORMAT_NAMES, type FormatName } from './formats.js';

export interface VariantName {
  /** Of the source's name, as `variantStemOf` gives it. */
  stem: string;
  width: number;
  sourceHash: string;
  format: FormatName;
}

const NAME = new RegExp(`^(.*)-(\\d+)\\.([\\da-f]{8})\\.[\\da-f]{8}\\.(${FORMAT_NAMES.join('|')})$`);
/** At four bytes each, the whole name still fits in the 255 that file systems allow. */
const LONGEST_STEM = 50;

/** The extensions of the images that may get variants, as a pattern. header.ts then checks their content. */
export const SOURCE_EXTENSIONS = 'jpe?g|png';
const SOURCE_NAME = new RegExp(`\\.(${SOURCE_EXTENSIONS})$`, 'i');

export const mayGetVariants = (name: string): boolean => SOURCE_NAME.test(name);

/** It has no space or comma, which mean something in a `srcset`, and no leading dot, which servers hide. */
export function variantStemOf(fileName: string): string {
  const plain = fileName.replace(/\.[^.]*$/, '').replace(/^\.|[^\p{L}\p{N}_.-]+/gu, '_');
  return [...plain].slice(0, LONGEST_STEM).join('');
}

export function formatVariantName({ stem, width, sourceHash, format }: VariantName, hash: string): string {
  return `${stem}-${width}.${sourceHash.slice(0, 8)}.${hash.slice(0, 8)}.${format}`;
}

export function parseVariantName(fileName: string): VariantName | undefined {
  const [, stem = '', width, sourceHash = '', format] = NAME.exec(fileName) ?? [];
  return format ? { stem, width: Number(width), sourceHash, format: format as FormatName } : undefined;
}
