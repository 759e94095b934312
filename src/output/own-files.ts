import { existsSync } from 'node:fs';
import { basename, join, resolve, sep } from 'node:path';
import { DEBUG_FOLDER, LINKED_FOLDER, VERSION } from '../bundles/plan.js';
import { CACHE_FOLDER } from '../cache/folder.js';
import type { Snapshot } from '../cache/snapshot.js';
import type { BundleDefinition, Definitions, Settings } from '../config/definitions.js';
import { fixedFolderOf, normalizeOutput, PLACEHOLDER } from '../config/output-template.js';
import type { Manifest } from '../page/manifest.js';
import { escapeRegExp, isInside, nameFrom, pathFrom } from '../support/paths.js';
import { isScratch } from '../support/scratch.js';
import type { Ledger } from './ledger.js';
import { filesIn } from './manifest-file.js';

/** The names that some output can have. The first group of `pattern` is the version. */
export interface OutputPattern {
  folder: string;
  pattern: RegExp;
  /** Whether a user's own file could well have such a name, so that its content must prove it. */
  loose: boolean;
}

const COMPANION = /\.(map|gz|br)$/;

/** Tells the files that this tool wrote, now or ever, from the user's. It must not need the cache, which may be gone. */
export class OwnFiles {
  readonly patterns: OutputPattern[] = [];
  readonly #exact = new Set<string>();
  readonly #settings: Settings;
  readonly #cachePrefix: string | undefined;
  #places: string[] | undefined;
  #recorded: Map<string, string[]> | undefined;

  constructor(
    { settings, declared }: Definitions,
    manifest: Manifest | undefined,
    private readonly ledger: Ledger,
    private readonly snapshot: Snapshot,
  ) {
    this.#settings = settings;
    const { cache, directory } = settings;
    this.#cachePrefix = cache && !isInside(cache.folder, directory) ? cache.folder + sep : undefined;
    for (const path of [settings.manifest, settings.webassetsManifest]) if (path) this.add(path);
    for (const { path } of filesIn(manifest)) if (path) this.add(pathFrom(settings.outputDirectory, path));
    const bundles = new Set(declared.flatMap((each) => (each.kind === 'bundle' ? [each.bundle] : [])));
    for (const { contents } of bundles)
      for (const item of contents) if (item.kind === 'bundle') bundles.add(item.bundle);
    const folders = new Set(['', ...[...bundles].flatMap((bundle) => this.#learn(bundle) ?? [])]);
    for (const folder of folders) {
      const hashed = '[^/]*\\.([0-9a-f]{8})(?:\\.[^./]+)?';
      const [linked, debug] = [`${folder}${LINKED_FOLDER}/`, `${folder}${DEBUG_FOLDER}/`];
      this.patterns.push({
        folder: linked,
        pattern: new RegExp(`^${escapeRegExp(linked)}${hashed}$`),
        loose: true,
      });
      this.patterns.push({
        folder: debug,
        pattern: new RegExp(`^${escapeRegExp(debug)}(?:${LINKED_FOLDER}/)?${hashed}$`),
        loose: false,
      });
    }
  }

  add(path: string): void {
    this.#exact.add(path);
  }

  /** `paths` are sorted. Most globs lie wholly apart from the outputs, which their first and last match show at once. */
  without(paths: readonly string[]): readonly string[] {
    const [first = '', last = ''] = [paths[0], paths.at(-1)];
    let shared = 0;
    while (shared < first.length && first[shared] === last[shared]) shared++;
    const prefix = first.slice(0, shared);
    const { root, directory, outputDirectory } = this.#settings;
    this.#places ??= [
      ...this.patterns.flatMap(({ folder }) => [join(directory, folder), join(outputDirectory, folder)]),
      ...Array.from(this.#ledgerHashes().keys(), (name) => pathFrom(root, name)),
      this.#cachePrefix ?? join(root, CACHE_FOLDER),
    ];
    const overlaps = (place: string): boolean => place.startsWith(prefix) || prefix.startsWith(place);
    return this.#places.some(overlaps) || [...this.#exact].some(overlaps)
      ? paths.filter((path) => !this.has(path))
      : paths;
  }

  has(path: string): boolean {
    const { directory, outputDirectory, root } = this.#settings;
    const main = path.replace(COMPANION, '');
    if (this.#exact.has(path) || this.#exact.has(main) || this.#isHousekeeping(path)) return true;
    // The map of an output with no version in its name has one in its own.
    if (path.endsWith('.map') && this.#exact.has(main.replace(/\.[\da-f]{4,}$/, ''))) return true;
    if (this.#hasOutputName(main, outputDirectory)) return true;
    if (directory !== outputDirectory && this.#hasOutputName(main, directory)) return true;
    // An output may have been renamed since. Its old place is the user's again once something else is written there.
    return this.#ledgerHashes().get(nameFrom(root, path))?.includes(this.#hashOf(path)) ?? false;
  }

  /** The cache, and files on their way into place. */
  #isHousekeeping(path: string): boolean {
    const inCache = this.#cachePrefix !== undefined && path.startsWith(this.#cachePrefix);
    return (
      inCache || (path.includes('.assets-') && (isScratch(basename(path)) || path.split(sep).includes(CACHE_FOLDER)))
    );
  }

  #hasOutputName(path: string, base: string): boolean {
    if (!path.startsWith(base)) return false;
    const name = nameFrom(base, path);
    return this.patterns.some(({ folder, pattern, loose }) => {
      const version = name.startsWith(folder) ? pattern.exec(name)?.[1] : undefined;
      return version !== undefined && (!loose || this.#hashOf(path).startsWith(version) || existsSync(`${path}.map`));
    });
  }

  #hashOf(path: string): string {
    return this.snapshot.look(`file:${nameFrom(this.#settings.root, path)}`);
  }

  #ledgerHashes(): Map<string, string[]> {
    if (!this.#recorded) {
      this.#recorded = new Map();
      for (const [each, hash] of this.ledger.read())
        this.#recorded.get(each)?.push(hash) ?? this.#recorded.set(each, [hash]);
    }
    return this.#recorded;
  }

  /** Notes the names that a bundle's output can have, and returns its folder. */
  #learn({ output, filters }: BundleDefinition): string | undefined {
    if (output === undefined) return undefined;
    const { directory, outputDirectory, versions } = this.#settings;
    const own = normalizeOutput(directory, output);
    const folder = fixedFolderOf(own);
    const version =
      versions.kind === 'hash'
        ? `([0-9a-f]{${versions.length}})`
        : versions.kind === 'timestamp'
          ? '(\\d{9,11})'
          : undefined;
    for (const template of filters.some(({ name }) => name === 'modules') ? [own, stylesheetOutputOf(own)] : [own]) {
      const marked = template.replace(PLACEHOLDER, (_, name: string) => (name === 'version' ? VERSION : '\n'));
      if (marked === template) for (const base of [directory, outputDirectory]) this.add(resolve(base, template));
      if (!marked.includes(VERSION) || !version) continue;
      const source = escapeRegExp(marked).replaceAll('\n', '.*').replaceAll(VERSION, version);
      this.patterns.push({
        folder,
        pattern: new RegExp(`^${source}$`),
        loose: versions.kind === 'hash' && marked.includes('\n'),
      });
    }
    return folder;
  }
}

/** Where the CSS that a script imports goes. A name that is taken for a stylesheet of its own would collide. */
export function stylesheetOutputOf(output: string): string {
  return `${output}.css`;
}
