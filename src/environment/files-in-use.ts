// What `clean` must spare, whatever its flags say.

import { readdirSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { type BundlePlan, LINKED_FOLDER } from '../bundles/plan.js';
import { splitRead } from '../cache/snapshot.js';
import { readJson, readManifest, writtenPathsIn } from '../output/manifest-file.js';
import { recordIn, type SiteRecord } from '../output/site-record.js';
import type { Manifest } from '../page/manifest.js';
import type { Inventory } from '../retention/inventory.js';
import { DefinitionError } from '../support/errors.js';
import { ancestorsOf, filesBelow, isCode, isInside, realPathOf, statOf, typeOf } from '../support/paths.js';
import type { TargetRecord } from './building/target-record.js';
import { Session } from './session.js';

/** Sources, what any manifest or published page names, other configs' scripts and stylesheets, and when pruning, what `urls` prints. */
export function filesInUse(
  session: Session,
  { manifest, site }: { manifest?: Manifest; site?: SiteRecord },
  inventory: Inventory,
  pruning: boolean,
): Set<string> {
  const { outputDirectory } = session.definitions.settings;
  const neighbours = neighboursOf(inventory, session);
  const used = [
    ...writtenPathsIn(manifest, outputDirectory),
    ...pathsInSite(site, outputDirectory),
    ...namedByOtherSites(neighbours, session),
    ...namedByOtherManifests(neighbours, session),
    ...newestOfUnknownManifests(inventory, session, pruning && !manifest && inventory.isComplete),
    ...usedByBundles(session, pruning),
  ];
  const real = new Set(used.map(realPathOf));
  const ours = [...inventory.files, ...inventory.versions.map(({ path }) => path)];
  return new Set([
    ...ours.filter((path) => ancestorsOf(realPathOf(path)).some((each) => real.has(each))),
    ...neighbours.filter((path) => isCode(typeOf(path))),
  ]);
}

const pathsInSite = (site: SiteRecord | undefined, folder: string): string[] =>
  [...(site?.files.keys() ?? []), ...(site?.needs ?? [])].map((name) => resolve(folder, name));

function namedByOtherSites(neighbours: readonly string[], { definitions: { settings } }: Session): string[] {
  const { siteRecord, outputDirectory } = settings;
  const others = neighbours.filter((path) => path !== siteRecord && path.endsWith('site.json'));
  return others.flatMap((path) =>
    pathsInSite(recordIn(readJson(path).value, dirname(path), outputDirectory), outputDirectory),
  );
}

/** The files that lie beside the outputs and the manifest, and are not this config's. */
function neighboursOf({ files }: Inventory, { definitions: { settings } }: Session): string[] {
  const top = settings.outputDirectory;
  const parents = new Set([...files].map(dirname));
  const folders = new Set([top, settings.manifest ? dirname(settings.manifest) : top]);
  for (const folder of [...parents].flatMap(ancestorsOf)) if (isInside(top, folder)) folders.add(folder);
  return [...folders].flatMap((folder) => filesAt(folder, folders)).filter((path) => !files.has(path));
}

/** Any output below a folder may name the linked files in it. */
function filesAt(folder: string, folders: ReadonlySet<string>): string[] {
  if (folders.has(join(folder, LINKED_FOLDER))) return filesBelow(folder);
  const entries = statOf(folder)?.isDirectory() ? readdirSync(folder, { withFileTypes: true }) : [];
  return entries.flatMap((entry) => (entry.isFile() ? join(folder, entry.name) : []));
}

function namedByOtherManifests(
  neighbours: readonly string[],
  { definitions: { settings }, entryOwners }: Session,
): string[] {
  const candidates = new Set([...neighbours.filter((path) => path.endsWith('.json')), ...entryOwners.manifests]);
  return [...candidates].flatMap((path) => {
    try {
      const { manifest } = path === settings.manifest ? {} : readManifest({ ...settings, manifest: path });
      return writtenPathsIn(manifest, resolve(dirname(path), String(manifest?.directory)));
    } catch {
      return [];
    }
  });
}

/** With no manifest, the newest versions count as current. So do a later release's, in a folder that is linked in. */
function newestOfUnknownManifests({ versions }: Inventory, session: Session, hasNoManifest: boolean): string[] {
  const { root, outputDirectory } = session.definitions.settings;
  const newest = [...new Map(versions.toReversed().map(({ series, path }) => [series, path])).values()];
  if (hasNoManifest) return newest;
  const written = session.evidence(undefined).ledger.flatMap(({ files }) => files.map(([name]) => resolve(root, name)));
  const own = new Set([...writtenPathsIn(session.stored.manifest, outputDirectory), ...written].flatMap(ancestorsOf));
  const realRoot = realPathOf(root);
  return newest.filter((path) => !own.has(path) && isInside(root, path) && !isInside(realRoot, realPathOf(path)));
}

/** What the bundles list or read, at every debug level, and with `withOutputs` what they last made. */
function usedByBundles({ project, definitions, state }: Session, withOutputs: boolean): string[] {
  const seen = new Set<object>();
  return [{}, { debug: false }, { debug: true, preview: true }].flatMap((level) => {
    const session = new Session(project, definitions, { mode: 'check', ...level });
    const entries = plansOf(session).flatMap((plan) => plan.entries);
    return entries.flatMap((entry) => {
      if (entry.kind === 'listed') return entry.path ?? [];
      const { reads = {}, value } = state.get<TargetRecord>(session.recordKeyOf(entry)) ?? {};
      const recorded = [...session.snapshot.expand(reads), (withOutputs && value?.outputs) || {}]
        .filter((each) => !seen.has(each) && seen.add(each))
        .flatMap(Object.keys)
        .map(splitRead);
      return [
        ...[...entry.sources, ...entry.depends].flatMap((source) => (source.kind === 'file' ? source.path : [])),
        ...recorded.flatMap(([kind, name]) => (kind === 'file' ? resolve(project.root, name) : [])),
      ];
    });
  });
}

/** A config whose outputs collide cannot be built, and can still be cleaned. */
function plansOf(session: Session): BundlePlan[] {
  try {
    return [...session.plan.values()];
  } catch (error) {
    if (error instanceof DefinitionError) return [];
    throw error;
  }
}
