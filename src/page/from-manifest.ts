import { type Catalog, handleOf } from './catalog.js';
import { checkFormat, type Manifest, type ManifestBundle, type ManifestFile } from './manifest.js';
import { checkedAttributes } from './tags.js';

/** `urlOf` picks among the alternative URLs of an external. */
export function admitManifest(
  catalog: Catalog,
  manifest: Manifest,
  urlOf: (name: string, url: string, bundle: ManifestBundle) => string,
): void {
  checkFormat(manifest);
  const { registry, assets } = catalog;
  const wanted = new Set<string>();
  const bundleHandles = (names: readonly string[]): string[] =>
    names.map((name) => {
      wanted.add(name);
      return handleOf('bundle', name);
    });
  for (const [name, bundle] of Object.entries(manifest.bundles)) {
    const { defer, async, media, crossorigin, ...others } = bundle.attributes ?? {};
    const integrityOf = ({ integrity, path }: ManifestFile): string | undefined =>
      bundle.integrity === false && path ? undefined : integrity;
    const preloads = (bundle.linked ?? []).flatMap((file) =>
      file.preload ? { url: file.url, type: file.type, integrity: integrityOf(file), module: true, crossorigin } : [],
    );
    const files = bundle.files.map((file) => ({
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
    registry.admit({
      name: handleOf('bundle', name),
      deps: bundleHandles(bundle.requires),
      alongside: bundleHandles(bundle.alongside ?? []),
      files,
    });
    for (const [kind, type] of [
      ['lib', 'js'],
      ['css', 'css'],
    ] as const) {
      // A bundle with no files of its own stands for what it requires, whatever that is.
      if (files.length === 0 || files.some((file) => file.type === type))
        registry.admit({ name: handleOf(kind, name), deps: [handleOf('bundle', name)] });
    }
    if (bundle.folder) catalog.folders.set(name, `${bundle.folder.url}/`);
    for (const file of bundle.linked ?? []) if (file.source && !assets.has(file.source)) assets.set(file.source, file);
    for (const file of bundle.files) if (file.source) assets.set(file.source, file);
  }
  for (const [name, { libs, css, deps, script }] of Object.entries(manifest.packages)) {
    const packages = deps.map((each) => handleOf('package', each));
    registry.admit({
      name: handleOf('package', name),
      deps: [...packages, ...bundleHandles([...css, ...libs])],
      script,
    });
  }
  for (const name of wanted)
    if (!Object.hasOwn(manifest.bundles, name))
      registry.admit({ name: handleOf('bundle', name), deps: [], unbuilt: true });
}
