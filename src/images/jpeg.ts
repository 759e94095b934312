const APP1 = 0xe1;
const START_OF_SCAN = 0xda;

/** Before a JPEG's pixels come segments, each of 0xff, a marker, its length and its data. */
export function exifOfJpeg(jpeg: Buffer): Buffer | undefined {
  for (let at = 2; at + 4 <= jpeg.length && jpeg[at] === 0xff; ) {
    const marker = jpeg[at + 1];
    if (marker === START_OF_SCAN) break;
    // Any number of further 0xff may pad a marker.
    if (marker === 0xff) {
      at++;
      continue;
    }
    const end = at + 2 + jpeg.readUInt16BE(at + 2);
    const data = jpeg.subarray(at + 4, end);
    if (marker === APP1 && data.toString('latin1', 0, 5) === 'Exif\0') return data;
    at = end;
  }
  return undefined;
}
