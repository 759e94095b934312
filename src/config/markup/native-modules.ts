// Finds the ES modules that work in a browser as they are, and would not once bundled.

import { dirname, resolve } from 'node:path';
import type { Recorder } from '../../cache/recorder.js';

const STATIC_IMPORT = /(?:^|[;}\s])(?:import|from)\s*["']([^"'\n]+)["']/g;
const LITERAL_IMPORT = /\bimport\s*\(\s*["'](\.[^"'\n]+)["']\s*\)/g;
const COMPUTED_IMPORT = /\bimport\s*\(\s*(\/\*|[\w$])/;
const KNOWN_FILE = /new URL\(\s*(["'])[^"'\n]*\.\w+\1\s*,\s*import\.meta\.url/g;

/** Whether the entry, or a module that it imports, works out URLs as it runs. One that needs a bundler never counts. */
export function computesUrls(entry: string, recorder: Recorder): boolean {
  const paths = new Set([entry]);
  let computes = false;
  for (const path of paths) {
    if (!/\.m?js$/.test(path) || !recorder.isFile(path)) return false;
    const text = recorder.read(path).bytes.toString();
    computes ||= COMPUTED_IMPORT.test(text) || text.replace(KNOWN_FILE, '').includes('import.meta.url');
    for (const [, specifier = ''] of [...text.matchAll(STATIC_IMPORT), ...text.matchAll(LITERAL_IMPORT)]) {
      if (specifier.startsWith('.')) paths.add(resolve(dirname(path), specifier));
      else if (/^@?[\w.-]+(\/[\w.-]+)*$/.test(specifier)) return false;
    }
  }
  return computes;
}
