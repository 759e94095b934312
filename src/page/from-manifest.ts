import { type Catalog, handleOf } from './catalog.js';
import { checkFormat, type Manifest, type ManifestBundle } from './manifest.js';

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
    const { attributes, extra } = bundle;
    const preloads = (bundle.linked ?? []).flatMap(({ url, type, integrity, preload }) =>
      preload ? { url, type, integrity, module: true, crossorigin: attributes?.crossorigin } : [],
    );
    const files = bundle.files.map(({ url, type, integrity, module, shared }) => ({
      ...attributes,
      shared,
      url: urlOf(name, url, bundle),
      type,
      integrity,
      module,
      preloads: module ? preloads : undefined,
      extra,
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
    for (const { source, url } of bundle.linked ?? []) if (source && !assets.has(source)) assets.set(source, url);
    for (const { source, url } of bundle.files) if (source) assets.set(source, url);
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
