// What the cache keeps about an output, so that a later build can reuse it.

import type { Reads } from '../../cache/snapshot.js';
import { fileNamesIn } from '../../cache/snapshot.js';
import type { ManifestFile } from '../../page/manifest.js';
import type { Inside } from '../../pipeline/job.js';

/** A file as its target's record keeps it. The URL is made when it is needed, from settings that may have changed. */
export interface OutputFile extends Omit<ManifestFile, 'url' | 'variants'> {
  path: string;
  version?: string;
  /** Of what the version was made from: the file before the comment that names its map. */
  contentHash?: string;
  contentSize?: number;
  variants?: OutputVariant[];
}

/** An image's variants in one format. */
export interface OutputVariant {
  type: string;
  files: { path: string; width: number; size: number }[];
  /** Whether the image itself must follow them, as the widest. */
  endsWithSource: boolean;
}

/** What the last build of a target made, and what from. Its reads are kept beside it. */
export interface TargetRecord {
  definition: string;
  sources: string[];
  /** The hashes of its URL sources, in order. */
  downloads: string[];
  /** Every file that it published, as reads. */
  outputs: Reads;
  /** What a page loads. */
  files: OutputFile[];
  /** What those refer to. */
  linked: OutputFile[];
  /** How many bytes of the output each source accounts for, in the order of `sources`. */
  shares: number[];
  /** For ES modules, the files that were bundled: into the output by one of its sources, or into a linked file. */
  modules: { source?: string; path: string; inside: Inside }[];
  /** The cache's keys for the variants of its images, which must not be evicted while it is in use. */
  variantKeys?: string[];
}

/** Every file that a target published, by its name from the project's folder. */
export const outputNamesOf = (record: TargetRecord | undefined): string[] => fileNamesIn(record?.outputs ?? {});
