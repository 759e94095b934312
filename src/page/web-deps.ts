import { listNames, type Names } from '../registry/deps-registry.js';
import { Catalog, handleOf, type Kind } from './catalog.js';
import { admitManifest } from './from-manifest.js';
import type { Manifest, TagAttributes } from './manifest.js';
import { withBaseUrl } from './manifest.js';
import { PageDeps, type PageOptions } from './page-deps.js';
import { checkedAttributes, type Favicon } from './tags.js';

export interface ResourceOptions extends TagAttributes {
  url?: string;
  deps?: Names;
  /** One hash for every URL, or one for each by its key, such as `{ cdn: 'sha384-…' }`. */
  integrity?: string | Readonly<Record<string, string>>;
  type?: 'module';
  attributes?: Readonly<Record<string, string | number | boolean>>;
  /** Alternative URLs, such as `dev`, `prod` and `cdn`, and anything else for `urlProvider` to see. */
  [choice: string]: unknown;
}

export interface PackageOptions {
  libs?: Names;
  css?: Names;
  deps?: Names;
  script?: string;
}

export interface WebDepsOptions {
  /** The key of the URL to prefer. A resource that lacks it falls back to `url`. */
  choice?: string;
  /** For a manifest: the base URL of what the build wrote, in place of the config's `url`. */
  url?: string;
  urlProvider?(resource: ResourceOptions & { name: string }): string | undefined;
}

/** Where a site declares, once, all that its pages may load. */
export class WebDeps {
  readonly #catalog = new Catalog();
  readonly #options: WebDepsOptions;
  #closed = false;

  constructor(options: WebDepsOptions = {}) {
    this.#options = options;
  }

  /** Declares what a build published. More can be declared before `close`. */
  static fromManifest(manifest: Manifest, options?: WebDepsOptions): WebDeps {
    const deps = new WebDeps(options);
    admitManifest(
      deps.#catalog,
      withBaseUrl(manifest, options?.url),
      (name, url, { alternatives }) => deps.#urlOf({ ...alternatives, name, url }) ?? url,
    );
    return deps;
  }

  lib(name: string, options: ResourceOptions): void {
    this.#declare('lib', 'js', name, options);
  }

  css(name: string, options: ResourceOptions): void {
    this.#declare('css', 'css', name, options);
  }

  package(name: string, { libs, css, deps, script }: PackageOptions): void {
    const needs = [...handlesOf('package', deps), ...handlesOf('css', css), ...handlesOf('lib', libs)];
    this.#catalog.registry.admit({ name: handleOf('package', name), deps: needs, script });
  }

  favicon(icon: string | Favicon): void {
    if (this.#closed) throw new Error('cannot declare a favicon: the registry is closed');
    this.#catalog.favicons.push(typeof icon === 'string' ? { url: icon } : { ...icon });
  }

  /** Ends the declarations, and gives the function that makes one page for each request. */
  close(): (options?: PageOptions) => PageDeps {
    this.#catalog.registry.close();
    this.#closed = true;
    return (options) => new PageDeps(this.#catalog, options);
  }

  #declare(kind: Kind, type: string, name: string, options: ResourceOptions): void {
    const url = this.#urlOf({ ...options, name });
    if (url === undefined) throw new Error(`${handleOf(kind, name)} has no URL; give it a "url"`);
    const { defer, async, media, crossorigin, integrity: hashes } = options;
    const integrity =
      typeof hashes === 'object' ? Object.entries(hashes).find(([choice]) => options[choice] === url)?.[1] : hashes;
    const files = [
      {
        url,
        type,
        integrity,
        module: options.type === 'module',
        defer,
        async,
        media,
        crossorigin,
        attributes: checkedAttributes(options.attributes),
      },
    ];
    this.#catalog.registry.admit({ name: handleOf(kind, name), deps: handlesOf(kind, options.deps), files });
  }

  #urlOf(resource: ResourceOptions & { name: string }): string | undefined {
    const { urlProvider, choice = 'url' } = this.#options;
    return [urlProvider?.(resource), resource[choice], resource.url].find(
      (url): url is string => typeof url === 'string' && url !== '',
    );
  }
}

function handlesOf(kind: Kind, names: Names | undefined): string[] {
  return listNames(names).map((name) => handleOf(kind, name));
}
