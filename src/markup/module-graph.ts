// Follows a module's imports, to tell one that needs a bundler from one that a bundler would change.

import { isBuiltin } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { MEDIA, mentionsIn } from '../languages/html/mentions.js';
import { type Import, type ModuleFacts, readModule } from '../languages/js/module-facts.js';
import { packageFolders, splitSpecifier } from '../support/packages.js';
import { ancestorsOf, decodePath, isInside, nameFrom } from '../support/paths.js';
import { isRelative, splitUrl } from '../support/urls.js';
import type { Reading } from './traits.js';

export interface ModuleGraph {
  /** The paths of the entry, and of the files that it imports or names by `new URL`, short of packages. */
  files: Set<string>;
  /** Whether it holds what no browser can load: TypeScript, a stylesheet, a path with no extension, `require`. */
  needsCompiler: boolean;
  /** Whether it imports a package by its name, which takes a bundler or an import map. */
  needsPackages: boolean;
  /** Why a bundle would not do what the browser does with these files. */
  differsBecause?: string;
}

/** The file that a URL from the site's root, or a full URL, names. */
export type FindServed = (url: string) => string | undefined;

const SOURCE = /\.[cm]?([jt]sx?)$/;
const NATIVE = /\.m?js$/;
const BUNDLER_QUERY = /^\?(url|raw|inline|(shared)?worker)\b/;
const ENDINGS = ['.js', '.ts', '.tsx', '.jsx', '.mjs', '/index.js', '/index.ts', '/index.tsx'];

export class ModuleGraphs {
  readonly #graphs = new Map<string, ModuleGraph>();
  readonly #facts = new Map<string, ModuleFacts & { mentions: string[] }>();

  constructor(
    private readonly reading: Reading,
    private readonly findServed: FindServed,
  ) {}

  of(entry: string): ModuleGraph {
    const known = this.#graphs.get(entry);
    if (known) return known;
    const graph: ModuleGraph = { files: new Set([entry]), needsCompiler: !NATIVE.test(entry), needsPackages: false };
    for (const path of graph.files) if (SOURCE.test(path)) this.#add(path, path === entry, graph);
    this.#graphs.set(entry, graph);
    return graph;
  }

  /** `mentions` are the names of files in it, apart from those that it imports. */
  factsOf(path: string): ModuleFacts & { mentions: string[] } {
    const { state, recorder } = this.reading;
    const facts =
      this.#facts.get(path) ??
      state.remember(`markup module ${nameFrom(recorder.root, path)}`, recorder, (own) => {
        const language = (SOURCE.exec(path)?.[1] ?? 'js') as 'js';
        const { facts: found, rest } = readModule(own.read(path).bytes.toString(), language);
        return { ...found, mentions: mentionsIn(rest) };
      });
    this.#facts.set(path, facts);
    return facts;
  }

  #add(path: string, isEntry: boolean, graph: ModuleGraph): void {
    const facts = this.factsOf(path);
    graph.needsCompiler ||= facts.needsBundler;
    if (facts.computesImports || facts.dependsOnItsFile) graph.differsBecause ??= 'it works out URLs from its own';
    if (facts.testsEnvironment) graph.differsBecause ??= 'it imports a file that would take a bundler for Node';
    if (facts.awaitsAtTop && !isEntry) graph.differsBecause ??= 'it imports a module that awaits while others run';
    if (!isEntry && this.#hasBundlerSettings(path))
      graph.differsBecause ??= 'a package.json tells bundlers to drop or replace what it imports';
    for (const each of facts.imports) this.#addImport(each, path, graph);
    for (const url of facts.urls) {
      const file = isRelative(url) ? resolve(dirname(path), decodePath(splitUrl(url)[0])) : undefined;
      const isFile = file !== undefined && this.reading.recorder.isFile(file);
      if (isFile) graph.files.add(file);
      // A worker or a model finds other files from its own URL. An image does not.
      if (file && !(isFile && MEDIA.test(file))) graph.differsBecause ??= 'it works out URLs from its own';
    }
  }

  #addImport(imported: Import, importer: string, graph: ModuleGraph): void {
    const [url] = splitUrl(imported.specifier);
    if (isPackageSpecifier(imported.specifier)) {
      this.#addPackage(imported, importer, graph);
      return;
    }
    const path = url.startsWith('.') ? resolve(dirname(importer), decodePath(url)) : this.findServed(url);
    if (path === undefined) addUnserved(imported, graph);
    else if (this.reading.recorder.isFile(path)) this.#addFile(imported, path, graph);
    else this.#addMissingFile(imported, path, graph);
  }

  #addPackage({ specifier, isDynamic }: Import, importer: string, graph: ModuleGraph): void {
    const folders = packageFolders(dirname(importer), splitSpecifier(specifier)[0]);
    const isOptional = isDynamic && !folders.some((folder) => this.reading.recorder.isFolder(folder));
    if (isOptional) graph.differsBecause ??= 'it may import a package that is not installed';
    else graph.needsPackages = true;
  }

  #addFile({ specifier, hasBindings, hasAttributes }: Import, path: string, graph: ModuleGraph): void {
    graph.files.add(path);
    // With `with { type: 'json' }`, a browser loads the file as it is.
    if (hasAttributes) return;
    const [, query] = splitUrl(specifier);
    const isCommonJs = NATIVE.test(path) && hasBindings && !this.factsOf(path).hasExports;
    if (!NATIVE.test(path) || isCommonJs || BUNDLER_QUERY.test(query)) graph.needsCompiler = true;
    else if (query !== '') graph.differsBecause ??= 'it imports a URL with a query, which is a module of its own';
  }

  /** A bundler finds `./a.ts` for `./a` or `./a.js`, where a browser does not. */
  #addMissingFile({ isDynamic }: Import, path: string, graph: ModuleGraph): void {
    const candidates = [path.replace(/\.js$/, '.ts'), ...ENDINGS.map((ending) => resolve(path + ending))];
    const meant = candidates.find((each) => this.reading.recorder.isFile(each));
    if (meant) graph.files.add(meant);
    if (meant || !isDynamic) graph.needsCompiler = true;
    else graph.differsBecause ??= 'it may import a file that does not exist';
  }

  #hasBundlerSettings(path: string): boolean {
    const { state, recorder } = this.reading;
    const folders = ancestorsOf(dirname(path)).filter((folder) => isInside(recorder.root, folder));
    const file = folders.map((folder) => join(folder, 'package.json')).find((each) => recorder.isFile(each));
    if (!file) return false;
    return state.remember(`markup package ${nameFrom(recorder.root, file)}`, recorder, (own) =>
      /"sideEffects"\s*:\s*(false|\[)|"browser"\s*:\s*\{/.test(own.read(file).bytes.toString()),
    );
  }
}

const isPackageSpecifier = (specifier: string): boolean => isRelative(specifier) && !/^\.\.?(\/|$)/.test(specifier);

/** An import of a URL that names no file of the site. */
function addUnserved({ specifier, isDynamic }: Import, graph: ModuleGraph): void {
  const isUrl = /^(https?:|data:|blob:|\/)/.test(specifier);
  const isOnlyForNode = isDynamic && isBuiltin(specifier);
  // Such as Vite's `virtual:` and package.json's `#` imports.
  if (!isUrl && !isOnlyForNode) graph.needsPackages = true;
  else if (!isDynamic) graph.differsBecause ??= 'it imports a URL, which would run before the rest of a bundle';
  else if (!/^https?:/.test(specifier)) graph.differsBecause ??= 'it may import what only the server has';
}
