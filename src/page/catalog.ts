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

/** The files of each resource. A script that needs a deferred one is deferred too, as is an async one that another needs. */
function inRunningOrder(resources: readonly Resource[]): (readonly PageFile[])[] {
  const isScript = ({ type }: PageFile): boolean => type === 'js';
  const required = new Set<string>();
  for (const { name, deps, files = [] } of resources.toReversed())
    if (files.some(isScript) || required.has(name)) for (const each of deps) required.add(each);
  const late = new Set<string>();
  return resources.map(({ name, deps, files = [] }) => {
    const waits = deps.some((each) => late.has(each));
    const ordered = files.map((file) =>
      isScript(file) && (file.async ? waits || required.has(name) : waits && !file.module)
        ? { ...file, async: false, defer: true }
        : file,
    );
    if (waits || ordered.some((file) => isScript(file) && (file.defer || file.module))) late.add(name);
    return ordered;
  });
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

  /** A file that two resources share comes with the first. */
  filesOf(handles: readonly string[]): readonly PageFile[] {
    return this.#files.get(JSON.stringify(handles), () => {
      const placed: PageFile[] = [];
      const seen = new Set<string>();
      for (const files of inRunningOrder(this.summon(handles))) {
        const earlier = new Set(files.flatMap(({ url }) => (seen.has(url) ? url : [])));
        for (const [index, file] of files.entries()) {
          if (earlier.has(file.url)) continue;
          // What an entry imports before a shared stylesheet goes before it, also if another entry has brought that one.
          const later =
            earlier.size > 0 && file.type === 'css' ? files.slice(index).filter(({ shared }) => shared) : [];
          const at = later.length > 0 ? placed.findIndex(({ url }) => later.some((each) => each.url === url)) : -1;
          placed.splice(at < 0 ? placed.length : at, 0, file);
          seen.add(file.url);
        }
      }
      return placed;
    });
  }

  /** What a name means where no kind is given: a package if there is one, or else a bundle. */
  handleFor(name: string): string | undefined {
    return [handleOf('package', name), handleOf('bundle', name)].find((handle) => this.registry.has(handle));
  }
}
