import { existsSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { CACHE_FOLDER } from '../../cache/folder.js';
import { isGlob } from '../../cache/glob.js';
import { encodingNamed } from '../../hunks/decode.js';
import { digestOf } from '../../support/digest.js';
import { isInside, statOf } from '../../support/paths.js';
import { parseSize } from '../../support/sizes.js';
import type { Browsers, Settings, SiteSettings, Versions } from '../definitions.js';
import type { DebugLevel } from '../filter.js';
import { suggest } from '../nearest.js';
import type { Cursor } from './cursor.js';
import { readImages } from './image-settings.js';
import type { CONFIG_FIELDS } from './keys.js';
import { asList, type ValuesOf } from './shapes.js';

export type ConfigValues = ValuesOf<typeof CONFIG_FIELDS>;

/** What the command line puts in place of the config's own settings. */
export interface Overrides {
  outputDirectory?: string;
  manifest?: string | false;
  debug?: DebugLevel;
  /** For `assets dev`: nothing is minified, and outputs have source maps. */
  development?: boolean;
  /** For `dev --hot`: the URL of the live server, from which Vite serves the entries that are ES modules. */
  hotUrl?: string;
  /** The manifest is only to be read, so Python need not be asked for its bundles. */
  manifestOnly?: boolean;
  /** Sends one bundle, unversioned, to this file in `outputDirectory`. */
  output?: { bundle: string; fileName: string };
}

interface Surroundings {
  root: string;
  closureKey: string;
  targets: Browsers | undefined;
  overrides: Overrides;
  /** The folders that a glob matches, from `root`. */
  foldersOf(pattern: string): readonly string[];
}

export const MANIFEST_NAME = 'assets-manifest.json';
export const SITE_RECORD_NAME = 'assets-site.json';
const BUILTIN_UPDATERS = ['timestamp', 'bundledef', 'always'];

export function readSettings(config: ConfigValues, at: Cursor, surroundings: Surroundings): Settings {
  const { root, closureKey, targets, overrides } = surroundings;
  const { webassets } = at.document;
  const inRoot = (path: string): string => resolve(root, path);
  const directory = inRoot(config.directory ?? (webassets ? '.' : 'static'));
  const outputDirectory = overrides.outputDirectory ?? directory;
  const cache = typeof config.cache === 'string' ? { directory: config.cache } : (config.cache ?? true);
  const { directory: cacheFolder = CACHE_FOLDER, maxSize } = typeof cache === 'object' ? cache : {};
  if (config.cacheFileMode !== undefined) at.at('cache_file_mode').warn('cache_file_mode has no effect', 'Remove it.');
  const html = readSite(config.html, root, directory, at.at('html'));
  const manifests = readManifest(overrides.manifest ?? config.manifest, outputDirectory, at.at('manifest'));
  return {
    root,
    directory,
    outputDirectory,
    html,
    images: readImages(config.images, at.at('images')),
    linksRootUrls: (typeof config.python === 'object' ? config.python.environment : config.python) === 'django',
    url: config.url ?? (html ? '/' : '/static'),
    debug: overrides.debug ?? (config.debug || (overrides.development ? 'merge' : false)),
    development: overrides.development ?? false,
    loadPath: readLoadPath(asList(config.loadPath), surroundings, at.at(webassets ? 'load_path' : 'loadPath')),
    urlMapping: Object.entries(config.urlMapping ?? {}).map(([folder, url]) => [inRoot(folder), url]),
    libraryFolders: [...Object.values(config.libraries ?? {}), html?.folder ?? []].flat().map(inRoot),
    urlExpire: config.urlExpire,
    versions: readVersions(config.versions, closureKey),
    updater: readUpdater(config, at),
    autoBuild: config.autoBuild ?? true,
    cache: cache
      ? { folder: inRoot(cacheFolder), maxBytes: maxSize === undefined ? undefined : parseSize(maxSize) }
      : undefined,
    ...manifests,
    siteRecord: siteRecordBeside(manifests.manifest ?? resolve(outputDirectory, MANIFEST_NAME)),
    sourceMaps: readSourceMaps(config, overrides),
    targets,
    encoding: readEncoding(config.encoding, at),
    copyLinked: config.copyLinked ?? true,
    integrity: config.integrity ?? true,
    dedupe: config.dedupe ?? (webassets ? 'list' : 'output'),
    compress: config.compress === true ? ['gzip', 'brotli'] : [...new Set(config.compress || [])],
    network: {
      timeoutMs: (config.network?.timeout ?? 20) * 1000,
      retries: config.network?.retries ?? 2,
      maxBytes: parseSize(config.network?.maxSize ?? '50 MB'),
    },
  };
}

function readLoadPath(paths: readonly string[], { root, foldersOf }: Surroundings, at: Cursor): string[] {
  const loadPath: string[] = [];
  for (const path of paths) {
    const folders = isGlob(path) && !existsSync(resolve(root, path)) ? foldersOf(path) : [path];
    if (folders.length === 0) at.warn(`${path} matches no folder`, 'It is relative to the config file.');
    for (const folder of folders) loadPath.push(resolve(root, folder));
  }
  return loadPath;
}

function readSite(given: ConfigValues['html'], root: string, directory: string, at: Cursor): SiteSettings | undefined {
  const { folder: name, exclude, include, keep } = typeof given === 'string' ? { folder: given } : (given ?? {});
  if (name === undefined) return undefined;
  const folder = resolve(root, name);
  if (!statOf(folder)?.isDirectory())
    at.error(`the folder ${name} does not exist`, 'Run the site generator first, or correct the name.');
  else if (isInside(directory, folder))
    at.error(
      'the pages lie in "directory", where the build would overwrite them',
      "Give the build a folder of its own, such as directory: 'dist'.",
    );
  return { folder, exclude: asList(exclude), include: asList(include), keep: asList(keep) };
}

/** Two configs that share a folder have a manifest each, and so a record each. */
function siteRecordBeside(manifest: string): string {
  const name = basename(manifest);
  return join(
    dirname(manifest),
    name === MANIFEST_NAME ? SITE_RECORD_NAME : `${name.replace(/\.json$/, '')}.site.json`,
  );
}

function readSourceMaps({ sourceMaps = false }: ConfigValues, { development }: Overrides): Settings['sourceMaps'] {
  if (sourceMaps === 'inline') return sourceMaps;
  return development || sourceMaps === true ? 'external' : sourceMaps;
}

export function readEncoding(label: string | undefined, at: Cursor): string | undefined {
  if (label === undefined) return undefined;
  // Python spells labels such as latin-1 and utf_16 its own way.
  const encoding = encodingNamed(label) ?? encodingNamed(label.replace(/_/g, '-').replace(/^latin-/i, 'latin'));
  return (
    encoding ?? at.at('encoding').error(`unknown encoding "${label}"`, 'Use a label such as windows-1252 or shift_jis.')
  );
}

function readUpdater({ updater = 'timestamp', updaters = {} }: ConfigValues, at: Cursor): Settings['updater'] {
  if (typeof updater !== 'string') return updater || 'always';
  const own = Object.hasOwn(updaters, updater) ? updaters[updater] : undefined;
  const builtin = BUILTIN_UPDATERS.find((name) => name === updater.toLowerCase().replace(/[-_]/g, ''));
  if (!own && !builtin)
    at.at('updater').error(
      `unknown updater "${updater}"`,
      suggest(updater, [...BUILTIN_UPDATERS, ...Object.keys(updaters)]),
    );
  return own ?? builtin ?? 'timestamp';
}

function readVersions(versions: ConfigValues['versions'] = 'hash', closureKey: string): Versions {
  if (versions === false) return { kind: 'off' };
  if (versions === 'timestamp') return { kind: 'timestamp' };
  if (typeof versions === 'function')
    return { kind: 'custom', compute: versions, key: digestOf([versions, closureKey]) };
  return { kind: 'hash', length: Number(versions.split(':')[1] ?? 8) };
}

function readManifest(
  setting: string | false = MANIFEST_NAME,
  folder: string,
  at: Cursor,
): Pick<Settings, 'manifest' | 'webassetsManifest'> {
  if (setting === false) return {};
  const [, kind, path] = /^(json|file|cache)(?::(.*))?$/.exec(setting) ?? [];
  if (!kind) return { manifest: resolve(folder, setting) };
  if (kind !== 'json') {
    at.error(
      `manifest "${setting}" is one of webassets' pickle manifests, which only Python can write`,
      'Change that line to "manifest: json:webassets-manifest.json", here and in the Python settings.',
    );
  }
  const [manifest, webassetsManifest] = [
    resolve(folder, MANIFEST_NAME),
    resolve(folder, path || '.webassets-manifest'),
  ];
  if (manifest === webassetsManifest)
    at.error(`${MANIFEST_NAME} is this tool's own manifest`, 'Give the other one another name.');
  return { manifest, webassetsManifest };
}
