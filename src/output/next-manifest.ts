// Merges a build's entries with those that the published manifest has.

import { dirname } from 'node:path';
import type { Declared, Definitions } from '../config/definitions.js';
import { packageKey } from '../config/definitions.js';
import type { Manifest, ManifestBundle, ManifestPackage } from '../page/manifest.js';
import { MANIFEST_FORMAT } from '../page/manifest.js';
import type { GraphError } from '../registry/deps-registry.js';
import { DepsRegistry } from '../registry/deps-registry.js';
import { nameFrom } from '../support/paths.js';
import { presentOnly } from './manifest-file.js';

/**
 * The manifest after a build. Bundles that were not built, or failed, keep their entries, and every name in it resolves.
 * `mayGo` says which of the entries that the config no longer defines are to be dropped, once nothing requires them.
 */
export function nextManifest(
  previous: Manifest | undefined,
  built: ReadonlyMap<string, ManifestBundle>,
  { settings, declared, registry, blocks, unbundled, urlFromDjango }: Definitions,
  mayGo: (name: string) => boolean,
): Manifest {
  // An output with no version in its name may have been rewritten under an entry that is kept.
  const rewritten = new Map([...built.values()].flatMap(({ files }) => files.map((file) => [file.path, file])));
  const old = new Map<string, Entry>();
  for (const [name, bundle] of Object.entries(previous?.bundles ?? {})) {
    const files = bundle.files.map((file) => (file.path && rewritten.get(file.path)) || file);
    old.set(name, { ...bundle, files, urls: files.map(({ url }) => url) });
  }
  for (const [name, each] of Object.entries(previous?.packages ?? {})) old.set(packageKey(name), each);
  const entries = new Map([...old, ...built]);
  for (const each of declared) if (each.kind !== 'bundle') entries.set(each.name, entryOfDeclared(each));

  // A new entry may require a bundle that failed and has none. It then keeps its old entry, or is left out if it had none.
  for (let broken = unusable(entries); broken.length > 0; broken = unusable(entries)) {
    const renewed = broken.filter((name) => entries.get(name) !== old.get(name));
    for (const name of renewed.length > 0 ? renewed : broken) {
      const before = renewed.length > 0 ? old.get(name) : undefined;
      if (before) entries.set(name, before);
      else entries.delete(name);
    }
  }
  const directory =
    nameFrom(dirname(settings.manifest ?? `${settings.outputDirectory}/.`), settings.outputDirectory) || '.';
  const manifest = manifestOf(entries, (name) => registry.has(name) || !mayGo(name), directory);
  // Another config that shares the manifest may name a URL of its own.
  const isAllOwn = Object.keys(manifest.bundles).every((name) => registry.has(name));
  return {
    ...manifest,
    urlFromDjango: (urlFromDjango && isAllOwn) || undefined,
    // A config with no blocks may share the manifest with one that has them.
    unbundled: blocks?.length ? presentOnly(unbundled ?? {}) : previous?.unbundled,
  };
}

type Entry = ManifestBundle | ManifestPackage;

/** The entries that `stays` picks, with all that they require. */
function manifestOf(
  entries: ReadonlyMap<string, Entry>,
  stays: (name: string) => boolean,
  directory: string,
): Manifest {
  const kept = new Set([...entries.keys()].filter(stays));
  const bundles: [string, ManifestBundle][] = [];
  const packages: [string, ManifestPackage][] = [];
  for (const name of kept) {
    const entry = entries.get(name);
    if (!entry) continue;
    for (const need of [...needsOf(entry), ...alongsideOf(entry)]) kept.add(need);
    if ('files' in entry) bundles.push([name, entry]);
    else packages.push([name.slice(packageKey('').length), entry]);
  }
  return {
    format: MANIFEST_FORMAT,
    directory,
    bundles: Object.fromEntries(bundles),
    packages: Object.fromEntries(packages),
    development: bundles.some(([, { development }]) => development) || undefined,
  };
}

/** What is left of a manifest with only the entries that `stays` picks. Packages go by their keys in the registry. */
export function narrowManifest(manifest: Manifest, stays: (name: string) => boolean): Manifest {
  const { bundles, packages, directory, urlFromDjango, unbundled } = manifest;
  const keyed = Object.entries(packages).map(([name, each]): [string, Entry] => [packageKey(name), each]);
  return {
    ...manifestOf(new Map([...Object.entries(bundles), ...keyed]), stays, directory),
    urlFromDjango,
    unbundled,
  };
}

export function namesInManifest(manifest: Manifest | undefined): string[] {
  return [...Object.keys(manifest?.bundles ?? {}), ...Object.keys(manifest?.packages ?? {}).map(packageKey)];
}

const needsOf = (entry: Entry): string[] =>
  'files' in entry ? entry.requires : [...entry.deps.map(packageKey), ...entry.css, ...entry.libs];

const alongsideOf = (entry: Entry): string[] => ('files' in entry && entry.alongside) || [];

/** Those that name something which is not there, and those in a cycle, which old and new entries can form together. */
function unusable(entries: ReadonlyMap<string, Entry>): string[] {
  const lacking = [...entries].filter(([, entry]) =>
    [...needsOf(entry), ...alongsideOf(entry)].some((name) => !entries.has(name)),
  );
  if (lacking.length > 0) return lacking.map(([name]) => name);
  const registry = new DepsRegistry();
  for (const [name, entry] of entries) registry.admit({ name, deps: needsOf(entry) });
  try {
    registry.close();
    return [];
  } catch (error) {
    return (error as GraphError).cycles.flat();
  }
}

function entryOfDeclared(declared: Exclude<Declared, { kind: 'bundle' }>): Entry {
  if (declared.kind === 'package') {
    const { libs, css, deps, script } = declared.package;
    return { libs: [...libs], css: [...css], deps: [...deps], script };
  }
  const { url, type, integrity, module, alternatives, ...attributes } = declared.external;
  return {
    type,
    urls: [url],
    files: [{ url, type, integrity, module }],
    requires: [...declared.deps],
    extra: {},
    attributes: presentOnly(attributes),
    alternatives,
  };
}
