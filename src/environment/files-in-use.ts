// What `clean` must spare, whatever its flags say.

import { readdirSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { type BundlePlan, LINKED_FOLDER } from '../bundles/plan.js';
import { fileNamesIn, type Reads } from '../cache/snapshot.js';
import { readJson, readManifest, writtenPathsIn } from '../output/manifest-file.js';
import { recordIn, type SiteRecord } from '../output/site-record.js';
import type { Manifest } from '../page/manifest.js';
import type { Inventory } from '../retention/inventory.js';
import { DefinitionError } from '../support/errors.js';
import { ancestorsOf, filesBelow, isCode, isInside, realPathOf, statOf, typeOf } from '../support/paths.js';
import type { TargetRecord } from './building/target-record.js';
import { Session } from './session.js';

type SessionParts = Pick<Session, 'definitions' | 'entryOwners' | 'evidence' | 'plan' | 'project' | 'state' | 'stored'>;

/** Sources, what any manifest or published page names, other configs' scripts and stylesheets, and when pruning, what `urls` prints. */
export function filesInUse(
  session: SessionParts,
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

function namedByOtherSites(neighbours: readonly string[], { definitions: { settings } }: SessionParts): string[] {
  const { siteRecord, outputDirectory } = settings;
  const others = neighbours.filter((path) => path !== siteRecord && path.endsWith('site.json'));
  return others.flatMap((path) =>
    pathsInSite(recordIn(readJson(path).value, dirname(path), outputDirectory), outputDirectory),
  );
}

/** The files that lie beside the outputs and the manifest, and are not this config's. */
function neighboursOf({ files }: Inventory, { definitions: { settings } }: SessionParts): string[] {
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
  return entries.filter((entry) => entry.isFile()).map(({ name }) => join(folder, name));
}

function namedByOtherManifests(
  neighbours: readonly string[],
  { definitions: { settings }, entryOwners }: SessionParts,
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
function newestOfUnknownManifests({ versions }: Inventory, session: SessionParts, hasNoManifest: boolean): string[] {
  const { root, outputDirectory } = session.definitions.settings;
  const newest = [...new Map(versions.toReversed().map(({ series, path }) => [series, path])).values()];
  if (hasNoManifest) return newest;
  const written = session.evidence(undefined).ledger.flatMap(({ files }) => files.map(([name]) => resolve(root, name)));
  const own = new Set([...writtenPathsIn(session.stored.manifest, outputDirectory), ...written].flatMap(ancestorsOf));
  const realRoot = realPathOf(root);
  return newest.filter((path) => !own.has(path) && isInside(root, path) && !isInside(realRoot, realPathOf(path)));
}

/** What the bundles list or read, at every debug level, and with `withOutputs` what they last made. */
function usedByBundles({ project, definitions, state }: SessionParts, withOutputs: boolean): string[] {
  const paths: string[] = [];
  // Many targets share one set of reads, which is gone through once.
  const recorded = new Set<Reads>();
  for (const level of [{}, { debug: false }, { debug: true, preview: true }]) {
    const session = new Session(project, definitions, { mode: 'check', ...level });
    for (const entry of plansOf(session).flatMap((plan) => plan.entries)) {
      if (entry.kind === 'listed') {
        if (entry.path) paths.push(entry.path);
        continue;
      }
      for (const source of [...entry.sources, ...entry.depends]) if (source.kind === 'file') paths.push(source.path);
      const record = state.get<TargetRecord>(session.recordKeyOf(entry));
      if (!record) continue;
      for (const reads of session.snapshot.expand(record.reads)) recorded.add(reads);
      if (withOutputs) recorded.add(record.value.outputs);
    }
  }
  for (const reads of recorded) for (const name of fileNamesIn(reads)) paths.push(resolve(project.root, name));
  return paths;
}

/** A config whose outputs collide cannot be built, and can still be cleaned. */
function plansOf(session: SessionParts): BundlePlan[] {
  try {
    return [...session.plan.values()];
  } catch (error) {
    if (error instanceof DefinitionError) return [];
    throw error;
  }
}
