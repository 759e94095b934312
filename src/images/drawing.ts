// Tells a screenshot, a logo or a chart from a photo that was saved as a PNG.

/** Rows of an image, with four bytes to a pixel. */
export interface Rows {
  pixels: Uint8Array;
  width: number;
}

/** So many equal pixels in a row are flat colour. */
const FLAT_RUN = 8;
/** An edge is crisp if a channel jumps by `CRISP_STEP` after `CALM_RUN` steps of at most `CALM_STEP`. A lens gives no such edge. */
const CRISP_STEP = 32;
const CALM_RUN = 4;
const CALM_STEP = 2;

/** Measured photos had at most 8% flat colour and 0.4 crisp edges in 10,000 pixels. Screenshots had 30 edges or more. */
const FLAT_SHARE = 0.25;
const CRISP_SHARE = 1 / 10_000;

/** In doubt it says yes, which may cost bytes but never quality. */
export function isDrawing({ pixels, width }: Rows): boolean {
  const rowBytes = width * 4;
  let flat = 0;
  let crisp = 0;
  let visible = 1;
  for (let row = 0; row < pixels.length; row += rowBytes) {
    let equalRun = 0;
    let calmRun = 0;
    for (let at = row + 4; at < row + rowBytes; at += 4) {
      // The empty space around a cut-out photo is neither flat colour nor the ground of an edge.
      if (pixels[at + 3] === 0) {
        equalRun = 0;
        calmRun = 0;
        continue;
      }
      const step = stepTo(at, pixels);
      visible++;
      if (step >= CRISP_STEP && calmRun >= CALM_RUN) crisp++;
      calmRun = step <= CALM_STEP ? calmRun + 1 : 0;
      equalRun = step === 0 ? equalRun + 1 : 0;
      if (equalRun === FLAT_RUN) flat += FLAT_RUN;
      else if (equalRun > FLAT_RUN) flat++;
    }
  }
  return flat / visible >= FLAT_SHARE || crisp / visible >= CRISP_SHARE;
}

/** How much the pixel at this offset differs from the one before it, in the channel that differs most. */
function stepTo(at: number, pixels: Uint8Array): number {
  let step = 0;
  for (let channel = at; channel < at + 4; channel++)
    step = Math.max(step, Math.abs((pixels[channel] as number) - (pixels[channel - 4] as number)));
  return step;
}
