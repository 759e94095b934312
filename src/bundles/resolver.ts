import { basename, isAbsolute, resolve } from 'node:path';
import { isGlob, rememberedGlob } from '../cache/glob.js';
import type { Recorder } from '../cache/recorder.js';
import type { State } from '../cache/state.js';
import { searchFolders } from '../config/checking/bundle-checks.js';
import type { BundleDefinition, Item, Settings } from '../config/definitions.js';
import { isPresent, uniqueBy } from '../support/collections.js';
import { codeOf, messageOf, type Problem } from '../support/errors.js';
import { packageFolders, splitSpecifier } from '../support/packages.js';
import { byCodePoint, nameFrom, pathFrom } from '../support/paths.js';
import { nameOfUrl } from '../support/urls.js';
import { browserFileOf } from './browser-file.js';
import { explainMissing, fromRootHint, type Lookup, lookedIn } from './missing.js';
import type { FileSource, Source } from './plan.js';

export interface Resolved {
  /** Duplicates and exclusions are gone. */
  members: readonly (Source | BundleDefinition)[];
  depends: readonly FileSource[];
  tagged?: readonly string[];
  errors: Problem[];
  warnings: Problem[];
}

/** Finds the files that a bundle's own items name. */
export class Resolver {
  readonly #resolved = new Map<BundleDefinition, Resolved>();
  readonly #counts = new Map<BundleDefinition, number>();

  constructor(
    private readonly settings: Settings,
    private readonly state: State,
    readonly recorder: Recorder,
    private readonly withoutOwnFiles: (paths: readonly string[]) => readonly string[],
  ) {}

  resolve(bundle: BundleDefinition): Resolved {
    const known = this.#resolved.get(bundle);
    if (known) return known;
    const resolved: Resolved = { members: [], depends: [], errors: [], warnings: [] };
    const items = bundle.contents.flatMap((item) => this.#readItem(item));
    if (bundle.folder) Object.assign(resolved, this.#expandFolder(bundle, bundle.folder, resolved));
    else resolved.members = this.#expandList(items, bundle, resolved);
    resolved.depends = this.#expandList<FileSource>(bundle.depends, bundle, resolved);
    this.#resolved.set(bundle, resolved);
    return resolved;
  }

  /** A string is a path or a glob that is still to be looked up. */
  #readItem(item: Item): (string | Source | BundleDefinition)[] {
    if (item.kind === 'bundle') return [item.bundle];
    if (item.kind === 'url') return [{ ...item, name: nameOfUrl(item.url) }];
    if (!item.matched) return [item.path];
    const files = this.withoutOwnFiles([item.path]).filter((path) => this.recorder.isFile(path));
    return files.map((path) => this.#sourceOf(this.settings.root, path, '', true));
  }

  /** At every depth, repeats included, without walking any bundle twice. */
  countMembers(bundle: BundleDefinition): number {
    const count =
      this.#counts.get(bundle) ??
      this.resolve(bundle).members.reduce((sum, each) => sum + 1 + (isSource(each) ? 0 : this.countMembers(each)), 0);
    this.#counts.set(bundle, count);
    return count;
  }

  /** What gets a tag is published whatever `files` says. */
  #expandFolder(
    bundle: BundleDefinition,
    { path, files }: { path: string; files: readonly string[] },
    notes: Resolved,
  ): Partial<Resolved> {
    const lookup = this.#lookupOf(path, bundle);
    const base = lookup.folders
      .map((folder) => resolve(folder, lookup.pattern))
      .find((each) => this.recorder.isFolder(each));
    if (!base) {
      const cure = `${lookedIn(lookup, this.settings.root)} Create it, or correct its name.`;
      notes.errors.push(
        lookup.folders.length > 0
          ? { message: `the folder ${path} does not exist`, cure }
          : explainMissing(path, lookup, this.state, this.recorder),
      );
      return {};
    }
    const isPublic = (file: FileSource): boolean => !/(^|\/)(\.|node_modules\/)/.test(nameFrom(base, file.path));
    const expand = (items: readonly string[]): FileSource[] =>
      this.#expandList<FileSource>(items, { ...bundle, bases: [base] }, notes);
    const tagged = expand(bundle.contents.flatMap((item) => (item.kind === 'path' ? item.path : [])));
    for (const { name } of tagged.filter((file) => !file.matched && !isPublic(file)))
      notes.errors.push({
        message: `${name} is not published with the folder`,
        cure: 'Name a file inside it that is no dotfile.',
      });
    const globs = files.map((each) => (this.recorder.isFolder(resolve(base, each)) ? `${each}/**` : each));
    const onlyExcludes = globs.every((each) => each.startsWith('!'));
    const all = [...expand(onlyExcludes ? ['**', ...globs] : globs), ...tagged].filter(isPublic);
    const members = [...new Map(all.map((file) => [file.item, file])).values()].sort((a, b) =>
      byCodePoint(a.item, b.item),
    );
    return { members, tagged: tagged.filter(isPublic).map(({ item }) => item) };
  }

  /** An exclusion removes what any glob of the list matched, and what was named before it. */
  #expandList<T extends Source | BundleDefinition>(
    items: readonly (string | T)[],
    bundle: BundleDefinition,
    notes: Resolved,
  ): (T | FileSource)[] {
    let members: (T | FileSource)[] = [];
    const excluded = new Set<string>();
    for (const item of items) {
      if (typeof item !== 'string') members.push(item);
      else if (item.startsWith('!') && !this.#findPath(this.#lookupOf(item, bundle))) {
        const paths = new Set(this.#excludedBy(item.slice(1), bundle));
        for (const path of paths) excluded.add(path);
        members = members.filter((member) => !('path' in member && paths.has(member.path)));
      } else {
        for (const file of this.#expand(item, bundle, notes))
          if (!file.matched || !excluded.has(file.path)) members.push(file);
      }
    }
    return uniqueBy(members, identityOf);
  }

  #expand(item: string, bundle: BundleDefinition, notes: Resolved): FileSource[] {
    const lookup = this.#lookupOf(item, bundle);
    const found = this.#findPath(lookup);
    if (found) return [found];
    if (lookup.folders.length === 0 || !isGlob(lookup.pattern)) {
      notes.errors.push(explainMissing(item, lookup, this.state, this.recorder));
      return [];
    }
    try {
      const matches = this.#match(lookup);
      if (matches.length > 0) return matches;
      if (lookup.folders.some((folder) => this.recorder.isFolder(folder))) {
        notes.warnings.push({
          message: `${item} matches no file`,
          cure: fromRootHint(lookup, this.settings.root) ?? lookedIn(lookup, this.settings.root),
        });
      } else notes.errors.push(explainMissing(item, lookup, this.state, this.recorder));
      return matches;
    } catch (error) {
      notes.errors.push({
        message: `${item} cannot be expanded (${codeOf(error) ?? messageOf(error)})`,
        cure: "Check the folders' permissions.",
      });
      return [];
    }
  }

  #excludedBy(item: string, bundle: BundleDefinition): string[] {
    const lookup = this.#lookupOf(item, bundle);
    return lookup.folders.flatMap((folder) => {
      const path = resolve(folder, lookup.pattern);
      if (this.recorder.isFolder(path)) return this.#glob(path, '**');
      return this.recorder.isFile(path) || !isGlob(lookup.pattern) ? [path] : this.#glob(folder, lookup.pattern);
    });
  }

  #lookupOf(item: string, bundle: BundleDefinition): Lookup {
    if (!item.startsWith('npm:')) return { folders: searchFolders(bundle, this.settings), pattern: item, prefix: '' };
    const [name, pattern] = splitSpecifier(item.slice('npm:'.length));
    const prefix = `${name}/`;
    const starts = name ? [bundle.bases?.[0], this.settings.root].filter(isPresent) : [];
    const folder = starts.flatMap((from) => packageFolders(from, name)).find((each) => this.recorder.isFolder(each));
    if (!folder) return { folders: [], pattern, prefix };
    const meansMainFile = pattern === '' && item !== bundle.folder?.path;
    const mainFile = meansMainFile ? browserFileOf(folder, bundle, this.state, this.recorder) : undefined;
    return { folders: [folder], pattern: mainFile ?? pattern, prefix };
  }

  /** A path that exists is a path, whatever characters it holds. */
  #findPath({ folders, pattern, prefix }: Lookup): FileSource | undefined {
    // A config written on Windows or macOS spells separators and accents in that system's way.
    const slashed = pattern.replaceAll('\\', '/');
    const accented = /[^ -~]/.test(pattern) ? [slashed.normalize('NFC'), slashed.normalize('NFD')] : [];
    for (const spelling of new Set([pattern, slashed, ...accented])) {
      const folder = folders.find((each) => this.recorder.isFile(pathFrom(each, spelling)));
      if (folder) return this.#sourceOf(folder, pathFrom(folder, spelling), prefix, false);
    }
    return undefined;
  }

  /** As in webassets, a glob takes its matches from every load path. `directory` is the last resort. */
  #match({ folders, pattern, prefix }: Lookup): FileSource[] {
    let matches: FileSource[] = [];
    for (const folder of folders) {
      if (matches.length > 0 && !this.settings.loadPath.includes(folder)) break;
      const paths = this.withoutOwnFiles(this.#glob(folder, pattern));
      matches = matches.concat(paths.map((path) => this.#sourceOf(folder, path, prefix, true)));
    }
    return matches;
  }

  #glob(folder: string, pattern: string): string[] {
    return rememberedGlob(this.state, this.recorder, folder, pattern).map((name) => pathFrom(folder, name));
  }

  #sourceOf(folder: string, path: string, prefix: string, matched: boolean): FileSource {
    const { root } = this.settings;
    const name = nameFrom(root, path);
    // The item becomes a part of an output's path, so it must not lead out of that output's folder.
    const inner = [nameFrom(folder, path), name].find((each) => !leadsOut(each)) ?? basename(path);
    return { kind: 'file', path, name, item: prefix + inner, matched };
  }
}

export const isSource = (member: Source | BundleDefinition): member is Source => 'kind' in member;

export function identityOf(member: Source | BundleDefinition): unknown {
  if (!isSource(member)) return member;
  return member.kind === 'file' ? member.path : member.url;
}

function leadsOut(name: string): boolean {
  return name.startsWith('../') || isAbsolute(name);
}
