// What the start of a JPEG or PNG says about it. No pixel is decoded, so it needs neither sharp nor time.

import readExif from 'exif-reader';
import { imageMeta } from 'image-meta';
import { exifOfJpeg } from './jpeg.js';
import { chunksBeforePixels, hasUnusualColours } from './png.js';

interface Size {
  width: number;
  height: number;
}

/** Its size is the one that a browser shows, which follows the EXIF data. */
export interface ImageHeader extends Size {
  type: 'jpeg' | 'png';
  /** As EXIF numbers it, from 1 for upright to 8. */
  orientation: number;
  /** Whether a variant would look different: it is animated, or states its colours or size in a way that sharp ignores. */
  mustStay: boolean;
}

const SIGNATURES = { jpeg: 'ffd8ff', png: '89504e470d0a1a0a' } as const;
const INCHES = 2;
const USUAL_DOTS_PER_INCH = 72;

/** Throws if the bytes are no image. Gives nothing for another kind of image, whatever its file's name says. */
export function readHeader(bytes: Buffer): ImageHeader | undefined {
  const { width, height, animated = false } = imageMeta(bytes);
  const type = typeOfImage(bytes);
  if (!type) return undefined;
  if (!(width > 0 && height > 0)) throw new Error('it states no size');
  return { type, ...READERS[type](bytes, { width, height }, animated) };
}

type Reader = (bytes: Buffer, size: Size, isAnimated: boolean) => Omit<ImageHeader, 'type'>;

const READERS: Record<ImageHeader['type'], Reader> = {
  png(bytes, size, isAnimated) {
    const chunks = chunksBeforePixels(bytes);
    return { mustStay: isAnimated || hasUnusualColours(chunks), ...turned(size, exifOf(chunks.get('eXIf'))) };
  },
  jpeg(bytes, size) {
    const exif = exifOf(exifOfJpeg(bytes));
    const scaled = scaledSizeOf(size, exif);
    return { mustStay: scaled !== undefined, ...turned(scaled ?? size, exif) };
  },
};

function typeOfImage(bytes: Buffer): ImageHeader['type'] | undefined {
  const start = bytes.toString('hex', 0, 8);
  if (start.startsWith(SIGNATURES.jpeg)) return 'jpeg';
  return start === SIGNATURES.png ? 'png' : undefined;
}

/** Browsers pass over EXIF data that they cannot read. */
function exifOf(data: Buffer | undefined): readExif.Exif | undefined {
  try {
    return data && readExif(data);
  } catch {
    return undefined;
  }
}

function turned({ width, height }: Size, exif: readExif.Exif | undefined): Size & { orientation: number } {
  const stated = exif?.Image?.Orientation ?? 1;
  const orientation = stated >= 1 && stated <= 8 ? stated : 1;
  const isOnItsSide = orientation >= 5;
  return isOnItsSide ? { width: height, height: width, orientation } : { width, height, orientation };
}

/** HTML's density correction: a browser shows a JPEG at the size in its EXIF data, if the resolution there agrees with it. */
function scaledSizeOf(pixels: Size, exif: readExif.Exif | undefined): Size | undefined {
  const { ResolutionUnit, XResolution, YResolution } = exif?.Image ?? {};
  const { PixelXDimension: width, PixelYDimension: height } = exif?.Photo ?? {};
  if (ResolutionUnit !== INCHES || !XResolution || !YResolution || !width || !height) return undefined;
  if (width === pixels.width && height === pixels.height) return undefined;
  const widthAgrees = Math.round((pixels.width * USUAL_DOTS_PER_INCH) / XResolution) === width;
  const heightAgrees = Math.round((pixels.height * USUAL_DOTS_PER_INCH) / YResolution) === height;
  return widthAgrees && heightAgrees ? { width, height } : undefined;
}
