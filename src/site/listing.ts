// Walks the site's folder, and sorts what lies there into what is public and what is left out.

import { type Dirent, readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Recorder } from '../cache/recorder.js';
import { holdsPublishedSite } from '../output/site-record.js';
import { AssetError, codeOf } from '../support/errors.js';
import { isInside, nameFrom, realPathOf } from '../support/paths.js';
import { isScratch } from '../support/scratch.js';
import { type IgnoreRules, ignoreRulesIn } from './ignored.js';
import { isInPackage, type Privacy, type PrivacyRules } from './privacy.js';

export interface Listing {
  /** The files that their names and places do not make private. */
  names: string[];
  /** A folder stands for all in it that is not among `names`. */
  leftOut: Map<string, { privacy: Privacy; isFolder: boolean }>;
  folders: Set<string>;
}

/** A folder on the walk. */
interface Place {
  /** Its name with a closing slash, or nothing at the top. */
  prefix: string;
  /** Its real path, and those of the folders on the way to it. */
  realPaths: readonly string[];
  /** Why it is private, if it is walked only for what `include` names. */
  privacy?: Privacy;
  ignoreRules?: IgnoreRules;
}

export function listSite(folder: string, rules: PrivacyRules, recorder: Recorder): Listing {
  return new Walk(folder, rules, recorder).run();
}

class Walk {
  readonly #listing: Listing = { names: [], leftOut: new Map(), folders: new Set() };
  /** For a file behind a link, the name that it really has in the site. */
  readonly #realNames = new Map<string, string>();

  constructor(
    private readonly folder: string,
    private readonly rules: PrivacyRules,
    private readonly recorder: Recorder,
  ) {}

  run(): Listing {
    const { rules } = this;
    this.#enter({ prefix: '', realPaths: [rules.realFolder] });
    if (this.#realNames.size === 0) return this.#listing;
    // A link must not get a file published that is left out under its own name.
    const listed = new Set(this.#listing.names);
    for (const [name, realName] of this.#realNames) {
      if (listed.has(realName) || isInPackage(realName) || rules.include.matches(name)) continue;
      listed.delete(name);
      this.#listing.leftOut.set(name, { privacy: 'link', isFolder: false });
    }
    return { ...this.#listing, names: [...listed] };
  }

  #enter(place: Place): void {
    const { rules, recorder } = this;
    const path = join(this.folder, place.prefix, '.');
    const entries = this.#entriesOf(path);
    let { ignoreRules } = place;
    if (rules.holdsProject && !place.privacy) {
      const fileNames = new Set(entries.map(({ name }) => name));
      if (place.prefix !== '' && holdsPublishedSite(path, fileNames, recorder)) {
        this.#listing.leftOut.set(place.prefix.slice(0, -1), { privacy: 'output', isFolder: true });
        return;
      }
      ignoreRules = ignoreRulesIn(path, place.prefix, fileNames, ignoreRules, recorder);
    }
    const isBehindLink = place.realPaths.at(-1) !== join(rules.realFolder, place.prefix, '.');
    const here = { ...place, ignoreRules };
    for (const entry of entries) this.#add(entry, here, isBehindLink);
  }

  #add(entry: Dirent, place: Place, isBehindLink: boolean): void {
    const { rules } = this;
    const { leftOut, folders } = this.#listing;
    const name = place.prefix + entry.name;
    const isLink = entry.isSymbolicLink();
    const kind = isLink ? this.#follow(name) : kindOf(entry);
    if (!kind || isScratch(entry.name)) return;
    const isFolder = kind === 'folder';
    const real = isLink || isFolder || isBehindLink ? realOf(entry, place) : undefined;
    const realName = real && isInside(rules.realFolder, real) ? nameFrom(rules.realFolder, real) : undefined;
    // A link to a folder above itself would repeat every file under ever longer names.
    if (isLink && real && place.realPaths.some((each) => isInside(real, each))) return;
    if (isFolder) folders.add(name);

    const isExcluded = isFolder ? rules.exclude.matchesAllIn(name) : rules.exclude.matches(name);
    const isOutput = rules.isOutput(realName ?? name);
    if (isOutput || isExcluded) {
      leftOut.set(name, { privacy: isOutput ? 'output' : 'excluded', isFolder });
      return;
    }
    const privacy = place.privacy ?? this.#privacyOf(entry, place, isFolder, isLink ? real : undefined);
    if (isFolder) this.#addFolder(name, real ?? '', privacy, place);
    else this.#addFile(name, realName, privacy, place);
  }

  /** A private folder is listed as left out, and entered only to find what `include` names. */
  #addFolder(name: string, real: string, privacy: Privacy | undefined, outer: Place): void {
    if (privacy && !outer.privacy) this.#listing.leftOut.set(name, { privacy, isFolder: true });
    if (privacy && !this.rules.include.mayMatchIn(name)) return;
    this.#enter({ ...outer, prefix: `${name}/`, realPaths: [...outer.realPaths, real], privacy });
  }

  #addFile(name: string, realName: string | undefined, privacy: Privacy | undefined, outer: Place): void {
    if (privacy && !this.rules.include.matches(name)) {
      if (!outer.privacy) this.#listing.leftOut.set(name, { privacy, isFolder: false });
      return;
    }
    this.#listing.names.push(name);
    if (realName !== undefined) this.#realNames.set(name, realName);
  }

  /** Where several reasons hold, one that no page can overrule comes first. Packages are often links, so they precede those. */
  #privacyOf(entry: Dirent, place: Place, isFolder: boolean, linkedTo: string | undefined): Privacy | undefined {
    const name = place.prefix + entry.name;
    const byName = this.rules.ofEntry(name, entry.name);
    if (byName === 'dotfile' || byName === 'package') return byName;
    if (linkedTo && this.rules.leadsOut(name, linkedTo)) return 'link';
    if (byName) return byName;
    return place.ignoreRules?.ignores(isFolder ? `${name}/` : name) ? 'ignored' : undefined;
  }

  #follow(name: string): 'file' | 'folder' | undefined {
    const path = join(this.folder, name);
    this.recorder.notePath('link', path);
    const found = this.recorder.notePath('probe', path);
    return found === 'file' || found === 'folder' ? found : undefined;
  }

  #entriesOf(path: string): Dirent[] {
    this.recorder.notePath('folder', path);
    try {
      return readdirSync(path, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
    } catch (error) {
      // A generator may be writing the site anew. The folder above has changed too, so another build follows.
      if (codeOf(error) === 'ENOENT' && path !== this.folder) return [];
      throw new AssetError({
        message: `the folder cannot be read (${codeOf(error)})`,
        location: { file: nameFrom(this.recorder.root, path) || '.' },
        cure: 'Check its permissions, or add it to "exclude" in the html setting.',
      });
    }
  }
}

/** Pipes, sockets and devices have none. */
function kindOf(entry: Dirent): 'file' | 'folder' | undefined {
  if (entry.isDirectory()) return 'folder';
  return entry.isFile() ? 'file' : undefined;
}

function realOf(entry: Dirent, { realPaths }: Place): string {
  const path = join(realPaths.at(-1) ?? '', entry.name);
  return entry.isSymbolicLink() ? realPathOf(path) : path;
}
