import { lstatSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { LINKED_FOLDER, VERSION } from '../bundles/plan.js';
import { mayGetVariants, parseVariantName, type VariantName } from '../images/names.js';
import { versionedPathOf } from '../output/staging.js';
import { append } from '../support/collections.js';
import { digest } from '../support/digest.js';
import { filesBelow, isCode, isInside, isPlainFile, nameFrom, pathFrom, toPosix, typeOf } from '../support/paths.js';
import type { Ownership } from './ownership.js';

/** One version of an output. `Inventory.neededBy` gives its files. */
export interface Version {
  /** The name that all versions of the output share. */
  series: string;
  /** The output: a file, or a folder that is published whole. */
  path: string;
  /** When it was replaced, or if it is current, published. */
  time: number;
}

const COMPANIONS = ['.gz', '.br', '.map', '.map.gz', '.map.br'];
const LINKED_HASH = new RegExp(`/${LINKED_FOLDER}/(?:([\\da-f]{8})/[^/]+|[^/]*\\.([\\da-f]{8})(?:\\.[^./]+)?)$`);
const HASHES = /(?<![\da-f])[\da-f]{8}(?![\da-f])/g;

/** The files on disk that this config wrote, and the versions that they form. */
export class Inventory {
  readonly files = new Set<string>();
  /** Whether every file was looked at. */
  readonly isComplete: boolean;
  /** Newest first. */
  readonly versions: Version[];
  /** The files of each output, as the ledger or a versioned folder has them. */
  readonly #members = new Map<string, string[]>();
  /** Linked files, by the hash that any reference to one holds, however it is escaped. */
  readonly #linked = new Map<string, string[]>();
  /** The variants of images, by the hash of their source. */
  readonly #variants = new Map<string, string[]>();
  /** The files that the manifest lists. */
  readonly #listed: ReadonlySet<string>;

  /** With `only`, no other file is looked at. */
  constructor(
    private readonly ownership: Ownership,
    only?: readonly string[],
  ) {
    const { settings, listed } = ownership.evidence;
    this.#listed = new Set(listed.map(({ path = '' }) => join(settings.outputDirectory, path)));
    this.isComplete = !only;
    const found = only ?? placesToLookIn(ownership);
    const candidates = new Set(found.filter((path) => isInside(settings.outputDirectory, path) && isPlainFile(path)));
    for (const path of candidates) {
      const [, folderHash, fileHash] = LINKED_HASH.exec(toPosix(path)) ?? [];
      const hash = folderHash ?? fileHash;
      if (hash) append(this.#linked, hash, path);
      const variant = variantNameOf(path);
      if (variant) append(this.#variants, variant.sourceHash, path);
      if (ownership.proves(path)) this.files.add(path);
    }
    this.#addNamedChunks(candidates);
    this.versions = this.#findVersions().sort((a, b) => b.time - a.time);
  }

  /** These files and outputs, with all that they need. Any script or stylesheet may be among them. */
  neededBy(paths: Iterable<string>): Set<string> {
    const needed = new Set(paths);
    for (const path of needed) {
      for (const each of this.#members.get(path) ?? this.#namedIn(path)) needed.add(each);
      for (const ending of COMPANIONS) if (this.files.has(path + ending)) needed.add(path + ending);
    }
    return needed;
  }

  /** What a file needs, where the ledger does not say. */
  #namedIn(path: string): string[] {
    if (mayGetVariants(path)) return this.#variantsOf(path);
    if (this.#linked.size === 0 || !isCode(typeOf(path)) || !isPlainFile(path)) return [];
    return [...new Set(readFileSync(path, 'latin1').match(HASHES))].flatMap((hash) => this.#linked.get(hash) ?? []);
  }

  /** For an old image. The manifest lists those of a current one, which may have had others under earlier settings. */
  #variantsOf(path: string): string[] {
    if (this.#variants.size === 0 || this.#listed.has(path) || !isPlainFile(path)) return [];
    return this.#variants.get(digest(readFileSync(path)).slice(0, 8)) ?? [];
  }

  /** Chunks that import each other cannot each be named by their own hash. A proven file that names one proves it. */
  #addNamedChunks(candidates: ReadonlySet<string>): void {
    const isUnproven = (path: string): boolean => typeOf(path) === 'js' && !this.files.has(path);
    if (![...this.#linked.values()].flat().some(isUnproven)) return;
    for (const path of this.files) {
      for (const chunk of this.#namedIn(path).filter(isUnproven))
        for (const ending of ['', ...COMPANIONS]) if (candidates.has(chunk + ending)) this.files.add(chunk + ending);
    }
  }

  #findVersions(): Version[] {
    const { settings, ledger } = this.ownership.evidence;
    const seriesOf = new Map<string, string | undefined>();
    for (const { files, partial } of ledger) {
      const paths = files.map(([name]) => pathFrom(settings.root, name));
      for (const [index, path] of paths.entries()) {
        const series = files[index]?.[2] ?? undefined;
        seriesOf.set(path, series);
        if (series && !partial) this.#members.set(path, paths);
      }
    }
    const versions = new Map<string, Version>();
    for (const file of this.files) {
      const series =
        this.#seriesOfVariant(file) ?? (seriesOf.has(file) ? seriesOf.get(file) : this.#seriesByName(file));
      if (series === undefined) continue;
      const path = versionedPathOf(file, series, settings.outputDirectory);
      if (path !== file) append(this.#members, path, file);
      if (!versions.has(path)) versions.set(path, { series, path, time: lstatSync(path).mtimeMs });
    }
    return [...versions.values()];
  }

  /** A change of settings replaces a variant and not its source, and pages that are still open name the old one. */
  #seriesOfVariant(file: string): string | undefined {
    const variant = variantNameOf(file);
    if (!variant) return undefined;
    const folder = nameFrom(this.ownership.evidence.settings.outputDirectory, dirname(file));
    return `${folder}/${variant.stem}-${variant.width}.${VERSION}.${variant.format}`;
  }

  /** Other linked files, maps and compressed copies have no versions of their own. */
  #seriesByName(file: string): string | undefined {
    const { version, folder } = this.ownership.match(file) ?? {};
    const name = nameFrom(this.ownership.evidence.settings.outputDirectory, folder ?? file);
    const isOutput = !dirname(name).split('/').includes(LINKED_FOLDER) && !/\.(map|gz|br)$/.test(name);
    return version && isOutput ? name.replaceAll(version, VERSION) : undefined;
  }
}

/** Every file that has the name of an output or is on record, each with its possible map and compressed copies. */
function placesToLookIn(ownership: Ownership): string[] {
  const folders = [...ownership.evidence.names.patterns.keys()];
  const named = folders.flatMap(filesBelow).filter((path) => ownership.match(path));
  return [...named, ...ownership.recorded].flatMap((path) => ['', ...COMPANIONS].map((ending) => path + ending));
}

function variantNameOf(path: string): VariantName | undefined {
  return basename(dirname(path)) === LINKED_FOLDER ? parseVariantName(basename(path)) : undefined;
}
