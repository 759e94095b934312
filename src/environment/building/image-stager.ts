// Stages the variants of one image, and says what the manifest is to list for it.

import { posix } from 'node:path';
import { Globs } from '../../config/globs.js';
import { recipesFor, type Variant, withoutWasteful } from '../../images/choice.js';
import type { Recipe } from '../../images/encoder.js';
import { FORMAT_NAMES, FORMATS } from '../../images/formats.js';
import { type ImageHeader, readHeader } from '../../images/header.js';
import { formatVariantName, variantStemOf } from '../../images/names.js';
import type { ImageNeeds, ImageSettings } from '../../images/settings.js';
import { type SourceImage, UndecodableError, type VariantMaker } from '../../images/variant-maker.js';
import { digest } from '../../support/digest.js';
import { messageOf } from '../../support/errors.js';
import { LIMITS } from '../../support/limits.js';
import type { Making, Stager } from './stager.js';
import type { OutputFile, OutputVariant } from './target-record.js';

export interface ImageRequest {
  /** From the project's folder. */
  name: string;
  /** As templates name it, if they can. */
  logicalName: string | undefined;
  /** Where its variants go, from the output folder. */
  folder: string;
  needs: ImageNeeds;
  read(): { bytes: Buffer; hash: string };
}

export interface StagedImage {
  /** What the manifest adds to the image's own file. */
  facts: Pick<OutputFile, 'width' | 'height' | 'variants'>;
  /** Its variants, as files to publish. */
  files: OutputFile[];
}

const IF_DAMAGED = 'Replace it with a whole JPEG or PNG, or add it to "exclude" in the images setting.';
const IF_TOO_LARGE = 'Save it at a smaller size, or add it to "exclude" in the images setting.';

export class ImageStager {
  /** Of the variants that were asked for, in the cache. */
  readonly cacheKeys: string[] = [];
  readonly #excluded: Globs;

  constructor(
    private readonly settings: ImageSettings,
    private readonly maker: VariantMaker,
    private readonly stager: Stager,
    private readonly making: Making,
  ) {
    this.#excluded = new Globs(settings.exclude);
  }

  stage(request: ImageRequest): Promise<StagedImage> {
    return this.maker.inTurn(async () => {
      const { name, logicalName = name } = request;
      const isExcluded = this.#excluded.matchesAny([name, logicalName]);
      const content = request.read();
      const header = this.#headerOf(content.bytes, name, isExcluded);
      if (!header) return { facts: {}, files: [] };
      const { width, height } = header;
      const recipes = isExcluded || header.mustStay ? [] : recipesFor(width, request.needs, this.settings);
      const variants = await this.#variantsOf({ ...content, header }, recipes, name);
      const files = await Promise.all(variants.map((each) => this.#stageVariant(each, content.hash, request)));
      return { facts: { width, height, variants: byFormat(files, recipes) }, files };
    });
  }

  #headerOf(bytes: Buffer, name: string, isExcluded: boolean): ImageHeader | undefined {
    try {
      return readHeader(bytes);
    } catch {
      if (isExcluded) return undefined;
      const isPointer = bytes.toString('latin1', 0, 100).includes('git-lfs');
      if (isPointer) this.#warn(name, 'it is a Git LFS pointer', 'Run "git lfs pull" before the build.');
      else this.#warn(name, 'it is not a JPEG or PNG that can be read', IF_DAMAGED);
      return undefined;
    }
  }

  async #variantsOf(image: SourceImage, recipes: readonly Recipe[], name: string): Promise<Variant[]> {
    if (recipes.length === 0) return [];
    const { width, height } = image.header;
    if (width * height > LIMITS.imagePixels) {
      const cause = `its ${width}×${height} pixels are over the limit of ${LIMITS.imagePixels / 1e6} million`;
      this.#warn(name, cause, IF_TOO_LARGE);
      return [];
    }
    this.making.recorder.note('peer', 'sharp');
    for (const recipe of recipes) this.cacheKeys.push(this.maker.keyOf(image.hash, recipe));
    try {
      return withoutWasteful(await this.maker.variantsOf(image, recipes, this.making.readCache));
    } catch (error) {
      if (!(error instanceof UndecodableError)) throw error;
      this.#warn(name, `it cannot be decoded (${messageOf(error)})`, IF_DAMAGED);
      return [];
    }
  }

  async #stageVariant({ format, width, bytes }: Variant, sourceHash: string, from: ImageRequest): Promise<OutputFile> {
    const hash = digest(bytes);
    const fileName = formatVariantName(
      { stem: variantStemOf(posix.basename(from.name)), width, sourceHash, format },
      hash,
    );
    return { ...(await this.stager.artifact({ path: from.folder + fileName, bytes, hash }, true)), width };
  }

  #warn(file: string, cause: string, cure: string): void {
    this.making.outcome.warnings.push({ message: `${cause}, so it is published as it is`, location: { file }, cure });
  }
}

/** Where a format's widest variant was not worth having, a `srcset` needs the source, or a large screen gets a blurred image. */
function byFormat(files: readonly OutputFile[], recipes: readonly Recipe[]): OutputVariant[] | undefined {
  const variants: OutputVariant[] = [];
  for (const format of FORMAT_NAMES) {
    const own = files.filter(({ type }) => type === format);
    const widest = recipes.findLast((recipe) => recipe.format === format)?.width;
    if (own.length === 0) continue;
    variants.push({
      type: FORMATS[format].mediaType,
      files: own.map(({ path, width = 0, size = 0 }) => ({ path, width, size })),
      endsWithSource: own.at(-1)?.width !== widest,
    });
  }
  return variants.length > 0 ? variants : undefined;
}
