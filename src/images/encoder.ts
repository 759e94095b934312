// The one place that decodes and encodes pixels.

import type { Sharp } from 'sharp';
import { LIMITS } from '../support/limits.js';
import { loadPeer } from '../support/packages.js';
import { isDrawing } from './drawing.js';
import { FORMATS, type FormatName } from './formats.js';
import type { ImageHeader } from './header.js';

type SharpLibrary = typeof import('sharp').default;

export interface Recipe {
  format: FormatName;
  width: number;
  quality: number;
}

const SAMPLED_ROWS = 400;
/** A profile that only names its primaries is about 500 bytes. A larger one holds tables, and would outweigh a small variant. */
const SMALL_PROFILE_BYTES = 2000;

export function loadSharp(root: string): SharpLibrary {
  const sharp = loadPeer<SharpLibrary>(root, 'the "images" setting', 'sharp');
  // libvips would keep decoded images for operations that never come again.
  sharp.cache(false);
  return sharp;
}

/** Encodes the variants of one image. They are upright, and have no metadata but a colour profile. */
export class Encoder {
  #traits: Promise<{ isDrawing: boolean; keepsProfile: boolean }> | undefined;

  constructor(
    private readonly sharp: SharpLibrary,
    private readonly bytes: Buffer,
    private readonly header: ImageHeader,
  ) {}

  /** Gives nothing if the format does not suit the image. Throws if the image cannot be decoded. */
  async encode({ format, width, quality }: Recipe): Promise<Buffer | undefined> {
    const { encodePhoto, encodeDrawing, longestSide } = FORMATS[format];
    const height = Math.max(1, Math.round((width * this.header.height) / this.header.width));
    if (Math.max(width, height) > longestSide) return undefined;
    this.#traits ??= this.#findTraits();
    const traits = await this.#traits;
    const image = this.#open();
    if (width < this.header.width) image.resize(width, height, { fit: 'fill' });
    if (traits.keepsProfile) image.keepIccProfile();
    return (traits.isDrawing ? encodeDrawing?.(image) : encodePhoto(image, quality))?.toBuffer();
  }

  /** Many cameras write files with small faults that browsers pass over, so only an error counts. */
  #open(): Sharp {
    return this.sharp(this.bytes, { autoOrient: true, failOn: 'error', limitInputPixels: LIMITS.imagePixels });
  }

  async #findTraits(): Promise<{ isDrawing: boolean; keepsProfile: boolean }> {
    const { icc, width, height, autoOrient } = await this.#open().metadata();
    if (autoOrient.width !== this.header.width) throw new Error(`its size is not the stated ${width}×${height}`);
    return {
      isDrawing: this.header.type === 'png' && (await this.#looksDrawn()),
      keepsProfile: icc !== undefined && isWorthKeeping(icc),
    };
  }

  async #looksDrawn(): Promise<boolean> {
    const { width, height } = this.header;
    // Whole rows are taken as they are, since any blending would soften the edges that are looked for.
    const rows = this.#open().resize(width, Math.min(height, SAMPLED_ROWS), { fit: 'fill', kernel: 'nearest' });
    const pixels = await rows.toColourspace('srgb').ensureAlpha().raw().toBuffer();
    return isDrawing({ pixels, width });
  }
}

/** A wide gamut, such as a phone's Display P3, would lose its strongest colours in sRGB. All else is converted to sRGB. */
function isWorthKeeping(profile: Buffer): boolean {
  const isForRgb = profile.toString('latin1', 16, 20) === 'RGB ';
  const isSrgb = /sRGB|s\0R\0G\0B/.test(profile.toString('latin1'));
  return isForRgb && !isSrgb && profile.length <= SMALL_PROFILE_BYTES;
}
