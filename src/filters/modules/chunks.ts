// Turns Rolldown's chunks into scripts that name their files and stylesheets.

import { posix } from 'node:path';
import type { ModuleInfo, OutputChunk } from 'rolldown';
import { VERSION } from '../../bundles/plan.js';
import { applyEdits } from '../../hunks/edits.js';
import type { Edit, SourceMap } from '../../hunks/hunk.js';
import type { Inside } from '../../pipeline/job.js';
import { chainMaps } from '../../pipeline/product.js';
import { relativeUrl } from '../../support/urls.js';
import { type ModuleBuild, nameOfId } from './build.js';
import type { Compiled, Entry, EntryStyles, Script, Sheet } from './result.js';
import { IMPORT_WITH_STYLES, splitStyles } from './split-styles.js';
import { FIND_SCRIPT_URL, importEdits, SCRIPT_URL, urlEdits } from './urls.js';

type BuildParts = Pick<ModuleBuild, 'context' | 'hints' | 'options' | 'realRoot' | 'sheets'>;

export type ModuleGraph = ReadonlyMap<string, Pick<ModuleInfo, 'importedIds' | 'dynamicallyImportedIds'>>;

/** One `import()` from one chunk to another. */
interface LazyImport {
  from: OutputChunk;
  to: OutputChunk;
  sheets: Sheet[];
}

export class Chunks {
  readonly #byName: ReadonlyMap<string, OutputChunk>;
  /** The stylesheets to load first, by the importing chunk and the imported one. */
  readonly #lazyStyles = new Map<OutputChunk, Map<OutputChunk, string[]>>();

  constructor(
    private readonly all: readonly OutputChunk[],
    private readonly graph: ModuleGraph,
    private readonly build: BuildParts,
  ) {
    this.#byName = new Map(all.map((chunk) => [chunk.fileName, chunk]));
  }

  /** Gives each entry its stylesheets. Without `split`, one holds the CSS of what it loads later too. */
  chooseStyles(
    entries: readonly (Entry & { chunk: OutputChunk })[],
    folder: string,
    files: Compiled['files'],
  ): EntryStyles[][] {
    if (this.build.sheets.size === 0) return entries.map(() => []);
    const { split = false } = this.build.options;
    const lists = entries.map(({ chunk, output }) => ({
      sheets: this.#sheetsOf(chunk, [chunk.facadeModuleId ?? ''], !split),
      isVersioned: split && output.includes(VERSION),
    }));
    const reached = entries.map(({ chunk }) => this.#reachedFrom(chunk, true));
    const lazy = this.all.flatMap((from): LazyImport[] =>
      this.#named(from.dynamicImports).map((to) => {
        const inTarget = new Set([...to.moduleIds, to.facadeModuleId]);
        const imported = from.moduleIds.flatMap((id) => this.graph.get(id)?.dynamicallyImportedIds ?? []);
        const pages = lists.filter((_, index) => reached[index]?.has(from));
        const isThereAlready = (sheet: Sheet): boolean => pages.every(({ sheets }) => sheets.includes(sheet));
        const sheets = this.#sheetsOf(
          to,
          imported.filter((id) => inTarget.has(id)),
          false,
        );
        return { from, to, sheets: sheets.filter((sheet) => !isThereAlready(sheet)) };
      }),
    );
    const chosen = splitStyles({ entries: lists, lazy: lazy.map(({ sheets }) => sheets) }, folder, files);
    for (const [index, { from, to }] of lazy.entries()) {
      const keys = chosen.lazy[index] ?? [];
      if (keys.length > 0) this.#lazyStyles.set(from, (this.#lazyStyles.get(from) ?? new Map()).set(to, keys));
    }
    return chosen.entries;
  }

  async scriptOf(chunk: OutputChunk, isModule: boolean): Promise<Script> {
    const { code, fileName } = chunk;
    const { context, hints } = this.build;
    const urls = urlEdits(code, fileName, isModule);
    const edits: Edit[] = [...urls, ...importEdits(code, fileName), ...this.#lazyStyleEdits(chunk)];
    if (!isModule && (urls.length > 0 || code.includes(SCRIPT_URL))) {
      const directive = '"use strict";';
      const at = code.indexOf(directive) + directive.length;
      edits.push({ start: at, end: at, text: FIND_SCRIPT_URL });
    }
    const edited = await applyEdits(code, edits, context.sourceMaps && edits.length > 0 && fileName);
    const map = context.sourceMaps ? this.#mapOf(chunk) : undefined;
    const helpers = this.#lazyStyles.has(chunk) ? IMPORT_WITH_STYLES : '';
    const styles = [...(this.#lazyStyles.get(chunk)?.values() ?? [])].flat();
    return {
      code: {
        text: edited.text + helpers + [...hints].sort().join(''),
        map: edited.map ? await chainMaps(edited.map, map) : map,
      },
      imports: this.#named(chunk.imports).map((each) => each.fileName),
      mentions: [
        ...this.#named(chunk.dynamicImports).map((each) => each.fileName),
        ...urls.map(({ key }) => key),
        ...styles,
      ],
      inside: this.#insideOf(chunk),
    };
  }

  #named(names: readonly string[]): OutputChunk[] {
    return [...new Set(names)].flatMap((name) => this.#byName.get(name) ?? []);
  }

  #reachedFrom(chunk: OutputChunk, withLazy: boolean): Set<OutputChunk> {
    const reached = new Set([chunk]);
    for (const { imports, dynamicImports } of reached)
      for (const each of this.#named(withLazy ? [...imports, ...dynamicImports] : imports)) reached.add(each);
    return reached;
  }

  /** In the order in which the modules run. A sheet counts only if tree shaking has left it in what the chunk loads. */
  #sheetsOf(chunk: OutputChunk, roots: readonly string[], withLazy: boolean): Sheet[] {
    const kept = new Set([...this.#reachedFrom(chunk, false)].flatMap(({ moduleIds }) => moduleIds));
    const visited = new Set<string>();
    const pending = [...roots];
    const sheets: Sheet[] = [];
    const visit = (id: string): void => {
      if (visited.has(id)) return;
      visited.add(id);
      const { importedIds = [], dynamicallyImportedIds = [] } = this.graph.get(id) ?? {};
      importedIds.forEach(visit);
      if (withLazy) pending.push(...dynamicallyImportedIds);
      const sheet = this.build.sheets.get(id);
      if (sheet && kept.has(id)) sheets.push(sheet);
    };
    for (const id of pending) visit(id);
    return sheets;
  }

  #lazyStyleEdits(chunk: OutputChunk): Edit[] {
    const targets = this.#lazyStyles.get(chunk);
    const calls = targets ? chunk.code.matchAll(/\bimport\(\s*(?:\/\*[\s\S]*?\*\/\s*)*"(\.[^"]*)"\s*\)/g) : [];
    return [...calls].flatMap(({ 0: call, 1: path = '', index }) => {
      const target = this.#byName.get(posix.join(posix.dirname(chunk.fileName), path));
      const keys = target && targets?.get(target);
      if (!keys) return [];
      const paths = JSON.stringify([...keys.map((key) => relativeUrl(chunk.fileName, key)), path]);
      return [
        { start: index, end: index, text: `__importWithStyles(${paths}, () => ` },
        { start: index + call.length, end: index + call.length, text: ')' },
      ];
    });
  }

  #mapOf({ map, fileName }: OutputChunk): SourceMap | undefined {
    if (!map) return undefined;
    const { sourcesContent, names, mappings } = map;
    const sources = map.sources.map((source) =>
      posix.join(posix.dirname(fileName), (source ?? '').replaceAll('\0', '')),
    );
    const ignoreList = [...sources.keys()].filter((index) => sources[index]?.includes('node_modules/'));
    return { version: 3, sources, sourcesContent, names, mappings, ignoreList };
  }

  #insideOf({ modules }: OutputChunk): Inside {
    return Object.entries(modules)
      .filter(([id, { renderedLength }]) => renderedLength > 0 && !id.startsWith('\0') && !this.build.sheets.has(id))
      .map(([id, { renderedLength }]) => [nameOfId(id, this.build), renderedLength]);
  }
}
