// Finds the site that a release before the site record published, so that it is upgraded in place.

import { chunksOf } from '../cache/read-file.js';
import { narrowManifest } from '../output/next-manifest.js';
import { EARLIER_PAGES_ENTRY, type SiteRecord } from '../output/site-record.js';
import { filesIn, type Manifest } from '../page/manifest.js';
import { digestOfChunks } from '../support/digest.js';
import { isInside, nameFrom, pathFrom } from '../support/paths.js';
import { type Evidence, Ownership } from './ownership.js';

export function earlierSiteIn(manifest: Manifest | undefined, evidence: Evidence): SiteRecord | undefined {
  const { root, outputDirectory } = evidence.settings;
  const listed = manifest?.bundles[EARLIER_PAGES_ENTRY]?.files ?? [];
  const paths = new Set(listed.map(({ path = '' }) => pathFrom(outputDirectory, path)));
  // With no manifest, only the ledger knew them. Any other entry has an output with a series.
  for (const { files, partial } of evidence.ledger) {
    if (partial || files.some(([, , series]) => series)) continue;
    for (const [name] of files) paths.add(pathFrom(root, name));
  }
  if (paths.size === 0) return undefined;

  const ownership = new Ownership(evidence);
  const files = new Map<string, string>();
  for (const path of [...paths].flatMap((each) => [each, `${each}.gz`, `${each}.br`])) {
    if (isInside(outputDirectory, path) && ownership.proves(path))
      files.set(nameFrom(outputDirectory, path), digestOfChunks(chunksOf(path)));
  }
  const required = manifest && narrowManifest(manifest, (name) => name === EARLIER_PAGES_ENTRY);
  const written = evidence.ledger.flatMap((entry) => entry.files.map(([name]) => pathFrom(root, name)));
  // With no manifest, nothing says which versions the pages name, so all count until the pages are written again.
  const named = manifest
    ? filesIn(required).flatMap(({ path }) => path ?? [])
    : written.map((path) => nameFrom(outputDirectory, path));
  return { files, needs: new Set(named.filter((name) => !files.has(name))) };
}
