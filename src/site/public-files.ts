// The files of the `html` folder that are published: those that are not private, and those that pages name.

import type { Recorder } from '../cache/recorder.js';
import { MISSING, UNREADABLE } from '../cache/snapshot.js';
import type { State } from '../cache/state.js';
import { Table } from '../cache/table.js';
import { PAGE } from '../languages/html/page.js';
import type { Absence, SiteFiles } from '../markup/pages/site-files.js';
import { digest } from '../support/digest.js';
import { AssetError } from '../support/errors.js';
import { pathFrom, prefixFrom, realPathOf } from '../support/paths.js';
import { type Listing, listSite } from './listing.js';
import { hasPrivateDotName, isUnlisted, type Privacy, type PrivacyRules } from './privacy.js';
import { holdsPrivateKey } from './private-keys.js';

export class PublicFiles implements SiteFiles {
  readonly hashes = new Map<string, string>();
  readonly publicIfNamedKey: string;
  /** The pages that show a private key. A manual may well show one, and a page is there to be read. */
  readonly pagesWithKeys: string[] = [];
  /** Of a file's name from the project. */
  readonly #prefix: string;
  readonly #listing: Listing;
  readonly #keys: Table<boolean>;

  constructor(
    readonly folder: string,
    private readonly rules: PrivacyRules,
    state: State,
    private readonly recorder: Recorder,
  ) {
    this.#prefix = prefixFrom(recorder.root, folder);
    this.#listing = listSite(folder, rules, recorder);
    this.#keys = new Table(state, 'private keys');
    const unlisted = [...this.#listing.leftOut].filter(([, { privacy }]) => isUnlisted(privacy));
    this.publicIfNamedKey = digest(unlisted.map(([name]) => name).join('\0'));
    for (const name of this.#listing.names) {
      const hash = this.#hashOf(name);
      if (this.#holdsKey(name, hash)) this.#listing.leftOut.set(name, { privacy: 'key', isFolder: false });
      else this.#publish(name, hash);
    }
  }

  /** A folder's name ends in a slash, and stands for all in it that is not published. */
  get leftOut(): [name: string, privacy: Privacy][] {
    const entries = [...this.#listing.leftOut].filter(([name]) => !this.hashes.has(name));
    return entries.map(([name, { privacy, isFolder }]) => [isFolder ? `${name}/` : name, privacy]);
  }

  /** Why the walk passed over a file, or over a folder that it would lie in. */
  privacyOf(name: string): Privacy | undefined {
    const { leftOut } = this.#listing;
    for (let end = name.length; end > 0; end = name.lastIndexOf('/', end - 1)) {
      const found = leftOut.get(name.slice(0, end));
      if (found) return found.privacy;
    }
    return undefined;
  }

  isPublicIfNamed(name: string): boolean {
    const privacy = this.privacyOf(name);
    // A page among the outputs would be published again, one folder deeper with each build.
    return isUnlisted(privacy) && !(privacy === 'output' && PAGE.test(name));
  }

  whyPrivate(name: string): Absence | undefined {
    const { rules } = this;
    if (this.hashes.has(name)) return undefined;
    const privacy = this.privacyOf(name);
    // These files may still get into a bundle, as its sources.
    const isSource = privacy === 'excluded' || name.startsWith('../');
    if (isSource && this.#holdsKey(name, this.#hashOf(name))) return 'key';
    if (privacy && !isUnlisted(privacy)) return privacy;
    // On some disks a name in another case finds the file, and on the host it may not.
    if (!this.isPublicIfNamed(name)) return 'missing';
    if (rules.exclude.matches(name)) return 'excluded';
    if (hasPrivateDotName(name)) return 'dotfile';
    const path = pathFrom(this.folder, name);
    this.recorder.notePath('link', path);
    if (rules.leadsOut(name, realPathOf(path))) return 'link';
    return this.#holdsKey(name, this.#hashOf(name)) ? 'key' : undefined;
  }

  claim(name: string): Absence | undefined {
    if (this.hashes.has(name)) return undefined;
    if (!this.recorder.isFile(pathFrom(this.folder, name))) return 'missing';
    const absence = this.whyPrivate(name);
    if (!absence) this.#publish(name, this.#hashOf(name));
    return absence;
  }

  hasFolder(name: string): boolean {
    return this.#listing.folders.has(name);
  }

  isKept(name: string): boolean {
    return this.rules.keep.matches(name);
  }

  save(): void {
    this.#keys.save();
  }

  #publish(name: string, hash: string): void {
    if (hash !== MISSING) this.hashes.set(name, hash);
  }

  #holdsKey(name: string, hash: string): boolean {
    if (hash === MISSING) return false;
    const holdsKey = this.#keys.get(hash) ?? this.#keys.set(hash, holdsPrivateKey(pathFrom(this.folder, name)));
    if (!holdsKey || this.rules.include.matches(name)) return false;
    if (!PAGE.test(name)) return true;
    if (!this.pagesWithKeys.includes(name)) this.pagesWithKeys.push(name);
    return false;
  }

  #hashOf(name: string): string {
    const hash = this.recorder.note('file', this.#prefix + name);
    if (hash !== UNREADABLE) return hash;
    throw new AssetError({
      message: 'the file cannot be read',
      location: { file: this.#prefix + name },
      cure: 'Check its permissions, or add it to "exclude" in the html setting.',
    });
  }
}
