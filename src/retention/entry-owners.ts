import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { State } from '../cache/state.js';
import { isFromTags, type Settings } from '../config/definitions.js';
import { namesInManifest } from '../output/next-manifest.js';
import type { Manifest } from '../page/manifest.js';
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
  readonly isOtherConfig = (owner: string): boolean =>
    owner !== this.owner &&
    owner !== '' &&
    (owner.startsWith(':')
      ? owner !== programOwner(this.settings)
      : !this.owner.startsWith(':') && existsSync(resolve(this.settings.root, owner)));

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
    const theirs = [...names].filter((name) => this.isTheirs(name));
    const dropped = namesInManifest(before).filter(
      (name) => !names.has(name) && !isFromTags(name) && (!this.isOurs(name) || this.owner.startsWith(':')),
    );
    const messages = [
      theirs.length > 0 &&
        `${this.#owners.get(theirs[0] ?? '')} writes this manifest too: ${theirs.map((name) => `its "${name}" is ${made(name) ? 'replaced' : 'kept'}`).join(', ')}`,
      dropped.length > 0 &&
        `${dropped.map((name) => `"${name}"`).join(', ')} left the manifest, since this config does not define it`,
    ];
    const owners = [...names].flatMap((name) => {
      const owner = made(name) ? this.owner : this.#owners.get(name);
      return owner === undefined ? [] : [[name, owner] as const];
    });
    if (owners.length !== this.#owners.size || owners.some(([name, owner]) => this.#owners.get(name) !== owner))
      this.state.set(this.#key, { reads: {}, value: owners });
    const cure = 'If two configs share this manifest, give each its own with the "manifest" setting.';
    return messages.flatMap((message) =>
      message ? { message, cure, location: { file: nameFrom(root, manifest) } } : [],
    );
  }
}

export function programOwner({ root, manifest, outputDirectory }: Settings): string {
  return `:${nameFrom(root, manifest ?? outputDirectory)}`;
}
