import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { isGlob, rememberedGlob } from '../cache/glob.js';
import type { Recorder } from '../cache/recorder.js';
import type { State } from '../cache/state.js';
import { searchFolders } from '../config/checking/bundle-checks.js';
import type { BundleDefinition, Settings } from '../config/definitions.js';
import { codeOf, messageOf, type Problem } from '../support/errors.js';
import { nearest } from '../support/nearest.js';
import { packageFolders, splitSpecifier } from '../support/packages.js';
import { nameFrom, pathFrom } from '../support/paths.js';
import { nameOfUrl } from '../support/urls.js';
import type { FileSource, Source } from './plan.js';

export interface Resolved {
  /** Duplicates and exclusions are gone. */
  members: readonly (Source | BundleDefinition)[];
  depends: readonly FileSource[];
  errors: Problem[];
  warnings: Problem[];
}

/** Where an item is looked for, and what its files are called in `%(path)s`. */
interface Lookup {
  folders: readonly string[];
  pattern: string;
  prefix: string;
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
    const items = bundle.contents.map((item) =>
      item.kind === 'path' ? item.path : item.kind === 'bundle' ? item.bundle : { ...item, name: nameOfUrl(item.url) },
    );
    resolved.members = this.#expandList(items, bundle, resolved);
    resolved.depends = this.#expandList<FileSource>(bundle.depends, bundle, resolved);
    this.#resolved.set(bundle, resolved);
    return resolved;
  }

  /** At every depth, repeats included, without walking any bundle twice. */
  countMembers(bundle: BundleDefinition): number {
    const count =
      this.#counts.get(bundle) ??
      this.resolve(bundle).members.reduce((sum, each) => sum + 1 + ('kind' in each ? 0 : this.countMembers(each)), 0);
    this.#counts.set(bundle, count);
    return count;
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
    const seen = new Set<unknown>();
    return members.filter((member) => {
      const identity = identityOf(member);
      return !seen.has(identity) && seen.add(identity);
    });
  }

  #expand(item: string, bundle: BundleDefinition, notes: Resolved): FileSource[] {
    const lookup = this.#lookupOf(item, bundle);
    const found = this.#findPath(lookup);
    if (found) return [found];
    if (lookup.folders.length === 0 || !isGlob(lookup.pattern)) {
      notes.errors.push(this.#explainMissing(item, lookup));
      return [];
    }
    try {
      const matches = this.#match(lookup);
      if (matches.length === 0)
        notes.warnings.push({ message: `${item} matches no file`, cure: this.#lookedIn(lookup) });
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
    const candidates = [bundle.base, this.settings.root].flatMap((from) =>
      from && name ? packageFolders(from, name) : [],
    );
    const folder = candidates.find((each) => this.recorder.isFolder(each));
    return { folders: folder ? [folder] : [], pattern, prefix: `${name}/` };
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
    const item = nameFrom(folder, path);
    const inner = leadsOut(item) ? (leadsOut(name) ? basename(path) : name) : item;
    return { kind: 'file', path, name, item: prefix + inner, matched };
  }

  #explainMissing(item: string, lookup: Lookup): Problem {
    const { folders, pattern, prefix } = lookup;
    if (folders.length === 0) {
      return {
        message: `${item}: the package is not installed`,
        cure: `Install it: npm install ${prefix.slice(0, -1)}`,
      };
    }
    if (folders.some((folder) => this.recorder.isFolder(resolve(folder, pattern)))) {
      return {
        message: `${item} is a folder, not a file`,
        cure: `Name a file in it, or use a glob such as ${item.replace(/\/$/, '')}/*.js`,
      };
    }
    const siblings = folders.flatMap((folder) => this.#glob(dirname(join(folder, pattern)), '*'));
    const match = nearest(
      basename(pattern),
      siblings.map((path) => basename(path)),
    );
    const hint = match ? ` Did you mean "${match}"?` : ' Create it, or correct its name.';
    return { message: `the source ${item} does not exist`, cure: this.#lookedIn(lookup) + hint };
  }

  #lookedIn({ folders }: Lookup): string {
    return `Looked in ${folders.map((folder) => `${nameFrom(this.settings.root, folder) || '.'}/`).join(', ')}.`;
  }
}

export function identityOf(member: Source | BundleDefinition): unknown {
  return 'kind' in member ? (member.kind === 'file' ? member.path : member.url) : member;
}

function leadsOut(name: string): boolean {
  return name.startsWith('../') || isAbsolute(name);
}
