import { dirname, isAbsolute, posix, resolve } from 'node:path';
import type { OutputAsset, OutputChunk } from 'rolldown';
import { LINKED_FOLDER, VERSION } from '../../bundles/plan.js';
import { unobserved } from '../../cache/observe.js';
import type { Aliases } from '../../pipeline/aliases.js';
import { emitCopy, nameInSite } from '../../pipeline/copies.js';
import type { Emitted } from '../../pipeline/job.js';
import { link } from '../../pipeline/source.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { limiter } from '../../support/concurrency.js';
import { decodePath, realPathOf, safeStem } from '../../support/paths.js';
import { isRelative, splitUrl } from '../../support/urls.js';
import { compilerOptionsFor } from '../esbuild/tsconfig.js';
import type { ModuleBuild } from './build.js';
import { bundle } from './bundle.js';
import { Chunks } from './chunks.js';
import { definesOf } from './defines.js';
import { specifierOf } from './globs.js';
import { stubOf } from './load.js';
import { aliasesByName, aliasesOfOptions, aliasesOfPaths, externalPatternsOf, type ModuleOptions } from './options.js';
import { NO_PLUGINS, preparePlugins } from './plugins/prepare.js';
import { type Compiled, type Entry, type Sheet, tokenOf } from './result.js';
import { addStylesheet } from './split-styles.js';
import { openSheet } from './styles.js';

/** A plugin keeps state for the build that it is in, so two builds must not use it at once. */
const withPluginsInTurn = limiter(1);
/** A plugin may remember a file from its first run and not read it again, so a later result must not outlive the process. */
const usedPlugins = new WeakSet<object>();

/** Runs Rolldown on some entries, and again on each worker that they start. */
export class Compilation {
  readonly #files: Compiled['files'] = {};
  readonly #workers = new Map<string, { name: string; token: string; module: boolean }>();
  readonly #folder: string;
  #plugins = NO_PLUGINS;
  #aliases: Aliases = [];

  /** `texts` stand in for files, by their real paths: an entry may have been through a filter. */
  constructor(
    private readonly options: ModuleOptions,
    private readonly context: StepContext,
    private readonly texts: ReadonlyMap<string, string> = new Map(),
  ) {
    this.#folder = context.job.split?.folder ?? context.job.folder;
  }

  run(entries: readonly Entry[]): Promise<Compiled> {
    const { context, options } = this;
    const { plugins = [] } = options;
    context.uses('rolldown');
    if (plugins.length === 0) return this.#compile(entries);
    if (usedPlugins.has(plugins)) context.recorder.note('process', '');
    usedPlugins.add(plugins);
    return withPluginsInTurn(() =>
      context.observeInMode(async () => {
        this.#plugins = await preparePlugins(plugins, realPathOf(context.root), context);
        return unobserved(() => this.#compile(entries));
      }),
    );
  }

  async #compile(entries: readonly Entry[]): Promise<Compiled> {
    const compiled = await this.#build(entries, this.options);
    const aliases = this.#aliases.map(
      ([name, target]) => [name, isAbsolute(target) ? specifierOf(this.context.root, target) : target] as const,
    );
    for (const [key, { name, token, module }] of this.#workers) {
      const output = key.replace(`.${token}.js`, `.${VERSION}.js`);
      const options: ModuleOptions = {
        ...this.options,
        format: module ? 'esm' : 'iife',
        split: false,
        globalName: undefined,
      };
      for (const { code, inside, imports, mentions } of await this.#build([{ name, output }], options))
        this.#files[key] = { imports, mentions, code, emitted: { role: 'linked', output, token, module, inside } };
    }
    return { entries: compiled, files: this.#files, aliases };
  }

  /** `stubs` holds the exports of each entry that other code imports. */
  async #build(
    entries: readonly Entry[],
    options: ModuleOptions,
    stubs = new Map<number, readonly string[]>(),
  ): Promise<Compiled['entries']> {
    const build = { ...this.#describe(entries, options), hasStubs: stubs.size > 0 };
    const names = entries.map(({ output }, index) =>
      posix.join(posix.dirname(output.replace(/[\0[]/g, '_')), `assetwright-entry-${index}.js`),
    );
    const input = entries.map(({ name }, index) => {
      const path = realPathOf(resolve(this.context.root, name));
      return [names[index], stubs.has(index) ? stubOf(path, stubs.get(index) ?? [], index) : path];
    });
    for (const { name } of entries) this.context.recorder.note('link', name);
    const bundled = await bundle(Object.fromEntries(input), `${this.#folder}${LINKED_FOLDER}/`, build, this.#plugins);
    const byName = new Map(bundled.chunks.map((chunk) => [chunk.fileName, chunk]));
    const own: (Entry & { chunk: OutputChunk })[] = [];
    for (const [index, entry] of entries.entries()) {
      const chunk = byName.get(names[index] ?? '');
      if (chunk) own.push({ ...entry, chunk });
    }

    // An entry's own name is not known yet, so one that is imported becomes a chunk behind a stub.
    const imported = new Set(
      bundled.chunks.flatMap(({ imports, dynamicImports }) => (options.split ? [...imports, ...dynamicImports] : [])),
    );
    const wanted = new Map(stubs);
    for (const [index, { chunk }] of own.entries())
      if (imported.has(chunk.fileName) && !stubs.has(index)) wanted.set(index, chunk.exports);
    if (wanted.size > stubs.size) return this.#build(entries, options, wanted);

    const chunks = new Chunks(bundled.chunks, bundled.graph, build);
    const styles = chunks.chooseStyles(own, this.#folder, this.#files);
    for (const chunk of bundled.chunks) {
      const token = /\.([A-F\d]{8})\.js$/.exec(chunk.fileName)?.[1];
      if (!token) continue;
      const { inside, ...script } = await chunks.scriptOf(chunk, true);
      const output = chunk.fileName.replace(`.${token}.js`, `.${VERSION}.js`);
      this.#files[chunk.fileName] = { ...script, emitted: { role: 'linked', output, token, module: true, inside } };
    }
    // Only a plugin knows which code names what it emitted, so every entry needs it.
    const emitted: string[] = [];
    for (const asset of bundled.assets) if (this.#addAsset(asset)) emitted.push(asset.fileName);
    for (const { isEntry, fileName } of bundled.chunks) if (isEntry && fileName in this.#files) emitted.push(fileName);
    return Promise.all(
      own.map(async ({ chunk, ...entry }, index) => {
        const script = await chunks.scriptOf(chunk, options.format === 'esm');
        if (options.format !== 'esm') this.#warnOfExternals(chunk.imports, entry);
        return { ...entry, ...script, mentions: [...script.mentions, ...emitted], styles: styles[index] ?? [] };
      }),
    );
  }

  #describe(entries: readonly Entry[], options: ModuleOptions): ModuleBuild {
    const { context, texts } = this;
    const { root } = context;
    const { settings } = this.#plugins;
    const ofEntry = compilerOptionsFor(context, resolve(root, entries[0]?.name ?? ''));
    const aliases = [...aliasesOfOptions(options, root), ...aliasesByName(settings.aliases)];
    const folderAliases = [...aliases, ...aliasesOfPaths(ofEntry)];
    if (this.#aliases.length === 0) this.#aliases = folderAliases;
    const externals = externalPatternsOf(options.external);
    return {
      context,
      options,
      settings,
      realRoot: realPathOf(root),
      define: definesOf(options, this.#plugins, context.job),
      aliases,
      folderAliases,
      isExternal: (specifier) => externals.some((pattern) => pattern.test(specifier)),
      compilerOptionsOf(path) {
        const own = compilerOptionsFor(context, path);
        const isOwn = Object.keys(own).length > 0;
        return {
          ...(isOwn ? own : ofEntry),
          ...settings.jsx,
          paths: own.paths ?? ofEntry.paths,
          baseUrl: own.baseUrl ?? ofEntry.baseUrl,
        };
      },
      publisher: {
        copy: (path) => this.#copy(path),
        worker: (path, module) => this.#worker(path, module),
        stylesheet: (sheet) => addStylesheet([sheet], this.#folder, false, this.#files, `?url ${sheet.compiled?.text}`),
        inline: (sheet) => this.#inline(sheet),
      },
      texts,
      sheets: new Map(),
      maps: new Map(),
      hints: new Set(),
      failures: [],
    };
  }

  #copy(path: string): string {
    const own = nameInSite(path, () => ({ file: this.context.nameOf(path) }), this.context);
    if (own !== undefined) return own;
    const copies: Emitted[] = [];
    const output = emitCopy(path, this.context, copies);
    this.#addCopies(copies);
    return output;
  }

  /** Images that are copied together are needed together. */
  #addCopies(copies: readonly Emitted[]): void {
    for (const emitted of copies) {
      const family = copies.filter(
        ({ output }) => /\/[\da-f]{8}$/.test(dirname(output)) && dirname(output) === dirname(emitted.output),
      );
      this.#files[emitted.output] = { imports: [], mentions: family.map(({ output }) => output), emitted };
    }
  }

  #worker(path: string, module: boolean): string {
    const name = this.context.nameOf(path);
    const token = tokenOf([name, module]);
    const key = `${this.#folder}${LINKED_FOLDER}/${safeStem(posix.parse(name).name)}.${token}.js`;
    this.#workers.set(key, { name, token, module });
    return key;
  }

  async #inline(sheet: Sheet): Promise<(string | { key: string })[]> {
    const { context, options } = this;
    const [{ minifyCss }, { outline }, { referencesOf }] = await Promise.all([
      import('../../languages/css/minify.js'),
      import('../../languages/css/outline.js'),
      import('../../languages/css/references.js'),
    ]);
    const job = context.innerJob({
      type: 'css',
      module: false,
      output: 'inline.css',
      folder: this.#folder,
      aliases: this.#aliases,
    });
    const linked = await link(job, await openSheet(sheet, job, options), job.emittedFilters);
    const css = context.debug ? linked.text : minifyCss(linked.text).text;
    const copies = job.effects.flatMap(([, { emitted }]) => emitted);
    this.#addCopies(copies);
    const parts: (string | { key: string })[] = [];
    let from = 0;
    for (const { token, url } of referencesOf(outline(css)).sort((a, b) => a.token.start - b.token.start)) {
      const [path] = splitUrl(url);
      const at = css.indexOf(path, token.start);
      const isPublished = decodePath(path) in this.#files || (job.settings.html && isRelative(path));
      if (!isPublished || at < 0 || at >= token.end) continue;
      parts.push(css.slice(from, at), { key: decodePath(path) });
      from = at + path.length;
    }
    return [...parts, css.slice(from)];
  }

  /** Returns whether it can be published. */
  #addAsset({ fileName, source }: OutputAsset): boolean {
    if (!fileName.startsWith(`${this.#folder}${LINKED_FOLDER}/`)) {
      const emitter = this.#plugins.emitters.get(fileName);
      const cure = /\.(gz|br)$/.test(fileName)
        ? 'Remove the plugin, and set compress: true in the config.'
        : 'Only files that are named by their content are. Stylesheets need no plugin to be collected.';
      const message = `${emitter ? `the plugin ${emitter}` : 'a plugin'} emitted ${fileName} under a fixed name, and it is not published`;
      this.context.effects.warnings.push({ message, cure });
      return false;
    }
    const data = Buffer.from(source).toString('base64');
    this.#files[fileName] = { imports: [], mentions: [], data, emitted: { role: 'linked', output: fileName } };
    return true;
  }

  #warnOfExternals(imports: readonly string[], { name }: Entry): void {
    for (const specifier of imports) {
      const message = `it imports the external "${specifier}", and a classic script cannot import, so it will throw in the page`;
      this.context.warn(message, { file: name }, "Add format: 'esm' to the filter, and give the page an import map.");
    }
  }
}
