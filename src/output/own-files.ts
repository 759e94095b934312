import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { DEBUG_FOLDER, LINKED_FOLDER, stylesheetOutputOf, VERSION } from '../bundles/plan.js';
import { CACHE_FOLDER } from '../cache/folder.js';
import type { Snapshot } from '../cache/snapshot.js';
import type { BundleDefinition, Definitions, Settings } from '../config/definitions.js';
import { fixedFolderOf, normalizeOutput, PLACEHOLDER } from '../config/output-template.js';
import type { Manifest } from '../page/manifest.js';
import { filesIn } from '../page/manifest.js';
import { ancestorsOf, escapeRegExp, isInside, nameFrom, pathFrom, realPathOf } from '../support/paths.js';
import { isScratch } from '../support/scratch.js';
import type { Ledger } from './ledger.js';
import { liveFileOf } from './manifest-file.js';

/** The names that some output can have, from the output folder. */
export interface OutputPattern {
  folder: string;
  /** The source of a regular expression, whose first group is the version. */
  source: string;
  glob: string;
  /** Whether a user's own file could well have such a name, so that its content must prove it. */
  loose: boolean;
  /** Whether the version is that of a whole folder, in which the file lies. */
  whole?: boolean;
}

/** What is known of one folder: its name as the outputs know it, if a link leads here, and the patterns that reach it. */
interface Place {
  folder: string;
  patterns: readonly (readonly [base: string, pattern: OutputPattern])[];
}

const COMPANION = /\.(map|gz|br)$/;
const KEPT = /\.kept-[\da-f]{8}$/;

/**
 * Tells the files that globs and plugins must not see: what this tool wrote, now or ever, and the cache.
 * It must not need the cache, which may be gone. It only ever hides a file; `Ownership` says what may be replaced.
 */
export class OwnFiles {
  readonly #exact = new Set<string>();
  /** The file names of those, and of all in the ledger. */
  readonly #names = new Set<string>();
  readonly #patterns = new Map<string, [base: string, pattern: OutputPattern][]>();
  readonly #compiled = new Map<string, RegExp>();
  readonly #places = new Map<string, Place>();
  readonly #settings: Settings;
  readonly #cachePrefix: string | undefined;
  #ledgerHashes: Map<string, string[]> | undefined;
  #outputFolders: Map<string, string> | undefined;

  constructor(
    { settings, declared }: Definitions,
    manifest: Manifest | undefined,
    private readonly ledger: Ledger,
    private readonly snapshot: Snapshot,
  ) {
    this.#settings = settings;
    const { cache, directory } = settings;
    this.#cachePrefix = cache && !isInside(cache.folder, directory) ? cache.folder + sep : undefined;
    for (const path of [settings.manifest, settings.webassetsManifest, liveFileOf(settings)]) if (path) this.add(path);
    for (const { path } of filesIn(manifest)) if (path) this.add(pathFrom(settings.outputDirectory, path));
    const bundles = new Set(declared.flatMap((each) => (each.kind === 'bundle' ? [each.bundle] : [])));
    for (const { contents } of bundles)
      for (const item of contents) if (item.kind === 'bundle') bundles.add(item.bundle);
    for (const folder of new Set(['', ...[...bundles].flatMap((bundle) => this.#learn(bundle) ?? [])])) {
      const [linked, debug] = [`${folder}${LINKED_FOLDER}/`, `${folder}${DEBUG_FOLDER}/`];
      for (const inner of [linked, debug, `${debug}${LINKED_FOLDER}/`]) {
        const source = `${escapeRegExp(inner)}[^/]*\\.([0-9a-f]{8})(?:\\.[^./]+){0,2}`;
        this.#addPattern({ folder: inner, source, glob: `${inner}*.????????.*`, loose: inner === linked });
        if (inner !== debug)
          this.#addPattern({
            folder: inner,
            source: `${escapeRegExp(inner)}([0-9a-f]{8})(?:/[^/]+)?`,
            glob: `${inner}????????/*`,
            loose: false,
            whole: true,
          });
      }
    }
  }

  add(path: string): void {
    this.#exact.add(path);
    this.#names.add(basename(path));
  }

  /** The folders that hold versioned outputs. */
  get folders(): string[] {
    return [...this.#patterns.keys()].filter((folder) => isInside(this.#settings.outputDirectory, folder));
  }

  has(given: string): boolean {
    if (this.#isHousekeeping(given)) return true;
    if (!this.#mayHave(given)) return false;
    const path = pathFrom(this.#placeOf(dirname(given)).folder, basename(given));
    const main = path.replace(COMPANION, '');
    if (this.#exact.has(path) || this.#exact.has(main)) return true;
    // The map of an output with no version in its name has one in its own.
    if (path.endsWith('.map') && this.#exact.has(main.replace(/\.[\da-f]{4,}$/, ''))) return true;
    const { version, loose } = this.match(main) ?? this.match(main.replace(COMPANION, '')) ?? {};
    if (version && (!loose || this.#hashOf(main).startsWith(version) || existsSync(`${main}.map`))) return true;
    // An output may have been renamed since. Its old place is the user's again once something else is written there.
    return this.#written().get(path)?.includes(this.#hashOf(path)) ?? false;
  }

  /** Whether a folder is one that a build makes, and holds nothing else. */
  hasFolder(folder: string): boolean {
    if (this.#isHousekeeping(folder + sep)) return true;
    if (!this.#foldersOfOutputs().has(realPathOf(folder)) && this.#placeOf(folder).patterns.length === 0) return false;
    try {
      return readdirSync(folder, { withFileTypes: true }).every((entry) =>
        entry.isDirectory() ? this.hasFolder(join(folder, entry.name)) : this.has(join(folder, entry.name)),
      );
    } catch {
      return false;
    }
  }

  /** The version in a name that an output of this config can have. */
  match(path: string): { version: string; loose: boolean; folder?: string } | undefined {
    for (const [base, { source, loose, whole }] of /[\da-f]{4}/.test(path)
      ? this.#placeOf(dirname(path)).patterns
      : []) {
      const pattern = this.#compiled.get(source) ?? new RegExp(`^${source}$`);
      this.#compiled.set(source, pattern);
      const version = pattern.exec(nameFrom(base, path))?.[1];
      if (version === undefined) continue;
      const folder = whole
        ? ancestorsOf(path).findLast((each) => each.length > base.length && basename(each).includes(version))
        : undefined;
      return { version, loose, folder };
    }
    return undefined;
  }

  /** The same files as absolute globs. */
  globs(): string[] {
    const named = [...this.#exact, ...this.#written().keys()].filter(
      (path) => !this.match(path) && existsSync(path) && this.has(path),
    );
    const patterns = [...this.#patterns].flatMap(([folder, all]) =>
      existsSync(folder) ? all.map(([base, { glob }]) => join(base, glob)) : [],
    );
    const kept = this.#exact.size > 0 ? [join(this.#settings.outputDirectory, '**/*.kept-????????')] : [];
    const cache = [this.#cachePrefix ?? [], join(this.#settings.root, CACHE_FOLDER, sep)].flat().filter(existsSync);
    return [...new Set([...named, ...patterns])]
      .flatMap((glob) => [glob, `${glob}.*`])
      .concat(
        kept,
        cache.map((folder) => `${folder}**`),
      );
  }

  /** The cache, files on their way into place, and users' files that were moved out of an output's way. */
  #isHousekeeping(path: string): boolean {
    if ((this.#cachePrefix !== undefined && path.startsWith(this.#cachePrefix)) || KEPT.test(path)) return true;
    return path.includes('.assets-') && (isScratch(basename(path)) || path.split(sep).includes(CACHE_FOLDER));
  }

  /** Most sources have no version in their path and no output's name, and need not have their folder resolved. */
  #mayHave(path: string): boolean {
    const { root } = this.#settings;
    if (/[\da-f]{4}/.test(path.startsWith(root + sep) ? path.slice(root.length) : path)) return true;
    this.#written();
    const name = path.slice(path.lastIndexOf(sep) + 1);
    return this.#names.has(name) || this.#names.has(name.replace(COMPANION, ''));
  }

  #placeOf(given: string): Place {
    let place = this.#places.get(given);
    if (place) return place;
    const real = realPathOf(given);
    const [top = real] = ancestorsOf(real).filter((each) => this.#foldersOfOutputs().has(each));
    const isKnown = this.#foldersOfOutputs().get(real) === given || this.#patterns.has(given);
    const folder = isKnown ? given : (this.#foldersOfOutputs().get(top) ?? top) + real.slice(top.length);
    place = { folder, patterns: ancestorsOf(folder).flatMap((each) => this.#patterns.get(each) ?? []) };
    this.#places.set(given, place);
    return place;
  }

  /** Each folder on the way to an output, by its real path. */
  #foldersOfOutputs(): Map<string, string> {
    if (this.#outputFolders) return this.#outputFolders;
    const inner = new Set([...this.#patterns.keys(), ...[...this.#exact, ...this.#written().keys()].map(dirname)]);
    const all = [...new Set([...inner].flatMap(ancestorsOf))].filter((folder) => dirname(folder) !== folder);
    this.#outputFolders = new Map(all.map((folder) => [realPathOf(folder), folder]));
    return this.#outputFolders;
  }

  #hashOf(path: string): string {
    return this.snapshot.look(`file:${nameFrom(this.#settings.root, path)}`);
  }

  #written(): Map<string, string[]> {
    if (this.#ledgerHashes) return this.#ledgerHashes;
    const hashes = new Map<string, string[]>();
    for (const [name, hash] of this.ledger.read()) {
      const path = pathFrom(this.#settings.root, name);
      this.#names.add(basename(path));
      if (!hashes.get(path)?.push(hash)) hashes.set(path, [hash]);
    }
    this.#ledgerHashes = hashes;
    return hashes;
  }

  #addPattern(pattern: OutputPattern): void {
    for (const base of new Set([this.#settings.directory, this.#settings.outputDirectory])) {
      const folder = resolve(base, pattern.folder);
      if (!this.#patterns.get(folder)?.push([base, pattern])) this.#patterns.set(folder, [[base, pattern]]);
    }
  }

  /** Notes the names that a bundle's output can have, and returns its folder. */
  #learn({ output, filters, folder: whole }: BundleDefinition): string | undefined {
    if (output === undefined) return undefined;
    const { directory, outputDirectory, versions } = this.#settings;
    const own = normalizeOutput(directory, output);
    const folder = fixedFolderOf(own);
    const length = versions.kind === 'hash' ? versions.length : whole && 8;
    const [version, digits] = length
      ? [`([0-9a-f]{${length}})`, '[0-9a-f]'.repeat(length)]
      : ['(\\d{9,11})', `${'[0-9]'.repeat(9)}*`];
    for (const template of filters.some(({ emits }) => emits) ? [own, stylesheetOutputOf(own)] : [own]) {
      const marked = template.replace(PLACEHOLDER, (_, name: string) => (name === 'version' ? VERSION : '\n'));
      if (marked === template) for (const base of [directory, outputDirectory]) this.add(resolve(base, template));
      if (!marked.includes(VERSION) || (versions.kind === 'custom' && !whole)) continue;
      this.#addPattern({
        folder,
        source: escapeRegExp(marked).replaceAll('\n', '.*').replaceAll(VERSION, version) + (whole ? '(?:/.+)?' : ''),
        whole: whole !== undefined,
        glob:
          template.replace('%(path)s', '**/*').replace(PLACEHOLDER, (_, name) => (name === 'version' ? digits : '*')) +
          (whole ? '/**' : ''),
        loose: versions.kind === 'hash' && marked.includes('\n'),
      });
    }
    return folder;
  }
}
