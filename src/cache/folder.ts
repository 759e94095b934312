import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sweep } from '../support/scratch.js';

export const CACHE_FOLDER = '.assets-cache';

/** Named so that they cannot be mistaken for a user's, should the cache be pointed at a folder that holds other things. */
export const CACHE_FILES = {
  packs: 'assets-packs',
  images: 'assets-images',
  state: 'assets-state',
  config: 'assets-config',
  site: 'assets-site',
  siteRecord: 'assets-site-record',
  vite: 'assets-vite',
  ledger: 'assets-ledger',
} as const;

/** Creates the folder, which ignores itself in git unless the user pointed the cache at a folder of their own files. */
export function prepareCacheFolder(folder: string): void {
  mkdirSync(folder, { recursive: true });
  sweep(folder);
  const ignore = join(folder, '.gitignore');
  if (!existsSync(ignore) && readdirSync(folder).every((name) => /^\.?assets-/.test(name))) {
    writeFileSync(ignore, '*\n');
  }
}
