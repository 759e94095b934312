// The record of a published site. A page has no version in its name, so only this tells that the build wrote it.

import { dirname, join, resolve } from 'node:path';
import { CACHE_FILES } from '../cache/folder.js';
import type { Recorder } from '../cache/recorder.js';
import { MANIFEST_NAME, SITE_RECORD_NAME } from '../config/checking/settings.js';
import { isRecord } from '../config/checking/shapes.js';
import type { Settings } from '../config/definitions.js';
import { AssetError } from '../support/errors.js';
import { isInside, nameFrom, pathFrom } from '../support/paths.js';
import { writeWhole } from '../support/scratch.js';
import { readJson } from './manifest-file.js';

const FORMAT = 1;

/** Until format 1 of this record, a site's files were listed in the manifest, as a bundle of this name. */
export const EARLIER_PAGES_ENTRY = 'html:pages';

/** Names are from the output folder. */
export interface SiteRecord {
  /** Each page and copy, with the hash of its content. While a build is replacing it, there are several, with spaces between. */
  files: Map<string, string>;
  /** The outputs of bundles that those pages may name. */
  needs: Set<string>;
}

export interface StoredSite {
  /** Of the record's file, if there is one. */
  text?: string;
  record?: SiteRecord;
  /** Whether the record is from elsewhere than its file. */
  isCopy?: boolean;
}

/** The cache holds a copy, for when the record was deleted and the pages were not. */
export function readSiteRecord({ siteRecord, outputDirectory, cache, root }: Settings): StoredSite {
  const { text, value } = readJson(siteRecord);
  if (isRecord(value) && 'files' in value && Number(value.format) > FORMAT) {
    throw new AssetError({
      message: `this record has format ${value.format}, and this release reads ${FORMAT}; upgrade assetwright`,
      location: { file: nameFrom(root, siteRecord) },
    });
  }
  const own = recordIn(value, dirname(siteRecord), outputDirectory);
  if (own || !cache) return { text, record: own };
  const copy = readJson(join(cache.folder, CACHE_FILES.siteRecord)).value;
  const isOfThisConfig = isRecord(copy) && copy.of === nameFrom(root, siteRecord);
  return {
    text,
    isCopy: true,
    record: isOfThisConfig ? recordIn(copy, dirname(siteRecord), outputDirectory) : undefined,
  };
}

/** The record in a file's content, if it is one, and describes `outputDirectory`. */
export function recordIn(value: unknown, folder: string, outputDirectory: string): SiteRecord | undefined {
  if (!isRecord(value) || value.format !== FORMAT || !isRecord(value.files) || !Array.isArray(value.needs))
    return undefined;
  if (resolve(folder, String(value.directory)) !== outputDirectory) return undefined;
  const files = new Map<string, string>();
  for (const name of Object.keys(value.files)) {
    const isBelow = !/\.\.|^[/\\]|:/.test(name) || isInside(outputDirectory, pathFrom(outputDirectory, name));
    if (isBelow) files.set(name, String(value.files[name]));
  }
  return { files, needs: new Set(value.needs.map(String)) };
}

/** It is written twice for each change to a site, so its thousands of lines are joined by hand, which is quicker. */
function format({ files, needs }: SiteRecord, { siteRecord, outputDirectory }: Settings): string {
  const quoted = (text: string): string => JSON.stringify(text);
  const fileLines = Array.from(files, ([name, hash]) => `${quoted(name)}: "${hash}"`);
  const needLines = [...needs].sort().map(quoted);
  return `{
"format": ${FORMAT},
"directory": ${quoted(nameFrom(dirname(siteRecord), outputDirectory) || '.')},
"files": {\n${fileLines.join(',\n')}\n},
"needs": [\n${needLines.join(',\n')}\n]
}\n`;
}

/** Gives the text. */
export function writeSiteRecord(record: SiteRecord, settings: Settings): string {
  const text = format(record, settings);
  writeWhole(settings.siteRecord, text);
  return text;
}

export function cacheSiteRecord(text: string, { cache, root, siteRecord }: Settings): void {
  const copy = `{"of": ${JSON.stringify(nameFrom(root, siteRecord))},${text.slice(1)}`;
  if (cache) writeWhole(join(cache.folder, CACHE_FILES.siteRecord), copy);
}

/** Whether a build, of this release or an earlier one, has published a site in a folder that has these entries. */
export function holdsPublishedSite(folder: string, fileNames: ReadonlySet<string>, recorder: Recorder): boolean {
  for (const name of fileNames) {
    if (name !== MANIFEST_NAME && name !== SITE_RECORD_NAME && !name.endsWith('.site.json')) continue;
    recorder.notePath('file', join(folder, name));
    const { value } = readJson(join(folder, name));
    const listsPages = isRecord(value) && isRecord(value.bundles) && EARLIER_PAGES_ENTRY in value.bundles;
    if (listsPages || recordIn(value, folder, folder)) return true;
  }
  return false;
}

/** Other bundlers write an `assets-manifest.json` too. */
export function isManifestOrRecord(path: string): boolean {
  const { value } = readJson(path);
  return isRecord(value) && 'format' in value && ('bundles' in value || 'needs' in value);
}
