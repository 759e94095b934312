import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Definitions, Settings } from '../config/definitions.js';
import { isRecord } from '../config/shapes.js';
import {
  checkFormat,
  MANIFEST_FORMAT,
  type Manifest,
  type ManifestBundle,
  type ManifestFile,
} from '../page/manifest.js';
import { AssetError, messageOf } from '../support/errors.js';
import { nameFrom } from '../support/paths.js';

export interface StoredManifest {
  /** Absent if there is no file. */
  text?: string;
  /** Absent also if the file is damaged. */
  manifest?: Manifest;
}

export function readJson(path: string | undefined): { text?: string; value?: unknown } {
  let text: string | undefined;
  try {
    text = path && readFileSync(path, 'utf8');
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
  return isRecord(manifest.bundles) && isRecord(manifest.packages) && Object.values(manifest.bundles).every(isWhole)
    ? { text, manifest }
    : { text };
}

export function filesIn(manifest: Pick<Manifest, 'bundles'> | undefined): ManifestFile[] {
  return Object.values(manifest?.bundles ?? {}).flatMap(({ files, linked = [] }) => [...files, ...linked]);
}

/**
 * The manifest after a build. Bundles that were not built, or failed, keep their entries.
 * `whole` says that every bundle was asked for, so that the entry of one which is no longer defined can go.
 */
export function nextManifest(
  previous: Manifest | undefined,
  built: ReadonlyMap<string, ManifestBundle>,
  { settings, declared, registry }: Definitions,
  whole: boolean,
): Manifest {
  // An output with no version in its name may have been rewritten under an entry that is kept.
  const rewritten = new Map([...built.values()].flatMap(({ files }) => files.map((file) => [file.path, file])));
  const bundles = new Map<string, ManifestBundle>();
  for (const [name, bundle] of Object.entries(previous?.bundles ?? {})) {
    const files = bundle.files.map((file) => (file.path && rewritten.get(file.path)) || file);
    if (!whole || registry.has(name)) bundles.set(name, { ...bundle, files, urls: files.map(({ url }) => url) });
  }
  for (const [name, bundle] of built) bundles.set(name, bundle);
  const packages: [string, Manifest['packages'][string]][] = [];
  for (const each of declared) {
    if (each.kind === 'package') {
      const { libs, css, deps, script } = each.package;
      packages.push([each.packageName, { libs: [...libs], css: [...css], deps: [...deps], script }]);
    } else if (each.kind === 'external') {
      const { url, type, integrity, module, alternatives, ...attributes } = each.external;
      bundles.set(each.name, {
        type,
        urls: [url],
        files: [{ url, type, integrity, module }],
        requires: [...each.deps],
        extra: {},
        attributes: presentOnly(attributes),
        alternatives,
      });
    }
  }
  const directory =
    nameFrom(dirname(settings.manifest ?? `${settings.outputDirectory}/.`), settings.outputDirectory) || '.';
  return {
    format: MANIFEST_FORMAT,
    directory,
    bundles: Object.fromEntries(bundles),
    packages: Object.fromEntries(packages),
  };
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
