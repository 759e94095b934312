/** Raised only when an older reader would misread the file. New optional keys do not raise it. */
export const MANIFEST_FORMAT = 1;

export interface TagAttributes {
  defer?: boolean;
  async?: boolean;
  media?: string;
  crossorigin?: string;
}

export const ATTRIBUTE_NAME = /^[a-z][\w:.-]*$/i;
export const RESERVED_ATTRIBUTE = /^(src|href|integrity|nonce)$/i;

export interface ManifestFile {
  url: string;
  /** `js`, `css`, or else the file's extension. */
  type: string;
  /** From the manifest's `directory`. Absent for what the build did not write. */
  path?: string;
  size?: number;
  integrity?: string;
  module?: boolean;
  /** For a linked chunk: an entry imports it statically, so a page should ask for it with `modulepreload`. */
  preload?: boolean;
  /** For a stylesheet: other entries may have it too, and each needs its own stylesheets in their order. */
  shared?: boolean;
  /** The name of the one source that it was made from. */
  source?: string;
  /** Whether the version is in the file's name. */
  immutable?: boolean;
  /** The precompressed files beside it, as `Content-Encoding` names them. */
  encodings?: string[];
  /** For a JPEG or PNG under the `images` setting: its size in pixels, as a browser shows it. */
  width?: number;
  height?: number;
  /** Its smaller versions, by format. The last format is the one for `<img>`. */
  variants?: ManifestVariants[];
}

export interface ManifestVariants {
  /** A media type, such as `image/webp`. */
  type: string;
  /** The narrowest comes first. The last is the image itself if no variant of that width was smaller. */
  files: { url: string; path: string; width: number; size: number }[];
}

export interface ManifestBundle {
  /** `js`, `css`, or `mixed`. */
  type: string;
  urls: string[];
  files: ManifestFile[];
  /** What the files refer to: fonts, images and source maps. */
  linked?: ManifestFile[];
  /** For a folder bundle, the folder. Its files are not listed, apart from those that get tags. */
  folder?: ManifestFile;
  requires: string[];
  /** What it asked to preload and cannot, because of a cycle. These are loaded after it. */
  alongside?: string[];
  extra: Record<string, unknown>;
  /** It may hold any others too. */
  attributes?: TagAttributes;
  /** `false` if its tags go without `integrity`. */
  integrity?: boolean;
  alternatives?: Record<string, string>;
  /** Whether `assets dev` built it. */
  development?: boolean;
}

export interface ManifestPackage {
  libs: string[];
  css: string[];
  deps: string[];
  script?: string;
}

export interface Manifest {
  format: number;
  /** The folder that `path`s start from, relative to the manifest. */
  directory: string;
  bundles: Record<string, ManifestBundle>;
  packages: Record<string, ManifestPackage>;
  /** Whether `assets dev` built any of its bundles. */
  development?: boolean;
  /** Whether its URLs start with the STATIC_URL that Django had at the build, and not one from the config. */
  urlFromDjango?: boolean;
  /** Why each file in a `{% compress %}` block that keeps its tag does so, by its static name. */
  unbundled?: Readonly<Record<string, string>>;
}

/** For whoever reads such a manifest in production. */
export const FROM_DEV = {
  message: '"assets dev" wrote this manifest, so its files are not minified and have source maps',
  cure: 'Run "assets build" before you deploy.',
};

export function checkFormat(manifest: Manifest): void {
  if (manifest?.format === MANIFEST_FORMAT) return;
  throw new Error(
    manifest?.format > MANIFEST_FORMAT
      ? `the manifest has format ${manifest.format}, and this release reads ${MANIFEST_FORMAT}; upgrade assetwright`
      : 'this is not an assetwright manifest; pass the parsed content of assets-manifest.json',
  );
}

export function filesIn(manifest: Pick<Manifest, 'bundles'> | undefined): ManifestFile[] {
  return Object.values(manifest?.bundles ?? {}).flatMap(({ files, linked = [], folder }) => [
    ...files,
    ...linked,
    ...(folder ? [folder] : []),
  ]);
}

/** The end of a file's URL that holds under any base: its path, which is encoded there already. */
export function tailOf({ url, path }: Pick<ManifestFile, 'url' | 'path'>): string {
  return path ? url.split('/').slice(-path.split('/').length).join('/') : url;
}

/** The same manifest, with what the build wrote under another base URL. */
export function withBaseUrl(manifest: Manifest, base: string | undefined): Manifest {
  if (base === undefined) return manifest;
  checkFormat(manifest);
  const prefix = base === '' || base.endsWith('/') ? base : `${base}/`;

  const movedVariants = ({ type, files }: ManifestVariants): ManifestVariants => ({
    type,
    files: files.map((file) => ({ ...file, url: prefix + tailOf(file) })),
  });
  const moved = (file: ManifestFile): ManifestFile => {
    if (file.path === undefined) return file;
    const url = prefix + tailOf(file);
    return file.variants ? { ...file, url, variants: file.variants.map(movedVariants) } : { ...file, url };
  };
  const bundles = Object.entries(manifest.bundles).map(([name, bundle]) => {
    const files = bundle.files.map(moved);
    return [
      name,
      {
        ...bundle,
        files,
        urls: files.map(({ url }) => url),
        linked: bundle.linked?.map(moved),
        folder: bundle.folder && moved(bundle.folder),
      },
    ];
  });
  return { ...manifest, bundles: Object.fromEntries(bundles) };
}
