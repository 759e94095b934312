import { type Catalog, handleOf } from './catalog.js';
import { checkFormat, type Manifest, type ManifestBundle, type ManifestFile } from './manifest.js';
import type { PageFile } from './tags.js';
import { checkedAttributes } from './tags.js';

/** Picks among the alternative URLs of an external. */
type UrlOf = (name: string, url: string, bundle: ManifestBundle) => string;

const bundleHandles = (names: readonly string[]): string[] => names.map((name) => handleOf('bundle', name));

export function admitManifest(catalog: Catalog, manifest: Manifest, urlOf: UrlOf): void {
  checkFormat(manifest);
  const wanted: string[] = [];
  for (const [name, bundle] of Object.entries(manifest.bundles)) {
    admitBundle(catalog, name, bundle, urlOf);
    wanted.push(...bundle.requires, ...(bundle.alongside ?? []));
  }
  for (const [name, { libs, css, deps, script }] of Object.entries(manifest.packages)) {
    const needs = [...deps.map((each) => handleOf('package', each)), ...bundleHandles([...css, ...libs])];
    catalog.registry.admit({ name: handleOf('package', name), deps: needs, script });
    wanted.push(...css, ...libs);
  }
  for (const name of new Set(wanted)) {
    if (!Object.hasOwn(manifest.bundles, name))
      catalog.registry.admit({ name: handleOf('bundle', name), deps: [], unbuilt: true });
  }
}

function admitBundle({ registry, assets, folders }: Catalog, name: string, bundle: ManifestBundle, urlOf: UrlOf): void {
  const handle = handleOf('bundle', name);
  const files = pageFilesOf(name, bundle, urlOf);
  registry.admit({
    name: handle,
    deps: bundleHandles(bundle.requires),
    alongside: bundleHandles(bundle.alongside ?? []),
    files,
  });
  // A bundle with no files of its own stands for what it requires, whatever that is.
  const gives = (type: string): boolean => files.length === 0 || files.some((file) => file.type === type);
  if (gives('js')) registry.admit({ name: handleOf('lib', name), deps: [handle] });
  if (gives('css')) registry.admit({ name: handleOf('css', name), deps: [handle] });

  if (bundle.folder) folders.set(name, `${bundle.folder.url}/`);
  for (const file of bundle.linked ?? []) if (file.source && !assets.has(file.source)) assets.set(file.source, file);
  for (const file of bundle.files) if (file.source) assets.set(file.source, file);
}

function pageFilesOf(name: string, bundle: ManifestBundle, urlOf: UrlOf): PageFile[] {
  const { defer, async, media, crossorigin, ...others } = bundle.attributes ?? {};
  // The hash of an external is the user's own, and stays.
  const integrityOf = ({ integrity, path }: ManifestFile): string | undefined =>
    bundle.integrity === false && path ? undefined : integrity;
  const chunks = (bundle.linked ?? []).filter(({ preload }) => preload);
  const preloads = chunks.map((file) => ({
    url: file.url,
    type: file.type,
    integrity: integrityOf(file),
    module: true,
    crossorigin,
  }));
  return bundle.files.map((file) => ({
    defer,
    async,
    media,
    crossorigin,
    attributes: checkedAttributes(others),
    url: urlOf(name, file.url, bundle),
    type: file.type,
    integrity: integrityOf(file),
    module: file.module,
    shared: file.shared,
    preloads: file.module ? preloads : undefined,
    extra: bundle.extra,
  }));
}
