import { closeSync, openSync, readFileSync, readSync, type Stats } from 'node:fs';
import { AssetError, codeOf, messageOf } from '../support/errors.js';
import { LIMITS } from '../support/limits.js';
import { formatSize } from '../support/sizes.js';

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

/** Reads a whole file, or says why it cannot. `file` is its name for the message. */
export function readWithinLimit(path: string, file: string, stats: Stats | undefined): Buffer {
  const refuse = (message: string, cure: string): AssetError => new AssetError({ message, cure, location: { file } });
  if (!stats) throw refuse('the file does not exist', 'Create it, or correct its name.');
  // Reading a pipe or a device might never end.
  if (!stats.isFile()) throw refuse('this is not a regular file', 'Name a file.');
  if (stats.size > LIMITS.fileBytes) {
    const sizes = `${formatSize(stats.size)}, over the limit of ${formatSize(LIMITS.fileBytes)}`;
    throw refuse(`the file is too large: ${sizes}`, 'Serve it directly, outside any bundle.');
  }
  try {
    return readFileSync(path);
  } catch (error) {
    throw refuse(`the file cannot be read (${codeOf(error) ?? messageOf(error)})`, 'Check its permissions.');
  }
}
