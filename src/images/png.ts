// What a PNG's chunks say that sharp does not tell.

/** A PNG stores these as hundred-thousandths: the gamma of sRGB, and the x and y of its white, red, green and blue. */
const SRGB_GAMMA = [45_455];
const SRGB_PRIMARIES = [31_270, 32_900, 64_000, 33_000, 30_000, 60_000, 15_000, 6000];
const TOLERANCE = 1000;
const SRGB_CODE_POINTS = '010d';

/** By name. A chunk is its length, its name, its data and a checksum. */
export function chunksBeforePixels(png: Buffer): Map<string, Buffer> {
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

/** Browsers take the colours from the first that a PNG has of cICP, iCCP, sRGB, and gAMA with cHRM. sharp knows the middle two. */
export function hasUnusualColours(chunks: ReadonlyMap<string, Buffer>): boolean {
  if (chunks.has('iCCP')) return false;
  const codePoints = chunks.get('cICP');
  if (codePoints) return codePoints.toString('hex', 0, 2) !== SRGB_CODE_POINTS;
  if (chunks.has('sRGB')) return false;
  return differs(chunks.get('gAMA'), SRGB_GAMMA) || differs(chunks.get('cHRM'), SRGB_PRIMARIES);
}

function differs(chunk: Buffer | undefined, usual: readonly number[]): boolean {
  if (chunk?.length !== 4 * usual.length) return false;
  return usual.some((value, index) => Math.abs(chunk.readUInt32BE(4 * index) - value) > TOLERANCE);
}
