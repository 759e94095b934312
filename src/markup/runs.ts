// Decides which neighbouring tags may become one: those after whose merging the page behaves the same.

import { compilerOf, type TagTraits } from '../languages/html/tags.js';
import { FINDS_ITSELF } from '../languages/js/neighbours.js';
import { type FindServed, ModuleGraphs } from './module-graph.js';
import { type LocalTag, type Reading, readTraits, type Traits } from './traits.js';

export class RunFinder {
  readonly modules: ModuleGraphs;
  readonly #traits = new Map<string, Traits>();

  /** `wereMerged` says that the tags' author has had them merged before, as in a `{% compress %}` block. */
  constructor(
    private readonly reading: Reading,
    findServed: FindServed,
    private readonly wereMerged = false,
  ) {
    this.modules = new ModuleGraphs(reading, findServed);
  }

  /**
   * `tags` are a page's in order, with a gap for each that is not local or that stays. Where a file's content ends a
   * run, which the page does not show, the reason is appended to `splits`.
   */
  runsOf<Local extends LocalTag>(tags: readonly (Local | undefined)[], splits: string[] = []): Local[][] {
    const runs: Local[][] = [];
    let open: OpenRun | undefined;
    for (const local of tags) {
      if (!local) {
        open = undefined;
        continue;
      }
      const traits = this.traitsOf(local);
      const isNeighbour = open?.isAlike(local) === true;
      const conflict = isNeighbour ? open?.conflictWith(local, traits) : undefined;
      if (conflict) splits.push(`${local.name} starts a new bundle, because ${conflict}`);
      if (!open || !isNeighbour || conflict) {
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

  /** Why a tag must keep its own file, if it must. One that needs building never does, since it would not work. */
  whyStays(local: LocalTag, hasImportMap: boolean): string | undefined {
    const { tag, path } = local;
    if (this.needsBuilding(local, hasImportMap)) return undefined;
    if (!tag.isPlain) return 'its tag has an attribute that a script may read';
    const { staysBecause, usesOwnTag } = this.traitsOf(local);
    if (usesOwnTag && !this.wereMerged) return FINDS_ITSELF;
    if (tag.kind !== 'module') return staysBecause;
    if (hasImportMap) return 'an import map may name it';
    return staysBecause ?? this.modules.of(path).differsBecause;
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

const conditionsKeyOf = ({ kind, conditions }: TagTraits): string => `${kind} ${Object.entries(conditions).sort()}`;

/** A run that may still grow. It sums its files up, so that a long run costs no more for each tag than a short one. */
class OpenRun {
  #last: { tag: TagTraits; traits: Traits } | undefined;
  readonly #paths = new Set<string>();
  readonly #lexical = new Set<string>();
  readonly #names = new Words();
  readonly #properties = new Words();
  readonly #tested = new Words();

  /** Whether the tag follows the run's last one, and is written as that is. */
  isAlike({ tag }: LocalTag): boolean {
    const last = this.#last?.tag;
    if (!last || !tag.follows || tag.kind === 'module') return false;
    return conditionsKeyOf(tag) === conditionsKeyOf(last) && tag.isPlain && last.isPlain;
  }

  /** Why the file would behave differently at the end of this run, if it would. */
  conflictWith({ tag, path }: LocalTag, traits: Traits): string | undefined {
    const before = this.#last?.traits ?? {};
    if (this.#paths.has(path)) return 'it is loaded twice';
    if (tag.kind === 'css') return traits.mustLead ? 'its @import or @namespace must stay first' : undefined;
    if (Boolean(before.isStrict) !== Boolean(traits.isStrict)) return 'it and the file before differ in strict mode';
    if (before.writesDocument) return 'the file before calls document.write';
    const name = this.#clashingName(traits);
    return name && `it declares ${name}, which an earlier file uses`;
  }

  take({ tag, path }: LocalTag, traits: Traits): void {
    this.#last = { tag, traits };
    this.#paths.add(path);
    for (const name of traits.lexical ?? []) this.#lexical.add(name);
    this.#names.add(traits.globalNames);
    this.#properties.add(traits.globalProperties);
    this.#tested.add(traits.testedGlobals);
  }

  /** A name that this file declares, and that an earlier one would see too soon or collide with. */
  #clashingName({ functions = [], lexical = [], variables = [] }: Traits): string | undefined {
    return (
      variables.find((name) => this.#lexical.has(name) || this.#tested.has(name)) ??
      functions.find((name) => this.#names.has(name) || this.#properties.has(name)) ??
      lexical.find((name) => this.#names.has(name))
    );
  }
}

/** A set that splits its lines only when it is asked, since most files declare nothing to ask for. */
class Words {
  readonly #words = new Set<string>();
  readonly #lines: string[] = [];

  add(line = ''): void {
    this.#lines.push(line);
  }

  has(word: string): boolean {
    for (const line of this.#lines.splice(0)) for (const each of line.split(' ')) this.#words.add(each);
    return this.#words.has(word);
  }
}
