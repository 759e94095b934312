// The one place that decodes and encodes pixels.

import type { Sharp } from 'sharp';
import type { Limiter } from '../support/concurrency.js';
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
  /** A photo is first reduced to this width, once for all of its variants, since decoding it costs more than resizing. */
  reducedWidth: number;
}

interface Traits {
  isDrawing: boolean;
  keepsProfile: boolean;
  /** Browsers map CMYK to other colours than sharp does, and ignore an orientation that follows a PNG's pixels. */
  looksDifferentInBrowsers: boolean;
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
  #traits: Promise<Traits> | undefined;
  readonly #reduced = new Map<number, Promise<Buffer>>();

  constructor(
    private readonly sharp: SharpLibrary,
    private readonly bytes: Buffer,
    private readonly header: ImageHeader,
    private readonly onFreeCore: Limiter,
  ) {}

  /** Gives nothing if the format does not suit the image. Throws if the image cannot be decoded. */
  async encode({ format, width, quality, reducedWidth }: Recipe): Promise<Buffer | undefined> {
    const { encodePhoto, encodeDrawing, longestSide } = FORMATS[format];
    if (Math.max(width, this.#heightAt(width)) > longestSide) return undefined;
    this.#traits ??= this.onFreeCore(() => this.#findTraits());
    const traits = await this.#traits;
    if (traits.looksDifferentInBrowsers) return undefined;
    if (traits.isDrawing) {
      const drawing = encodeDrawing?.(this.#resized(this.bytes, width, traits));
      return drawing && this.onFreeCore(() => drawing.toBuffer());
    }
    const input = width > reducedWidth ? this.bytes : await this.#reducedTo(reducedWidth, traits);
    return this.onFreeCore(() => encodePhoto(this.#resized(input, width, traits), quality).toBuffer());
  }

  /** As an uncompressed TIFF, which unlike raw pixels holds the profile. */
  #reducedTo(width: number, traits: Traits): Promise<Buffer> {
    const reduce = (): Promise<Buffer> =>
      this.#resized(this.bytes, width, traits).tiff({ compression: 'none' }).toBuffer();
    const reduced = this.#reduced.get(width) ?? this.onFreeCore(reduce);
    this.#reduced.set(width, reduced);
    return reduced;
  }

  #resized(input: Buffer, width: number, { keepsProfile }: Traits): Sharp {
    // The default kernel is slower, and leaves stronger halos around text.
    const image = this.#open(input).resize(width, this.#heightAt(width), { fit: 'fill', kernel: 'cubic' });
    return keepsProfile ? image.keepIccProfile() : image;
  }

  #heightAt(width: number): number {
    return Math.max(1, Math.round((width * this.header.height) / this.header.width));
  }

  /** Many cameras write files with small faults that browsers pass over, so only an error counts. */
  #open(input = this.bytes): Sharp {
    return this.sharp(input, { autoOrient: true, failOn: 'error', limitInputPixels: LIMITS.imagePixels });
  }

  async #findTraits(): Promise<Traits> {
    const { icc, space, orientation = 1 } = await this.#open().metadata();
    return {
      isDrawing: this.header.type === 'png' && (await this.#looksDrawn()),
      keepsProfile: icc !== undefined && isWorthKeeping(icc),
      looksDifferentInBrowsers: space === 'cmyk' || orientation !== this.header.orientation,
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
