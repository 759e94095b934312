import { size } from '../config/checking/shapes.js';
import { loadLibrary } from '../support/packages.js';
import { parseSize } from '../support/sizes.js';
import { defineFilter } from './define.js';

const DEFAULT_MAX_SIZE = 2048;

export const datauri = defineFilter({
  name: 'datauri',
  identity: 'datauri',
  options: { maxSize: size },
  create: ({ maxSize = DEFAULT_MAX_SIZE }) => ({
    reachesEmitted: true,
    relink({ file, suffix }, context) {
      const { lookup } = loadLibrary<typeof import('mime-types')>('mime-types');
      // A fragment picks one part of a file, such as an icon of a sprite, and every use would carry the whole.
      const type = file && !suffix.includes('#') ? lookup(file) : false;
      if (!file || !type) return undefined;
      const { bytes } = context.open(file);
      return bytes.length <= parseSize(maxSize) ? `data:${type};base64,${bytes.toString('base64')}` : undefined;
    },
  }),
});
