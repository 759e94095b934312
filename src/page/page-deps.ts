import { listNames, type Names } from '../registry/deps-registry.js';
import { type Catalog, handleOf, type Kind } from './catalog.js';
import { type ImageAttributes, imageTag } from './image-tag.js';
import { faviconTag, inlineScript, liveTag, type PageFile, preloadLink, tagsOf, withPreloads } from './tags.js';

export interface PageOptions {
  /** The Content-Security-Policy nonce of this response. */
  nonce?: string;
  /** @internal In development, the script of live reload. */
  liveScript?: string;
}

/** Call it to ask for names; read it for what the page then loads. */
export interface PageComponent {
  (names: Names): void;
  readonly urls: string[];
  readonly tags: string;
}

export interface ScriptComponent {
  (code: string): void;
  readonly tags: string;
}

/** What one page needs. Everything appears once, after what it depends on. */
export class PageDeps {
  nonce: string | undefined;
  readonly lib: PageComponent = this.#component('lib', 'js');
  readonly css: PageComponent = this.#component('css', 'css');
  readonly script = Object.defineProperty((code: string): void => void this.#scripts.add(code), 'tags', {
    get: () => Array.from(this.#scripts, (code) => inlineScript(code, this.nonce)).join('\n'),
  }) as ScriptComponent;
  readonly #catalog: Catalog;
  readonly #handles = new Set<string>();
  readonly #scripts = new Set<string>();
  readonly #shared = new Map<string, PageFile>();

  #liveScript: string | undefined;

  /** @internal */
  constructor(catalog: Catalog, { nonce, liveScript }: PageOptions = {}) {
    this.#liveScript = liveScript;
    this.#catalog = catalog;
    this.nonce = nonce;
  }

  readonly package = (names: Names): void => this.#ask('package', names);

  /** The published URL of an image by the name of its source, or of a path in a folder bundle as `bundle/path`. */
  readonly asset = (name: string): string => {
    const url = this.#catalog.urlOf(name);
    if (url !== undefined) return url;
    const meant = [...this.#catalog.assets.keys()].find((source) => name.endsWith(`/${source}`));
    const cure = meant
      ? `give the name of the source, "${meant}", not its URL`
      : 'add it to a bundle with merge: false';
    throw new Error(`"${name}" is not published; ${cure}`);
  };

  /** An `<img>` of what `asset` names, with the variants and the size that the `images` setting gave it. */
  readonly assetImg = (name: string, attributes: ImageAttributes): string =>
    imageTag(name, this.#catalog.assets.get(name) ?? { url: this.asset(name) }, attributes);

  /** For the head: the stylesheets. */
  get topOutput(): string {
    return this.css.tags;
  }

  /** For the end of the body: the libraries, then the inline scripts. */
  get bottomOutput(): string {
    return lines(this.lib.tags, this.script.tags);
  }

  get faviconTags(): string {
    const { favicons, assets } = this.#catalog;
    return favicons.map((icon) => faviconTag({ ...icon, url: assets.get(icon.url)?.url ?? icon.url })).join('\n');
  }

  /** The value of a `Link` header that starts the page's downloads early. */
  get preloadHeader(): string {
    return withPreloads([...this.#filesOfType('css'), ...this.#filesOfType('js')])
      .map((file) => preloadLink(file, this.nonce))
      .join(', ');
  }

  toString(): string {
    return lines(this.topOutput, this.bottomOutput);
  }

  /** @internal Every file, of whatever type, in order. */
  get files(): readonly PageFile[] {
    const files = this.#catalog.filesOf([...this.#handles]);
    return [...files, ...[...this.#shared.values()].filter(({ url }) => !files.some((file) => file.url === url))];
  }

  /** @internal Takes on the files that a template tag needs and cannot print itself. */
  share(files: readonly PageFile[]): void {
    for (const file of files) this.#shared.set(file.url, file);
  }

  /** @internal Hands the script of live reload to a template tag, which then prints it in place of this page. */
  takeLiveScript(): string | undefined {
    const script = this.#liveScript;
    this.#liveScript = undefined;
    return script;
  }

  /** @internal Asks for a package or a bundle, whichever has the name. */
  use(name: string): void {
    const handle = this.#catalog.handleFor(name);
    if (handle === undefined) throw new Error(`bundle "${name}" is not in the manifest; run "assets build"`);
    this.#add(handle);
  }

  #ask(kind: Kind, names: Names): void {
    for (const name of listNames(names)) this.#add(handleOf(kind, name));
  }

  /** Summoning at once makes a wrong name fail where it is asked for, not where the page is printed. */
  #add(handle: string): void {
    for (const { script } of this.#catalog.summon([handle])) if (script) this.#scripts.add(script);
    this.#handles.add(handle);
  }

  #filesOfType(type: string): PageFile[] {
    return this.files.filter((file) => file.type === type);
  }

  #tagsOfType(type: string): string {
    const tags = tagsOf(this.#filesOfType(type), this.nonce);
    if (type === 'js' && this.#liveScript) tags.push(liveTag(this.#liveScript, this.nonce));
    return tags.join('\n');
  }

  #component(kind: Kind, type: string): PageComponent {
    return Object.defineProperties((names: Names): void => this.#ask(kind, names), {
      urls: { get: () => this.#filesOfType(type).map(({ url }) => url) },
      tags: { get: () => this.#tagsOfType(type) },
    }) as PageComponent;
  }
}

function lines(...parts: readonly string[]): string {
  return parts.filter(Boolean).join('\n');
}
