// Decides which neighbouring tags may become one: those after whose merging the page behaves the same.

import { compilerOf, type TagTraits } from '../languages/html/tags.js';
import { type FindServed, ModuleGraphs } from './module-graph.js';
import { type LocalTag, type Reading, readTraits, type Traits } from './traits.js';

export class RunFinder {
  readonly modules: ModuleGraphs;
  readonly #traits = new Map<string, Traits>();

  constructor(
    private readonly reading: Reading,
    findServed: FindServed,
  ) {
    this.modules = new ModuleGraphs(reading, findServed);
  }

  /** `tags` are a page's in order, with a gap for each that is not local or that stays. */
  runsOf<Local extends LocalTag>(tags: readonly (Local | undefined)[]): Local[][] {
    const runs: Local[][] = [];
    let open: OpenRun | undefined;
    for (const local of tags) {
      if (!local) {
        open = undefined;
        continue;
      }
      const traits = this.traitsOf(local);
      if (!open?.mayTake(local, traits)) {
        open = new OpenRun();
        runs.push([]);
      }
      open.take(local, traits);
      runs.at(-1)?.push(local);
    }
    return runs;
  }

  /** Whether a browser cannot load the tag's file as it is. An import map gives the page its packages. */
  needsBuilding({ tag, name, path }: LocalTag, hasImportMap: boolean): boolean {
    if (tag.kind !== 'module') return compilerOf(tag, name) !== undefined;
    const { needsCompiler, needsPackages } = this.modules.of(path);
    return needsCompiler || (needsPackages && !hasImportMap);
  }

  /** Why a tag must keep its own file, if it must. */
  whyStays(local: LocalTag, hasImportMap: boolean): string | undefined {
    const { tag, path } = local;
    if (this.needsBuilding(local, hasImportMap)) return undefined;
    if (!tag.isPlain) return 'its tag has an attribute that a script may read';
    if (tag.kind !== 'module') return this.traitsOf(local).staysBecause;
    if (hasImportMap) return 'an import map may name it';
    return this.traitsOf(local).staysBecause ?? this.modules.of(path).differsBecause;
  }

  /** Such a file keeps its tag, so that it stops no other, and the build goes on. */
  syntaxWarningOf(local: LocalTag): { message: string; cure: string } | undefined {
    const { syntaxError } = this.traitsOf(local);
    if (!syntaxError) return undefined;
    return {
      message: `${local.name} has a syntax error: ${syntaxError}`,
      cure: 'It is not bundled until that is fixed.',
    };
  }

  traitsOf(local: LocalTag): Traits {
    const key = `${local.tag.kind} ${local.tag.compiler} ${local.path}`;
    const traits = this.#traits.get(key) ?? readTraits(local, this.reading);
    this.#traits.set(key, traits);
    return traits;
  }
}

const conditionsOf = ({ kind, conditions }: TagTraits): string => `${kind} ${Object.entries(conditions).sort()}`;

/** A run that may still grow. It sums its files up, so that a long run costs no more for each tag than a short one. */
class OpenRun {
  #last: { tag: TagTraits; traits: Traits } | undefined;
  readonly #paths = new Set<string>();
  readonly #lexical = new Set<string>();
  readonly #words = new Set<string>();
  /** Split only once a later file declares something. */
  #unsplitWords: string[] = [];

  mayTake({ tag, path }: LocalTag, traits: Traits): boolean {
    if (!this.#last) return true;
    const { tag: lastTag, traits: before } = this.#last;
    const isAlike = conditionsOf(tag) === conditionsOf(lastTag) && tag.isPlain && lastTag.isPlain;
    if (!tag.follows || !isAlike || tag.kind === 'module' || this.#paths.has(path)) return false;
    if (tag.kind === 'css') return !traits.mustLead;
    const hasSameMode = Boolean(before.isStrict) === Boolean(traits.isStrict);
    return hasSameMode && !before.writesDocument && !this.#clashesWith(traits);
  }

  take({ tag, path }: LocalTag, traits: Traits): void {
    this.#last = { tag, traits };
    this.#paths.add(path);
    for (const name of traits.lexical ?? []) this.#lexical.add(name);
    this.#unsplitWords.push(traits.words ?? '');
  }

  /** Whether an earlier file would see, or collide with, what this one declares. */
  #clashesWith({ hoisted = [], variables = [] }: Traits): boolean {
    if (variables.some((name) => this.#lexical.has(name))) return true;
    if (hoisted.length === 0) return false;
    for (const words of this.#unsplitWords) for (const word of words.split(' ')) this.#words.add(word);
    this.#unsplitWords = [];
    return hoisted.some((name) => this.#words.has(name));
  }
}
