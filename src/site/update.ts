// Brings the published site up to date with its sources and with the finished manifest.

import { rmSync } from 'node:fs';
import type { Store } from '../cache/store.js';
import type { Settings } from '../config/definitions.js';
import { lockFolderOf, whileLocked } from '../output/lock.js';
import type { SiteRecord, StoredSite } from '../output/site-record.js';
import { filesIn, type Manifest, type ManifestBundle } from '../page/manifest.js';
import type { Problem } from '../support/errors.js';
import { nameFrom, pathFrom } from '../support/paths.js';
import { sweepIfPossible } from '../support/scratch.js';
import { refuseCaseClashes } from './obstacles.js';
import { PageEdits } from './page-edits.js';
import { publishSite } from './publish.js';
import type { Site } from './site.js';
import { SiteStager } from './stage.js';

export interface SiteUpdate {
  /** As it now is, or for a run that does not publish, as it would be. */
  record: SiteRecord;
  /** Of the record's file, if that was written. */
  text?: string;
  /** Why it was not up to date. */
  reason?: string;
  written: string[];
  removed: string[];
  warnings: Problem[];
}

export interface UpdateOptions {
  settings: Settings;
  stored: StoredSite;
  store: Store | undefined;
  mayWrite: boolean;
}

/** The manifest must hold each of the site's bundles. */
export async function updateSite(site: Site, manifest: Manifest, options: UpdateOptions): Promise<SiteUpdate> {
  const { settings, stored, mayWrite } = options;
  const entries = new Map(
    Array.from(site.plan.bundles.keys(), (name) => [name, manifest.bundles[name] as ManifestBundle]),
  );
  const needs = new Set<string>();
  for (const { path } of filesIn({ bundles: Object.fromEntries(entries) })) if (path) needs.add(path);
  const stager = new SiteStager(site, { ...options, snapshot: site.state.snapshot(settings.root) });
  const { outdated, files } = stager;
  try {
    await stager.stageAll(new PageEdits(site.plan, entries), needs);
    const record = { files, needs };
    const written = outdated.map(({ name }) => name);
    const removed = [...(stored.record?.files.keys() ?? [])].filter((name) => !files.has(name));
    const reason = reasonFor(written, removed, record, options);
    const update: SiteUpdate = { record, reason, written, removed, warnings: [] };
    if (!mayWrite || reason === undefined) return update;

    if (outdated[0]?.aside) refuseCaseClashes(files.keys(), outdated[0].aside, settings);
    const publication = { before: stored, after: record, outdated };
    const published = await whileLocked(lockFolderOf(settings), () => publishSite(publication, settings));
    outdated.length = 0;
    return { ...update, ...published };
  } finally {
    for (const { aside } of outdated) if (aside) rmSync(aside, { force: true });
    // A build that was killed has left its staged files there.
    if (mayWrite) sweepIfPossible(settings.outputDirectory);
  }
}

function reasonFor(
  [written]: readonly string[],
  [removed]: readonly string[],
  { files, needs }: SiteRecord,
  { stored, settings }: UpdateOptions,
): string | undefined {
  const shown = (path: string): string => nameFrom(settings.root, pathFrom(settings.outputDirectory, path));
  if (written !== undefined) return `${shown(written)} is missing or out of date`;
  if (removed !== undefined) return `${shown(removed)} is no longer part of the site`;
  const old = stored.isCopy ? undefined : stored.record;
  const isRecorded =
    old?.files.size === files.size &&
    old.needs.size === needs.size &&
    [...files].every(([name, hash]) => old.files.get(name) === hash) &&
    [...needs].every((name) => old.needs.has(name));
  return isRecorded ? undefined : `${nameFrom(settings.root, settings.siteRecord)} is missing or out of date`;
}
