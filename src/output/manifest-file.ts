import { readFileSync } from 'node:fs';
import { isRecord } from '../config/checking/shapes.js';
import type { Settings } from '../config/definitions.js';
import type { ManifestPackage } from '../page/manifest.js';
import { checkFormat, MANIFEST_FORMAT, type Manifest, type ManifestBundle } from '../page/manifest.js';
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
  const isWhole = (bundle: ManifestBundle): boolean =>
    Array.isArray(bundle?.requires) && Array.isArray(bundle.files) && bundle.files.every(isRecord);
  const isPackage = (each: ManifestPackage): boolean => [each?.libs, each?.css, each?.deps].every(Array.isArray);
  return isRecord(manifest.bundles) &&
    isRecord(manifest.packages) &&
    Object.values(manifest.bundles).every(isWhole) &&
    Object.values(manifest.packages).every(isPackage)
    ? { text, manifest }
    : { text };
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
