// What the start of a JPEG or PNG says about it. No pixel is decoded, so it needs neither sharp nor time.

import { imageMeta } from 'image-meta';

export interface ImageHeader {
  type: 'jpeg' | 'png';
  /** As a browser shows it, which follows the EXIF orientation. */
  width: number;
  height: number;
  /** Whether a variant would look different: it is animated, or states its colours in a way that sharp ignores. */
  mustStay: boolean;
}

const SIGNATURES = { jpeg: 'ffd8ff', png: '89504e470d0a1a0a' } as const;
/** As a PNG stores the gamma of sRGB. */
const USUAL_GAMMA = 45_455;

/** Throws if the bytes are no image. Gives nothing for another kind of image, whatever its file's name says. */
export function readHeader(bytes: Buffer): ImageHeader | undefined {
  const { width, height, orientation = 1, animated = false } = imageMeta(bytes);
  const type = typeOfImage(bytes);
  if (!type) return undefined;
  if (!(width > 0 && height > 0)) throw new Error('it states no size');
  const isOnItsSide = orientation >= 5;
  return {
    type,
    width: isOnItsSide ? height : width,
    height: isOnItsSide ? width : height,
    mustStay: animated || (type === 'png' && hasUnusualColours(bytes)),
  };
}

function typeOfImage(bytes: Buffer): ImageHeader['type'] | undefined {
  const start = bytes.toString('hex', 0, 8);
  if (start.startsWith(SIGNATURES.jpeg)) return 'jpeg';
  return start === SIGNATURES.png ? 'png' : undefined;
}

/** Browsers take a PNG's colours from the first that it has of the chunks cICP, iCCP, sRGB and gAMA. sharp knows the middle two. */
function hasUnusualColours(png: Buffer): boolean {
  const chunks = chunksBeforePixels(png);
  const codePoints = chunks.get('cICP');
  if (codePoints && !chunks.has('iCCP')) return codePoints.toString('hex', 0, 2) !== '010d';
  if (chunks.has('iCCP') || chunks.has('sRGB')) return false;
  const gamma = chunks.get('gAMA');
  return gamma?.length === 4 && Math.abs(gamma.readUInt32BE() - USUAL_GAMMA) > 1000;
}

/** A chunk is its length, its name, its data and a checksum. */
function chunksBeforePixels(png: Buffer): Map<string, Buffer> {
  const chunks = new Map<string, Buffer>();
  for (let at = 8; at + 8 <= png.length; ) {
    const length = png.readUInt32BE(at);
    const name = png.toString('latin1', at + 4, at + 8);
    if (name === 'IDAT') break;
    chunks.set(name, png.subarray(at + 8, at + 8 + length));
    at += length + 12;
  }
  return chunks;
}
