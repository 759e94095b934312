// Works out what each file of the site must hold, and writes those that differ under temporary names.

import { closeSync, mkdirSync, openSync, writeFileSync } from 'node:fs';
import { chunksOf } from '../cache/read-file.js';
import type { Content, Snapshot } from '../cache/snapshot.js';
import type { Store } from '../cache/store.js';
import { Table } from '../cache/table.js';
import type { Settings } from '../config/definitions.js';
import { applyEdits } from '../hunks/edits.js';
import { pageBytesOf, pageTextOf } from '../languages/html/page.js';
import { ENDINGS, isCompressible } from '../output/compressible.js';
import { unwritable } from '../output/staging.js';
import { digest, digestOfChunks } from '../support/digest.js';
import { AssetError, changedDuringBuild } from '../support/errors.js';
import { LIMITS } from '../support/limits.js';
import { nameFrom, pathFrom, prefixFrom, typeOf } from '../support/paths.js';
import { scratchPath } from '../support/scratch.js';
import type { PageEdits } from './page-edits.js';
import type { Site } from './site.js';

/** A file whose content in the output folder is not what it should be. */
export interface Outdated {
  name: string;
  /** The hash of what is there now. */
  found: string;
  /** Where its content waits. Absent if nothing may be written. */
  aside?: string;
}

export interface Staging {
  settings: Settings;
  snapshot: Snapshot;
  store: Store | undefined;
  mayWrite: boolean;
}

export class SiteStager {
  /** Every file that the site consists of, with its hash. */
  readonly files = new Map<string, string>();
  readonly outdated: Outdated[] = [];
  /** The hash of each page and compressed copy, by what it is made from. */
  readonly #made: Table<string>;
  readonly #outputPrefix: string;

  constructor(
    private readonly site: Site,
    private readonly staging: Staging,
  ) {
    const { root, outputDirectory } = staging.settings;
    this.#made = new Table(site.state, 'made');
    this.#outputPrefix = prefixFrom(root, outputDirectory);
  }

  /** `taken` are the bundles' outputs. A copy of one that lies among the sources is in place already. */
  async stageAll(edits: PageEdits, taken: ReadonlySet<string>): Promise<void> {
    const { plan, files } = this.site;
    const pages = new Map(plan.pages.map((page) => [page.name, page]));
    for (const [name, hash] of files.hashes) {
      if (taken.has(name)) continue;
      const page = pages.get(name);
      const editsKey = page ? edits.keyOf(page) : '';
      const make = async (): Promise<Buffer> => {
        const { bytes } = this.#read(name, hash);
        if (!page || !editsKey) return bytes;
        return pageBytesOf((await applyEdits(pageTextOf(bytes), edits.of(page))).text, bytes);
      };
      if (!editsKey) this.#stageCopy(name, hash);
      else if (!this.#isInPlace(name, hash + editsKey)) this.#stageBytes(name, hash + editsKey, await make());
      if (this.staging.settings.compress.length > 0) await this.#stageCompressed(name, make);
    }
    this.#made.save();
  }

  #stageCopy(name: string, hash: string): void {
    const outdated = this.#compare(name, hash);
    if (!outdated || !this.staging.mayWrite) return;
    const source = pathFrom(this.site.files.folder, name);
    // What was found to be public is this content, and no later one.
    if (this.#write(outdated, chunksOf(source)) !== hash)
      throw changedDuringBuild(nameFrom(this.staging.settings.root, source));
  }

  async #stageCompressed(name: string, make: () => Promise<Buffer>): Promise<void> {
    const { settings, store, snapshot } = this.staging;
    const { folder, hashes } = this.site.files;
    const hasOwnCopies = hashes.has(`${name}.gz`) || hashes.has(`${name}.br`);
    if (hasOwnCopies || !isCompressible(typeOf(name))) return;
    const hash = this.files.get(name) ?? '';
    for (const method of settings.compress) {
      const [packed, key] = [name + ENDINGS[method], hash + method];
      if (this.#isInPlace(packed, key)) continue;
      if ((snapshot.stat(pathFrom(folder, name))?.size ?? 0) > LIMITS.fileBytes) return;
      const { compress } = await import('../output/compress.js');
      this.#stageBytes(packed, key, (await compress({ path: name, bytes: await make(), hash }, method, store)).bytes);
    }
  }

  /** Whether an earlier build made a file from `key`, and that file is there. */
  #isInPlace(name: string, key: string): boolean {
    const hash = this.#made.get(key);
    if (hash === undefined || this.#lookAt(name) !== hash) return false;
    this.files.set(name, hash);
    return true;
  }

  #stageBytes(name: string, key: string, bytes: Buffer): void {
    const outdated = this.#compare(name, this.#made.set(key, digest(bytes)));
    if (outdated && this.staging.mayWrite) this.#write(outdated, [bytes]);
  }

  #compare(name: string, hash: string): Outdated | undefined {
    this.files.set(name, hash);
    const found = this.#lookAt(name);
    if (found === hash) return undefined;
    this.outdated.push({ name, found });
    return this.outdated.at(-1);
  }

  #lookAt(name: string): string {
    return this.staging.snapshot.look(`file:${this.#outputPrefix}${name}`);
  }

  #read(name: string, hash: string): Content {
    const { snapshot } = this.staging;
    const path = pathFrom(this.site.files.folder, name);
    const content = snapshot.read(path);
    if (content.hash !== hash) throw changedDuringBuild(nameFrom(snapshot.root, path));
    return content;
  }

  /** At the top of the output folder, since a file may still stand where the new one's folder will be. Gives the hash. */
  #write(outdated: Outdated, chunks: Iterable<Buffer>): string {
    const { outputDirectory } = this.staging.settings;
    try {
      if (outdated === this.outdated[0]) mkdirSync(outputDirectory, { recursive: true });
      outdated.aside = scratchPath(outputDirectory, 'tmp');
      return digestOfChunks(writtenTo(outdated.aside, chunks));
    } catch (error) {
      throw error instanceof AssetError ? error : unwritable(error, this.#outputPrefix + outdated.name);
    }
  }
}

/** Passes each chunk on, once it is written. */
function* writtenTo(path: string, chunks: Iterable<Buffer>): Generator<Buffer> {
  const descriptor = openSync(path, 'w');
  try {
    for (const chunk of chunks) {
      writeFileSync(descriptor, chunk);
      yield chunk;
    }
  } finally {
    closeSync(descriptor);
  }
}
