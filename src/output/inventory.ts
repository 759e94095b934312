import { existsSync, lstatSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { LINKED_FOLDER, VERSION } from '../bundles/plan.js';
import { glob } from '../cache/glob.js';
import { Recorder } from '../cache/recorder.js';
import type { Snapshot } from '../cache/snapshot.js';
import type { Settings } from '../config/definitions.js';
import type { Manifest } from '../page/manifest.js';
import { digest, integrityOf } from '../support/digest.js';
import { isInside, nameFrom } from '../support/paths.js';
import type { LedgerLine } from './ledger.js';
import { filesIn } from './manifest-file.js';
import type { OutputPattern } from './own-files.js';

/** A file that is proven to hold what this tool wrote. */
export interface Written {
  path: string;
  series?: string;
  modifiedMs: number;
}

export interface Evidence {
  settings: Settings;
  ledger: readonly LedgerLine[];
  manifest: Manifest | undefined;
  patterns: readonly OutputPattern[];
  snapshot: Snapshot;
}

/** Oldest first. A name alone proves nothing: the content must match the ledger, the manifest, or the hash in the name. */
export function inventoryOf({ settings, ledger, manifest, patterns, snapshot }: Evidence): Written[] {
  const { root, outputDirectory } = settings;
  const found = new Map<string, Written>();
  const admit = (path: string, series: string | undefined, proves: () => boolean): void => {
    const stats = isInside(outputDirectory, path) && existsSync(path) ? lstatSync(path) : undefined;
    if (!stats?.isFile() || !proves()) return;
    found.delete(path);
    found.set(path, { path, series, modifiedMs: stats.mtimeMs });
  };
  const withCompanions = (path: string, series: string | undefined, proves: () => boolean): void => {
    admit(path, series, proves);
    for (const ending of found.has(path) ? ['.map', '.gz', '.br'] : []) admit(path + ending, undefined, () => true);
  };

  const recorder = new Recorder(snapshot);
  const names = [...new Set(patterns.map(({ folder }) => folder))].flatMap((folder) => {
    const base = resolve(outputDirectory, folder);
    return (recorder.isFolder(base) ? glob(recorder, base, '**') : []).map((inner) => folder + inner);
  });
  const named = [...new Set(names)].flatMap((name) => {
    const version = patterns.find(({ pattern }) => pattern.test(name))?.pattern.exec(name)?.[1];
    if (!version) return [];
    const path = resolve(outputDirectory, name);
    const series = name.split('/').at(-2) === LINKED_FOLDER ? undefined : name.replaceAll(version, VERSION);
    return [{ path, version, series, time: snapshot.stat(path)?.mtimeMs ?? 0 }];
  });
  for (const { path, version, series } of named.sort((a, b) => a.time - b.time))
    withCompanions(path, series, () => provesVersion(path, version));
  for (const { path, integrity } of filesIn(manifest)) {
    const absolute = resolve(outputDirectory, path ?? '.');
    withCompanions(absolute, found.get(absolute)?.series, () => integrityOf(readFileSync(absolute)) === integrity);
  }
  for (const [name, hash, series] of ledger) {
    const path = resolve(root, name);
    admit(path, series, () => snapshot.look(`file:${nameFrom(root, path)}`) === hash);
  }
  return [...found.values()];
}

/** A version is made before the comment that names the map is added, and covers the map. */
function provesVersion(path: string, version: string): boolean {
  const bytes = readFileSync(path);
  if (digest(bytes).startsWith(version)) return true;
  const comment = /\n\/[/*]# sourceMappingURL=(?:data:[^,]*,([\w+/=]*))?.*\n$/.exec(bytes.toString('latin1'));
  const map = comment?.[1]
    ? Buffer.from(comment[1], 'base64')
    : existsSync(`${path}.map`)
      ? readFileSync(`${path}.map`)
      : undefined;
  return map !== undefined && digest(bytes.subarray(0, comment?.index), map).startsWith(version);
}
