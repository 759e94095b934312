import { closeSync, openSync, readSync } from 'node:fs';

const CHUNK_BYTES = 1 << 20;

/** Kept between files, since allocating it would cost more than reading a small one. */
let spare: Buffer | undefined;

/** Reads a file of any size in little memory. Each chunk is valid only until the next is asked for. */
export function* chunksOf(path: string): Generator<Buffer> {
  const descriptor = openSync(path, 'r');
  const buffer = spare ?? Buffer.allocUnsafe(CHUNK_BYTES);
  spare = undefined;
  try {
    for (let length = readSync(descriptor, buffer); length > 0; length = readSync(descriptor, buffer))
      yield buffer.subarray(0, length);
  } finally {
    spare = buffer;
    closeSync(descriptor);
  }
}
