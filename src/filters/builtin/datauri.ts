import { lookup } from 'mime-types';
import { parseSize } from '../../support/sizes.js';
import type { Builtin } from '../tool.js';

const DEFAULT_MAX_SIZE = 2048;

export default {
  relink({ file, suffix }, { maxSize = DEFAULT_MAX_SIZE }, context) {
    // A fragment picks one part of a file, such as an icon of a sprite, and every use would carry the whole.
    const type = file && !suffix.includes('#') ? lookup(file) : false;
    if (!file || !type) return undefined;
    const { bytes } = context.open(file);
    return bytes.length <= parseSize(maxSize as number | string)
      ? `data:${type};base64,${bytes.toString('base64')}`
      : undefined;
  },
} satisfies Builtin;
