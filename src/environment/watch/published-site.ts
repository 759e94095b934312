import { existsSync } from 'node:fs';
import type { Settings } from '../../config/definitions.js';
import type { SiteRecord } from '../../output/site-record.js';
import type { Site } from '../../site/site.js';
import { pathFrom } from '../../support/paths.js';

/** The `html` site as a watch last published it. */
export class PublishedSite {
  /** Its sources, each with its hash. */
  readonly sources: ReadonlyMap<string, string>;
  readonly paths: readonly string[];
  #missing: string | undefined;

  constructor(site: Site, { files }: SiteRecord, { outputDirectory, siteRecord }: Settings) {
    this.sources = site.files.hashes;
    this.paths = [siteRecord, ...Array.from(files.keys(), (name) => pathFrom(outputDirectory, name))];
  }

  /** Whether a file has gone. Each loss is told once, so that a build which cannot mend it is not tried for ever. */
  isNewlyDamaged(): boolean {
    const before = this.#missing;
    this.#missing = this.paths.find((path) => !existsSync(path));
    return this.#missing !== undefined && this.#missing !== before;
  }
}
