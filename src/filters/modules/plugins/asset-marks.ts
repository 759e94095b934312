import type { Plugin } from 'rolldown';
import { applyEdits } from '../../../hunks/edits.js';
import { markOfUrl } from '../urls.js';

/** A plugin writes this into a string for a file that it has emitted, and Vite fills in the URL. */
const VITE_ASSET = /__VITE_ASSET__([\w$-]+)__(?:\$_(.*?)__)?/g;

export function assetMarksPlugin(sourceMaps: boolean): Plugin {
  return {
    name: 'assetwright:asset-marks',
    renderChunk: {
      filter: { code: '__VITE_ASSET__' },
      async handler(code, { fileName }) {
        const edits = Array.from(
          code.matchAll(VITE_ASSET),
          ({ 0: mark, 1: reference = '', 2: suffix = '', index }) => ({
            start: index,
            end: index + mark.length,
            text: `" + ${markOfUrl('file', this.getFileName(reference))} + "${suffix}`,
          }),
        );
        const { text, map } = await applyEdits(code, edits, sourceMaps && fileName);
        return { code: text, map: map ? JSON.stringify(map) : null };
      },
    },
  };
}
