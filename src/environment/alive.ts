import { readdirSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { BundlePlan } from '../bundles/plan.js';
import { LINKED_FOLDER } from '../bundles/plan.js';
import { splitRead, statOf } from '../cache/snapshot.js';
import type { Settings } from '../config/definitions.js';
import { readManifest } from '../output/manifest-file.js';
import type { Written } from '../output/ownership.js';
import type { Manifest } from '../page/manifest.js';
import { filesIn } from '../page/manifest.js';
import { DefinitionError } from '../support/errors.js';
import { ancestorsOf, isInside, realPathOf, typeOf } from '../support/paths.js';
import type { TargetRecord } from './record.js';
import { Session } from './session.js';

/**
 * What cleaning must spare: sources, the files that any manifest names and, with `printed`, what `urls` prints at any
 * debug level. `readers` are the scripts and stylesheets beside the outputs that this config did not write.
 */
export function aliveFiles(
  session: Session,
  manifest: Manifest | undefined,
  written: readonly Written[],
  printed: boolean,
): { paths: Set<string>; readers: string[] } {
  const { settings } = session.definitions;
  const ours = new Set(written.map(({ path }) => path));
  const folders = new Set([
    settings.outputDirectory,
    dirname(settings.manifest ?? join(settings.outputDirectory, 'x')),
  ]);
  for (const path of ours)
    for (const folder of ancestorsOf(dirname(path)))
      if (isInside(settings.outputDirectory, folder)) folders.add(folder);
  const outermost = [...folders].filter((folder) => basename(folder) === LINKED_FOLDER).map(dirname);
  const neighbours = [...folders]
    .flatMap((folder) => filesOf(folder, outermost.includes(folder)))
    .filter((path) => !ours.has(path));

  const named = (each: Manifest | undefined, folder: string): string[] =>
    filesIn(each).flatMap(({ path }) => (path ? resolve(folder, path) : []));
  const others = [
    ...new Set([...neighbours.filter((path) => path.endsWith('.json')), ...session.claims.manifests]),
  ].flatMap((path) => {
    const other = path === settings.manifest ? undefined : manifestAt(path, settings);
    return other ? named(other, resolve(dirname(path), String(other.directory))) : [];
  });
  // A folder that is linked in may be shared with a later release, whose manifest is out of sight. It names the newest versions.
  const own = new Set(named(session.stored.manifest, settings.outputDirectory));
  const newest = new Map(written.flatMap(({ series, unit }) => (series === undefined ? [] : [[series, unit]])));
  const isShared = (unit: string): boolean =>
    !isInside(realPathOf(settings.root), realPathOf(unit)) && isInside(settings.root, unit);
  const ledgered = new Set(session.ledger.read().map(([name]) => resolve(settings.root, name)));
  others.push(
    ...[...newest.values()].filter(
      (unit) =>
        isShared(unit) && !own.has(unit) && !written.some(({ path, unit: its }) => its === unit && ledgered.has(path)),
    ),
  );
  const alive = new Set(
    [...named(manifest, settings.outputDirectory), ...others, ...inUse(session, printed)].map(realPathOf),
  );
  return {
    paths: new Set([...ours].filter((path) => ancestorsOf(realPathOf(path)).some((each) => alive.has(each)))),
    readers: neighbours.filter((path) => /^(js|css)$/.test(typeOf(path))),
  };
}

function inUse(session: Session, printed: boolean): string[] {
  const { project, definitions, state } = session;
  const levels = [{}, { debug: false }, { debug: true, preview: true }].map(
    (level) => new Session(project, definitions, { mode: 'check', ...level }),
  );
  return levels.flatMap((level) =>
    plansOf(level).flatMap(({ entries }) =>
      entries.flatMap((entry) => {
        if (entry.kind === 'listed') return entry.path ?? [];
        const { reads = {}, value } = state.get<TargetRecord>(level.recordKeyOf(entry)) ?? {};
        const read = Object.keys({ ...reads, ...(printed && value?.outputs) }).map(splitRead);
        return [
          ...[...entry.sources, ...entry.depends].flatMap((source) => (source.kind === 'file' ? source.path : [])),
          ...read.flatMap(([kind, name]) => (kind === 'file' ? resolve(project.root, name) : [])),
        ];
      }),
    ),
  );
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

function manifestAt(path: string, settings: Settings): Manifest | undefined {
  try {
    return readManifest({ ...settings, manifest: path }).manifest;
  } catch {
    return undefined;
  }
}

function filesOf(folder: string, recursive: boolean): string[] {
  if (!statOf(folder)?.isDirectory()) return [];
  return readdirSync(folder, { withFileTypes: true, recursive }).flatMap((entry) =>
    entry.isFile() ? join(entry.parentPath, entry.name) : [],
  );
}
