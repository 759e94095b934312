import { DepsRegistry } from '../registry/deps-registry.js';
import { Memo } from '../registry/memo.js';
import type { ManifestFile } from './manifest.js';
import type { Favicon, PageFile } from './tags.js';

/** Each kind has names of its own. A bundle from a manifest also goes by the kinds of its files. */
export type Kind = 'lib' | 'css' | 'package' | 'bundle';

export interface Resource {
  /** Made by `handleOf`, as are the `deps`. */
  name: string;
  deps: readonly string[];
  alongside?: readonly string[];
  files?: readonly PageFile[];
  script?: string;
  /** Required by something in the manifest, but not built yet. Only a page that needs it fails. */
  unbuilt?: boolean;
}

export const handleOf = (kind: Kind, name: string): string => `${kind} "${name}"`;

const isScript = ({ type }: PageFile): boolean => type === 'js';
const runsLate = (file: PageFile): boolean => isScript(file) && Boolean(file.defer || file.module);

/** The files of each resource. A script that needs a deferred one is deferred too, as is an async one that another needs. */
function inRunningOrder(resources: readonly Resource[]): (readonly PageFile[])[] {
  const neededByScript = new Set<string>();
  for (const { name, deps, files = [] } of resources.toReversed()) {
    if (files.some(isScript) || neededByScript.has(name)) for (const each of deps) neededByScript.add(each);
  }
  const late = new Set<string>();
  const lists: PageFile[][] = [];
  for (const { name, deps, files = [] } of resources) {
    const waits = deps.some((each) => late.has(each));
    const mustDefer = (file: PageFile): boolean => {
      if (!isScript(file)) return false;
      if (file.async) return waits || neededByScript.has(name);
      return waits && !file.module;
    };
    const ordered = files.map((file) => (mustDefer(file) ? { ...file, async: false, defer: true } : file));
    if (waits || ordered.some(runsLate)) late.add(name);
    lists.push(ordered);
  }
  return lists;
}

/** A file that two lists share comes with the first. */
function merged(lists: readonly (readonly PageFile[])[]): PageFile[] {
  const placed: PageFile[] = [];
  for (const files of lists) {
    const earlier = new Set(placed.map(({ url }) => url));
    for (const [index, file] of files.entries()) {
      if (earlier.has(file.url)) continue;
      // What an entry imports before a shared stylesheet goes before it, also if another entry has brought that one.
      const mustPrecede =
        file.type === 'css' ? files.slice(index).filter(({ shared, url }) => shared && earlier.has(url)) : [];
      const isAfter = ({ url }: PageFile): boolean => mustPrecede.some((each) => each.url === url);
      if (mustPrecede.length === 0) placed.push(file);
      else placed.splice(placed.findIndex(isAfter), 0, file);
    }
  }
  return placed;
}

/** All that a site declared. Once closed it is shared by every page, and none can change it. */
export class Catalog {
  readonly registry = new DepsRegistry<Resource>();
  /** By the names of their sources. */
  readonly assets = new Map<string, ManifestFile>();
  /** The URL of each folder bundle, with a closing slash. */
  readonly folders = new Map<string, string>();
  readonly favicons: Favicon[] = [];
  readonly #files = new Memo<readonly PageFile[]>();

  summon(handles: readonly string[]): readonly Resource[] {
    const resources = this.registry.summon(handles);
    const unbuilt = resources.find((resource) => resource.unbuilt);
    if (unbuilt) throw new Error(`${unbuilt.name} is not in the manifest; run "assets build"`);
    return resources;
  }

  filesOf(handles: readonly string[]): readonly PageFile[] {
    return this.#files.get(JSON.stringify(handles), () => merged(inRunningOrder(this.summon(handles))));
  }

  /** Of an asset by the name of its source, or of a path in a folder bundle as `bundle/path`. */
  urlOf(name: string): string | undefined {
    const asset = this.assets.get(name);
    if (asset) return asset.url;
    for (const [bundle, folderUrl] of this.folders) {
      if (!name.startsWith(`${bundle}/`)) continue;
      const segments = name.slice(bundle.length + 1).split('/');
      return folderUrl + segments.map(encodeURIComponent).join('/');
    }
    return undefined;
  }

  /** What a name means where no kind is given: a package if there is one, or else a bundle. */
  handleFor(name: string): string | undefined {
    return [handleOf('package', name), handleOf('bundle', name)].find((handle) => this.registry.has(handle));
  }
}
