// The `images` setting for one target: its JPEGs and PNGs get variants, and its code names those in their place.

import { posix, resolve } from 'node:path';
import { LINKED_FOLDER, type Target, VERSION } from '../../bundles/plan.js';
import { logicalNameOf } from '../../bundles/served.js';
import type { Settings } from '../../config/definitions.js';
import { type Edit, type Hunk, MemoryHunk } from '../../hunks/hunk.js';
import { mayGetVariants, SOURCE_EXTENSIONS } from '../../images/names.js';
import { COMMON_FORMAT, type ImageNeeds } from '../../images/settings.js';
import type { Finishable } from '../../pipeline/pipeline.js';
import { editHunk } from '../../pipeline/product.js';
import { everyOf } from '../../support/concurrency.js';
import { digest } from '../../support/digest.js';
import { encodePath, isVendored } from '../../support/paths.js';
import type { ImageStager, StagedImage } from './image-stager.js';
import type { Making, Published } from './stager.js';

const NOTHING: ImageNeeds = { fullSize: false, widths: 'none' };
const FOR_CODE: ImageNeeds = { fullSize: true, widths: 'none' };
const FOR_TEMPLATES: ImageNeeds = { fullSize: false, widths: 'all-formats' };

/** What follows `linked/` in an image's URL: the folder that it shares with its neighbours, if any, and its name. */
const IMAGE_NAME = String.raw`(?:[\da-f]{8}/)?[^\s"'\x60()/\\?#]+\.(?:${SOURCE_EXTENSIONS})`;
/** In `image-set()`, a `type()` after a URL states its format, which must then stay. */
const STATED_TYPE = String.raw`[^,;{}\n]{0,40}\btype\(\W*image`;
const COPY_URL = new RegExp(String.raw`(?<=["'\x60(/])${IMAGE_NAME}(?=[\s"'\x60)?#\\])(?!${STATED_TYPE})`, 'gi');
/** Below this size an image is taken for a widget's icon, from whose URL a script may derive those of its neighbours. */
const ICON_BYTES = 4000;

export class TargetImages {
  /** By the output that the image is published as. */
  readonly #staged = new Map<string, StagedImage>();

  constructor(
    private readonly target: Target,
    private readonly settings: Settings,
    private readonly stager: ImageStager,
    private readonly making: Making,
  ) {}

  get cacheKeys(): string[] {
    return this.stager.cacheKeys;
  }

  /** Stages the variants. Returns the same files, with code that names the variants. */
  async convert(files: readonly Finishable[]): Promise<Finishable[]> {
    const code = files.filter(isEditableCode);
    const named = new Set(code.flatMap(({ hunk }) => hunk?.text.match(COPY_URL) ?? []));
    const standIns = new Map<string, string>();
    const convertCopy = async ({ output, copy }: Finishable): Promise<void> => {
      const [folder, url] = splitAtLinked(output);
      if (!copy || !named.has(url)) return;
      const standIn = await this.#stageCopy(output, copy.name, folder);
      if (standIn) standIns.set(url, encodePath(posix.basename(standIn)));
    };
    await everyOf([...files.map(convertCopy), this.#stageOutput(files.at(-1))]);
    if (standIns.size === 0) return [...files];
    return everyOf(
      files.map(async (file) =>
        file.hunk && isEditableCode(file) ? { ...file, hunk: await this.#renamedIn(file.hunk, standIns) } : file,
      ),
    );
  }

  /** What was published for this output, with the image's size and its variants. */
  complete(output: string, published: readonly Published[]): Published[] {
    const image = this.#staged.get(output);
    if (!image) return [...published];
    const own = published.map((each) => ({ ...each, file: { ...each.file, ...image.facts } }));
    return [...image.files.map((file): Published => ({ role: 'linked', file })), ...own];
  }

  /** Returns the path of the variant that can stand in for the copy. */
  async #stageCopy(output: string, name: string, folder: string): Promise<string | undefined> {
    const { recorder } = this.making;
    const path = resolve(this.settings.root, name);
    // pipeline/copies.ts keeps neighbours together under their own names, for scripts such as Leaflet.
    const hasNeighbours = output.slice(folder.length).includes('/');
    const scriptMayDeriveUrls =
      hasNeighbours && (isVendored(name) || (recorder.snapshot.stat(path)?.size ?? 0) < ICON_BYTES);
    const image = await this.stager.stage({
      name,
      logicalName: logicalNameOf(path, this.settings),
      folder,
      needs: this.#isForProduction && !scriptMayDeriveUrls ? FOR_CODE : NOTHING,
      read: () => recorder.read(path),
    });
    this.#staged.set(output, image);
    return image.files.find(({ type }) => type === COMMON_FORMAT)?.path;
  }

  /** For an image of a `merge: false` bundle. Its filters have run, so the variants show what they made. */
  async #stageOutput(file: Finishable | undefined): Promise<void> {
    const { target } = this;
    const [source] = target.sources;
    if (!file?.hunk || target.merged || source?.kind !== 'file' || !mayGetVariants(target.output)) return;
    const { bytes } = file.hunk;
    const wanted = target.bundle.imageNeeds ? target.bundle.imageNeeds.get(source.item) : FOR_TEMPLATES;
    const image = await this.stager.stage({
      name: source.name,
      logicalName: source.item,
      folder: `${target.folder}${LINKED_FOLDER}/`,
      needs: wanted && this.#isForProduction && target.output.includes(VERSION) ? wanted : NOTHING,
      read: () => ({ bytes, hash: digest(bytes) }),
    });
    this.#staged.set(file.output, image);
  }

  /** Nobody waits for an encoder while they work. Images still get their sizes, so the layout is that of production. */
  get #isForProduction(): boolean {
    return this.target.debug === false && !this.settings.development;
  }

  async #renamedIn(hunk: Hunk, standIns: ReadonlyMap<string, string>): Promise<Hunk> {
    const edits: Edit[] = [];
    for (const { 0: url, index: start } of hunk.text.matchAll(COPY_URL)) {
      const text = standIns.get(url);
      if (text) edits.push({ start, end: start + url.length, text });
    }
    if (edits.length === 0) return hunk;
    const { text, map } = await editHunk(hunk, edits, Boolean(this.settings.sourceMaps));
    return new MemoryHunk(text, { origin: hunk.origin, type: hunk.type, map });
  }
}

/** A linked file with no token was named by its content already, which must therefore stay. */
function isEditableCode({ role, token, hunk }: Finishable): boolean {
  return (hunk?.type === 'js' || hunk?.type === 'css') && (role !== 'linked' || token !== undefined);
}

/** The folder of linked files that holds a copy, and the rest of its path as a URL. */
function splitAtLinked(output: string): [folder: string, url: string] {
  const end = output.lastIndexOf(`${LINKED_FOLDER}/`) + LINKED_FOLDER.length + 1;
  return [output.slice(0, end), encodePath(output.slice(end))];
}
