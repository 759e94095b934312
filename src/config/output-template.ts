import { resolve } from 'node:path';
import { nameFrom } from '../support/paths.js';

export const PLACEHOLDER = /%\((\w*)\)s/g;
export const FILE_PLACEHOLDERS = ['name', 'path', 'ext'] as const;

/** The folder of the bundles that are made from tags. */
export const GENERATED_FOLDER = 'gen/';

/** The folder, beside a bundle's outputs, for those that several entries or pages share. */
export const SHARED_FOLDER = 'shared';

export function placeholdersOf(output: string): string[] {
  return Array.from(output.matchAll(PLACEHOLDER), (match) => match[1] ?? '');
}

/** The template as a plain path from `directory`, however it was written. */
export function normalizeOutput(directory: string, output: string): string {
  return nameFrom(directory, resolve(directory, output));
}

/** The folder that every file of a template lies in, with a closing slash: the part before the first placeholder. */
export function fixedFolderOf(output: string): string {
  const fixed = output.split('%(')[0] ?? '';
  return fixed.slice(0, fixed.lastIndexOf('/') + 1);
}
