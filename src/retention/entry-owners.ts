import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { State } from '../cache/state.js';
import { isFromTags, type Settings } from '../config/definitions.js';
import { namesInManifest } from '../output/next-manifest.js';
import type { Manifest } from '../page/manifest.js';
import { isPresent } from '../support/collections.js';
import type { Problem } from '../support/errors.js';
import { nameFrom } from '../support/paths.js';

/** Which config made each entry of a manifest, as far as the configs that share this cache know. */
export class EntryOwners {
  readonly #key: string;
  readonly #owners: Map<string, string>;

  constructor(
    private readonly settings: Settings,
    private readonly state: State,
    /** The config's name from the project's folder. A config that a program holds goes by its manifest. */
    readonly owner: string,
  ) {
    this.#key = `claims ${nameFrom(settings.root, settings.manifest ?? settings.root)}`;
    this.#owners = new Map(state.get<[string, string][]>(this.#key)?.value);
  }

  /** A config file that is gone has been renamed, and its files pass to whoever builds next. */
  readonly isOtherConfig = (owner: string): boolean => {
    if (owner === this.owner || owner === '') return false;
    if (isProgram(owner)) return owner !== programOwner(this.settings);
    return !isProgram(this.owner) && existsSync(resolve(this.settings.root, owner));
  };

  isOurs(name: string): boolean {
    return this.#owners.has(name) && !this.isTheirs(name);
  }

  isTheirs(name: string): boolean {
    return this.isOtherConfig(this.#owners.get(name) ?? '');
  }

  /** The manifests that the configs which share this cache have written. */
  get manifests(): string[] {
    return this.state.keys('claims ').map((name) => resolve(this.settings.root, name));
  }

  /** Notes the entries that a build made, and says what it did to those that may be another config's. */
  update(before: Manifest | undefined, after: Manifest, made: (name: string) => boolean): Problem[] {
    const { root, manifest } = this.settings;
    if (!manifest) return [];
    const names = new Set(namesInManifest(after));
    const messages = [this.#describeShared(names, made), this.#describeDropped(before, names)].filter(isPresent);
    this.#saveOwners(names, made);
    const cure = 'If two configs share this manifest, give each its own with the "manifest" setting.';
    return messages.map((message) => ({ message, cure, location: { file: nameFrom(root, manifest) } }));
  }

  #describeShared(names: ReadonlySet<string>, made: (name: string) => boolean): string | undefined {
    const theirs = [...names].filter((name) => this.isTheirs(name));
    if (theirs[0] === undefined) return undefined;
    const fates = theirs.map((name) => `its "${name}" is ${made(name) ? 'replaced' : 'kept'}`);
    return `${this.#owners.get(theirs[0])} writes this manifest too: ${fates.join(', ')}`;
  }

  /** Two programs with one manifest cannot be told apart, so what a program drops may always be another's. */
  #describeDropped(before: Manifest | undefined, names: ReadonlySet<string>): string | undefined {
    const mayBeTheirs = (name: string): boolean => !isFromTags(name) && (!this.isOurs(name) || isProgram(this.owner));
    const dropped = namesInManifest(before).filter((name) => !names.has(name) && mayBeTheirs(name));
    if (dropped.length === 0) return undefined;
    return `${dropped.map((name) => `"${name}"`).join(', ')} left the manifest, since this config does not define it`;
  }

  #saveOwners(names: ReadonlySet<string>, made: (name: string) => boolean): void {
    const owners: [string, string][] = [];
    for (const name of names) {
      const owner = made(name) ? this.owner : this.#owners.get(name);
      if (owner !== undefined) owners.push([name, owner]);
    }
    const isSame =
      owners.length === this.#owners.size && owners.every(([name, owner]) => this.#owners.get(name) === owner);
    if (!isSame) this.state.set(this.#key, { reads: {}, value: owners });
  }
}

const isProgram = (owner: string): boolean => owner.startsWith(':');

/** The owner's name for a config that a program holds, which has no file. */
export function programOwner({ root, manifest, outputDirectory }: Settings): string {
  return `:${nameFrom(root, manifest ?? outputDirectory)}`;
}
