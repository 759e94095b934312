import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { isRecord } from '../config/checking/shapes.js';
import type { Settings } from '../config/definitions.js';
import type { ManifestPackage } from '../page/manifest.js';
import { checkFormat, filesIn, MANIFEST_FORMAT, type Manifest, type ManifestBundle } from '../page/manifest.js';
import { AssetError, messageOf } from '../support/errors.js';
import { nameFrom } from '../support/paths.js';

export interface StoredManifest {
  /** Absent if there is no file. */
  text?: string;
  /** Absent also if the file is damaged. */
  manifest?: Manifest;
}

export function readText(path: string | undefined): string | undefined {
  try {
    return path && readFileSync(path, 'utf8');
  } catch {
    return undefined;
  }
}

export function readJson(path: string | undefined): { text?: string; value?: unknown } {
  const text = readText(path);
  try {
    return { text, value: text && JSON.parse(text.replace(/^\ufeff/, '')) };
  } catch {
    return { text };
  }
}

/** A damaged manifest can be made again. A newer one, or another program's file, must not be overwritten. */
export function readManifest({ manifest: path, root }: Settings): StoredManifest {
  const { text, value } = readJson(path);
  if (!isRecord(value) || Object.keys(value).length === 0) return { text };
  const manifest = value as unknown as Manifest;
  try {
    checkFormat(manifest);
  } catch (error) {
    const newer = manifest.format > MANIFEST_FORMAT;
    throw new AssetError({
      message: newer ? messageOf(error) : 'this file is not an assetwright manifest, and is left alone',
      location: { file: nameFrom(root, path ?? '') },
      cure: newer ? undefined : 'Move it away, or set "manifest" to another name.',
    });
  }
  return isUndamaged(manifest) ? { text, manifest } : { text };
}

function isUndamaged({ bundles, packages }: Manifest): boolean {
  if (!isRecord(bundles) || !isRecord(packages)) return false;
  const isBundle = (bundle: ManifestBundle): boolean =>
    Array.isArray(bundle?.requires) && Array.isArray(bundle.files) && bundle.files.every(isRecord);
  const isPackage = (each: ManifestPackage): boolean => [each?.libs, each?.css, each?.deps].every(Array.isArray);
  return Object.values(bundles).every(isBundle) && Object.values(packages).every(isPackage);
}

export function presentOnly<T extends object>(values: T): T | undefined {
  return Object.values(values).some((value) => value !== undefined) ? values : undefined;
}

/** Keys are sorted, so that equal builds give equal bytes. */
export function formatSorted(value: unknown): string {
  const sorted = (_: string, each: unknown): unknown =>
    isRecord(each) ? Object.fromEntries(Object.entries(each).sort(([a], [b]) => (a < b ? -1 : 1))) : each;
  return `${JSON.stringify(value, sorted, 2)}\n`;
}

/** The files of a manifest that the build wrote, given the folder that their paths start from. */
export function writtenPathsIn(manifest: Manifest | undefined, folder: string): string[] {
  const paths: string[] = [];
  for (const { path } of filesIn(manifest)) if (path) paths.push(resolve(folder, path));
  return paths;
}
