// Rewrites what Vite's users write into plain imports and published URLs, and reports what cannot work.

import { dirname, isAbsolute, resolve } from 'node:path';
import type { TransformPluginContext } from 'rolldown';
import { isRecord } from '../../config/checking/shapes.js';
import type { Edit } from '../../hunks/hunk.js';
import {
  type Convention,
  conventionsIn,
  type FileUrl,
  type GlobCall,
  type ImportCall,
  type NameUse,
  type PathArgument,
  type Span,
  type TypedImport,
  type WorkerKind,
} from '../../languages/js/conventions.js';
import { mayPublish } from '../../pipeline/boundary.js';
import { AssetError, type Location, locateOffset } from '../../support/errors.js';
import { decodePath, isVendored } from '../../support/paths.js';
import { isRelative, splitUrl } from '../../support/urls.js';
import { type ModuleBuild, nameOfId, pathOf } from './build.js';
import { codeOfGlob, GLOB_OPTIONS, matchComputed, matchGlobs, specifierOf, startOf } from './globs.js';
import { locateInSource } from './messages.js';
import { languageOf } from './transpile.js';
import { markOfUrl } from './urls.js';

type BuildParts = Pick<
  ModuleBuild,
  'context' | 'define' | 'folderAliases' | 'isExternal' | 'maps' | 'options' | 'publisher' | 'realRoot'
>;

export const SCRIPT_FILE = /\.[cm]?[jt]sx?$/;
const IMPORTABLE = /\.([cm]?[jt]sx?|json|vue|svelte|css|s[ac]ss|less)$/;
const QUERY_OF_TYPE: Readonly<Record<string, string>> = { css: '?sheet', text: '?raw', bytes: '?bytes' };

const SERVICE_WORKER = {
  message: 'this service worker is published in linked/ under a versioned name, where it controls no page',
  cure: "Give it a bundle of its own, with filters: 'modules' and output: 'sw.js'. Serve that from the site's root, and register it by its URL.",
};

export class Rewriter {
  readonly #edits: Edit[] = [];
  readonly #path: string;
  readonly #name: string;

  constructor(
    private readonly code: string,
    private readonly id: string,
    private readonly build: BuildParts,
    private readonly rolldown: TransformPluginContext,
  ) {
    this.#path = pathOf(id, build);
    this.#name = nameOfId(id, build);
  }

  async edits(): Promise<Edit[]> {
    for (const found of conventionsIn(this.code, languageOf(this.id))) await this.#rewrite(found);
    return this.#edits;
  }

  #rewrite(found: Convention): Promise<void> | void {
    switch (found.kind) {
      case 'glob':
        return this.#glob(found);
      case 'import':
      case 'require':
        return this.#importCall(found);
      case 'typed-import':
        return this.#typedImport(found);
      case 'url':
        return this.#url(found);
      case 'variable':
        return this.#variable(found);
      case 'foreign-call':
        return this.#foreignCall(found);
    }
  }

  /** It keeps the line breaks, so that messages about later lines name the right ones. */
  #replace({ start, end }: Span, text: string): void {
    const lineBreaks = this.code.slice(start, end).split('\n').length - 1;
    this.#edits.push({ start, end, text: text + '\n'.repeat(lineBreaks) });
  }

  #insert(at: number, text: string): void {
    this.#edits.push({ start: at, end: at, text });
  }

  #warn(place: Span, message: string, cure: string): void {
    this.build.context.warn(message, this.#locate(place), cure);
  }

  #refuse(place: Span, message: string, cure: string): never {
    throw new AssetError({ message, cure, location: this.#locate(place) });
  }

  #locate({ start }: Span): Location {
    const location = locateOffset(this.#name, this.code, start);
    if (!this.build.maps.has(this.id)) return location;
    return locateInSource(this.id, location.line ?? 1, (location.column ?? 1) - 1, this.build);
  }

  #variable(use: NameUse): void {
    const { define, options } = this.build;
    const { name } = use;
    const owner = name.slice(0, name.lastIndexOf('.'));
    if (name in define || owner in (options.define ?? {}) || isVendored(this.#name)) return;
    const cure = `Give it a value in the filter: define: { '${name}': JSON.stringify(value) }.`;
    this.#warn(use, `${name} is undefined`, cure);
  }

  #foreignCall(call: NameUse): void {
    // A library calls it only where it has found that it runs under webpack.
    if (call.name === 'require.context' && isVendored(this.#name)) return;
    const cure = "Write import.meta.glob('./folder/*.js', { eager: true }), which gives the modules by their paths.";
    this.#refuse(call, `${call.name} is not supported`, cure);
  }

  #glob(call: GlobCall): void {
    const patterns = [call.patterns].flat();
    const { options } = call;
    if (!patterns.every((each) => typeof each === 'string') || !isRecord(options))
      this.#refuse(
        call,
        'the arguments of import.meta.glob are computed',
        'Write the patterns and the options as literals.',
      );
    const unknown = Object.keys(options).find((key) => !GLOB_OPTIONS.includes(key));
    if (unknown)
      this.#refuse(
        call,
        `import.meta.glob has no option "${unknown}" here`,
        `Choose from: ${GLOB_OPTIONS.join(', ')}.`,
      );
    const files = matchGlobs(patterns, options, this.#path, this.build);
    if (!files)
      this.#refuse(call, 'a pattern of import.meta.glob leads nowhere', 'Start it with ./, ../, / or an alias.');
    const { imports, value } = codeOfGlob(files, options, dirname(this.#path), `__glob_${call.start}`);
    // They run where the call is written, after the imports above it.
    this.#insert(call.statementStart, imports);
    this.#replace(call, value);
  }

  #typedImport(found: TypedImport): void {
    const query = this.#queryOf(found.type, found.specifier, found);
    if (query) this.#replace(found, `${JSON.stringify(found.specifier + query)};`);
  }

  #importCall(call: ImportCall): void {
    const query = this.#queryOf(call.type, call.path.parts[0] ?? '', call.path);
    if (call.specifier === undefined) this.#computedImport(call, query);
    else if (query) this.#replace(call, `import(${JSON.stringify(call.specifier + query)})`);
  }

  /** Rolldown knows JSON, and the browser gets the attributes of an external. */
  #queryOf(type: string | undefined, specifier: string, place: Span): string {
    if (type === undefined || type === 'json' || this.build.isExternal(specifier)) return '';
    const cure = 'Use json, css, text or bytes, or import the URL with ?url.';
    return QUERY_OF_TYPE[type] ?? this.#refuse(place, `the import type "${type}" is not supported`, cure);
  }

  #computedImport(call: ImportCall, query: string): void {
    const { kind, path } = call;
    if (!this.#isComputedFromFolder(path)) return;
    const loaders = this.#loadersOf(call, query);
    if (loaders.length === 0) {
      const cure = 'Correct the path. To leave it to the browser, write /* @vite-ignore */ before it.';
      if (!isVendored(this.#name))
        this.#warn(call, `no file matches ${path.parts.join('*')}, so this ${kind}() will fail`, cure);
      return;
    }
    const error = 'new Error("Unknown module " + path)';
    const missing = kind === 'import' ? `() => Promise.reject(${error})` : `() => { throw ${error}; }`;
    // It starts with a name, since a bracket would continue a line that has no semicolon.
    const lookup = `Object((path) => (new Map([${loaders.join(', ')}]).get(path) || (${missing}))())(`;
    this.#replace({ start: call.start, end: path.start }, lookup);
    this.#replace({ start: path.end, end: call.end }, ')');
  }

  /** Any other computed path is left to the browser. */
  #isComputedFromFolder({ parts, isIgnored }: PathArgument): boolean {
    const [head = ''] = parts;
    if (parts.length === 1 || isIgnored) return false;
    if (!head.includes('/') || head.startsWith('/') || this.build.isExternal(head)) return false;
    return startOf(`${head}x`, dirname(this.#path), this.build) !== undefined;
  }

  /** The entries of a Map from each text that the path may come to, to a function that loads that file. */
  #loadersOf({ kind, path: { parts } }: ImportCall, query: string): string[] {
    const [ending, suffix] = splitUrl(parts.at(-1) ?? '');
    const hasExtension = /\.\w+$/.test(ending);
    const loaders: string[] = [];
    for (const [text, path] of matchComputed([...parts.slice(0, -1), ending], this.#path, this.build)) {
      if (!hasExtension && (!IMPORTABLE.test(path) || path.endsWith('.d.ts'))) continue;
      const specifier = JSON.stringify(specifierOf(dirname(this.#path), path) + suffix + query);
      for (const key of hasExtension ? [text] : [text.replace(/\.\w+$/, ''), text])
        loaders.push(`[${JSON.stringify(key + suffix)}, () => ${kind}(${specifier})]`);
    }
    return loaders;
  }

  /** Publishes what `new URL(…, import.meta.url)` names. */
  async #url(url: FileUrl): Promise<void> {
    const { parts, isIgnored } = url.path;
    const [head = ''] = parts;
    if (url.isServiceWorker) this.#warn(url, SERVICE_WORKER.message, SERVICE_WORKER.cure);
    if (!isRelative(head) || isIgnored) return;
    const namesFolder = /(^|\/)\.{0,2}$/.test(head);
    if (parts.length > 1) this.#computedUrl(url);
    else if (!namesFolder) await this.#fixedUrl(url, head);
  }

  async #fixedUrl(url: FileUrl, written: string): Promise<void> {
    const [name, suffix] = splitUrl(written);
    const found = await this.#find(decodePath(name));
    if (!found || !this.#mayPublish(found)) {
      const cause = found ? 'is outside the source folders and packages' : 'does not exist';
      this.#warn(url, `${written} ${cause}, so no file is published for this URL`, 'Name a file of the project.');
      return;
    }
    const rest = suffix && !url.worker ? ` + ${JSON.stringify(suffix)}` : '';
    this.#replace(url, `new URL(${this.#mark(found, url.worker)}${rest})`);
  }

  #computedUrl(url: FileUrl): void {
    const { parts, start, end } = url.path;
    // A library's path with no fixed ending would publish its whole folder.
    if (isVendored(this.#name) && !parts.at(-1)) return;
    const fields: string[] = [];
    for (const [text, path] of matchComputed(parts, this.#path, this.build))
      if (this.#mayPublish(path)) fields.push(`[${JSON.stringify(text)}, ${this.#mark(path, url.worker)}]`);
    if (fields.length > 0) {
      this.#insert(start, `((path) => new Map([${fields.join(', ')}]).get(path) || path)(`);
      this.#insert(end, ')');
    } else if (!isVendored(this.#name)) {
      const cure = 'The path starts from the folder of this file.';
      this.#warn(url, `no file matches ${parts.join('*')}, so none is published for this URL`, cure);
    }
  }

  /** A URL is relative even without `./`. Failing that it may name an alias or a package's file. */
  async #find(name: string): Promise<string | undefined> {
    const beside = resolve(dirname(this.#path), name);
    if (this.build.context.exists(beside)) return beside;
    const found = await this.rolldown.resolve(name, this.id);
    return found && !found.external && isAbsolute(found.id) ? pathOf(found.id, this.build) : undefined;
  }

  #mayPublish(path: string): boolean {
    const { job, path: entry } = this.build.context;
    return (
      SCRIPT_FILE.test(path) ||
      this.build.context.siteRoleOf(path) !== undefined ||
      [this.#path, entry].some((source) => mayPublish(path, source, job.settings, this.build.folderAliases))
    );
  }

  #mark(path: string, worker: WorkerKind | undefined): string {
    const { publisher } = this.build;
    if (!SCRIPT_FILE.test(path)) return markOfUrl('file', publisher.copy(path));
    return markOfUrl(worker ?? 'file', publisher.worker(path, worker !== 'classic'));
  }
}
