import type { BundlePlan, Target } from '../../bundles/plan.js';
import type { Settings } from '../../config/definitions.js';
import { presentOnly } from '../../output/manifest-file.js';
import type { ManifestBundle, ManifestFile, ManifestVariants } from '../../page/manifest.js';
import { encodePath } from '../../support/paths.js';
import { joinUrl } from '../../support/urls.js';
import type { OutputFile, OutputVariant, TargetRecord } from './target-record.js';

/** A bundle's entry in the manifest, once each of its targets has a record. */
export function entryOf(
  { declared, entries }: BundlePlan,
  recordOf: (target: Target) => TargetRecord | undefined,
  settings: Settings,
): ManifestBundle {
  const files: ManifestFile[] = [];
  const needed: OutputFile[] = [];
  for (const entry of entries) {
    if (entry.kind === 'listed') {
      files.push({ url: entry.url, type: entry.type, integrity: entry.integrity, source: entry.item });
      continue;
    }
    const record = recordOf(entry);
    for (const file of record?.files ?? []) files.push(manifestFileOf(file, queryOf(file, settings), settings));
    for (const file of record?.linked ?? []) needed.push(file);
  }
  // A chunk that one target preloads and another does not is listed once, as a preload.
  needed.sort((a, b) => Number(a.preload ?? 0) - Number(b.preload ?? 0));
  // These get no query: code names a chunk without one, and the browser takes another URL for another module.
  const linked = new Map(needed.map((file) => [file.path, manifestFileOf(file, '', settings)]));
  const folder = declared.bundle.folder && [...linked.values()][0];
  const types = new Set(files.map(({ type }) => type));
  const [type = 'mixed'] = types.size === 1 ? types : [];
  return {
    type,
    urls: files.map(({ url }) => url),
    files,
    linked: linked.size > 0 && !folder ? [...linked.values()] : undefined,
    folder,
    requires: [...declared.deps],
    alongside: declared.alongside && [...declared.alongside],
    extra: extraOf(declared.bundle),
    attributes: presentOnly(declared.bundle.attributes),
    integrity: settings.integrity ? undefined : false,
    development: settings.development || undefined,
  };
}

function queryOf({ version, immutable }: OutputFile, { urlExpire }: Settings): string {
  return version !== undefined && (urlExpire ?? !immutable) ? `?${version}` : '';
}

function manifestFileOf(output: OutputFile, query: string, settings: Settings): ManifestFile {
  const { version: _, contentHash: _hash, contentSize: _size, variants, ...file } = output;
  const url = urlOf(file.path, settings) + query;
  return { ...file, url, variants: variants?.map((format) => variantsOf(format, { ...file, url }, settings)) };
}

const urlOf = (path: string, { url }: Settings): string => joinUrl(url, encodePath(path));

function variantsOf(
  { type, files, endsWithSource }: OutputVariant,
  { url, path, width = 0, size = 0 }: Omit<OutputFile, 'variants'> & { url: string },
  settings: Settings,
): ManifestVariants {
  const own = files.map((file) => ({ ...file, url: urlOf(file.path, settings) }));
  return { type, files: endsWithSource ? [...own, { url, path, width, size }] : own };
}

/** As in webassets, a bundle with no `extra` of its own shows that of its parts. */
function extraOf(bundle: BundlePlan['declared']['bundle']): Record<string, unknown> {
  if (Object.keys(bundle.extra).length > 0) return { ...bundle.extra };
  const parts = new Set(bundle.contents.flatMap((item) => (item.kind === 'bundle' ? [item.bundle] : [])));
  const extra: Record<string, unknown> = {};
  for (const part of parts) {
    Object.assign(extra, part.extra);
    if (Object.keys(part.extra).length === 0)
      for (const item of part.contents) if (item.kind === 'bundle') parts.add(item.bundle);
  }
  return extra;
}
