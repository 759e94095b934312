import type { Filter } from '../filters/filter.js';
import { listNames } from '../registry/deps-registry.js';
import { digestOf } from '../support/digest.js';
import { messageOf } from '../support/errors.js';
import { nearest } from '../support/nearest.js';
import { BUILTIN_FILTERS, type FilterTraits } from './builtin-filters.js';
import type { Cursor } from './cursor.js';
import type { Browsers, FilterUse } from './definitions.js';
import { anything, asList, callable, check, debugLevel, fieldsOf, isRecord } from './shapes.js';
import { MISSING_FILTERS, WEBASSETS_FILTERS } from './webassets-filters.js';

const STAGES = ['open', 'input', 'concat', 'output'] as const;

/** One entry of webassets' `config`, by its key in upper case. */
export interface ConfigOption {
  value: unknown;
  at: Cursor;
  used: boolean;
}

export type ConfigOptions = ReadonlyMap<string, ConfigOption>;

interface Surroundings {
  /** The config's own named filters. */
  named: ReadonlyMap<string, { value: unknown; at: Cursor }>;
  /** Stands for everything that a function in the config can close over. */
  closureKey: string;
  targets: Browsers | undefined;
  resolveTargets(query: readonly string[], at: Cursor): Browsers | undefined;
}

const own = <T>(table: Readonly<Record<string, T>>, name: string): T | undefined =>
  Object.hasOwn(table, name) ? table[name] : undefined;

/** Reads the `filters` of bundles. */
export class FilterReader {
  /** Two closures from one factory have equal text; the order in which the config mentions them tells them apart. */
  readonly #ordinals = new Map<object, number>();

  constructor(private readonly surroundings: Surroundings) {}

  read(value: unknown, at: Cursor, config: ConfigOptions): FilterUse[] {
    const uses: FilterUse[] = [];
    for (const [index, item] of asList(value).entries()) {
      const here = Array.isArray(value) ? at.at(index) : at;
      for (const each of typeof item === 'string' ? listNames(item) : [item]) {
        const named = typeof each === 'string' ? this.surroundings.named.get(each) : undefined;
        const afterOutput = uses.some((use) => use.stages.includes('output'));
        const use = this.#readOne(named?.value ?? each, named?.at ?? here, config, afterOutput);
        if (use) uses.push(use);
      }
    }
    return uses;
  }

  #readOne(value: unknown, at: Cursor, config: ConfigOptions, afterOutput: boolean): FilterUse | undefined {
    const written = typeof value === 'string' ? { name: value } : value;
    if (!isRecord(written) || typeof written.name !== 'string' || written.name === '') {
      return at.error('a filter must be a name, or an object with a name', "Write 'minify' or { name: 'minify' }.");
    }
    if (STAGES.some((stage) => stage in written)) return this.#readCustom(written, at);
    const alias = own(WEBASSETS_FILTERS, written.name);
    const name = alias?.name ?? written.name;
    const traits = own(BUILTIN_FILTERS, name);
    if (!traits) return at.error(`unknown filter "${name}"`, this.#cureFor(name, written, at));

    const options: Record<string, unknown> = { ...alias?.options };
    for (const [key, option] of Object.entries(alias?.config ?? {})) {
      const entry = config.get(key);
      if (!entry) continue;
      entry.used = true;
      if (entry.value !== null) options[option] = check(traits.options[option] ?? anything, entry.value, entry.at);
    }
    const { name: _, ...given } =
      check(fieldsOf({ ...traits.options, name: anything }, traits.required), written, at) ?? {};
    Object.assign(options, given);
    this.#complete(name, options, at);
    return this.#useOf(name, traits, options, written, afterOutput);
  }

  #complete(name: string, options: Record<string, unknown>, at: Cursor): void {
    if (name === 'autoprefixer') {
      const { targets, resolveTargets } = this.surroundings;
      const query = asList(options.targets as string[] | undefined);
      options.targets = query.length > 0 ? resolveTargets(query, at) : (targets ?? resolveTargets(['defaults'], at));
    }
    if (name === 'command' && Array.isArray(options.args) && !options.args[0]) {
      at.error('"args" must start with the program to run', "Write it as a list, such as ['tool', '--flag'].");
    }
    if (name === 'replace' && options.regex && typeof options.pattern === 'string') {
      try {
        options.pattern = new RegExp(options.pattern, 'g');
      } catch (error) {
        at.error(messageOf(error), 'Correct the pattern, or leave out "regex" to match it as plain text.');
      }
    }
  }

  #useOf(
    name: string,
    traits: FilterTraits,
    options: Record<string, unknown>,
    written: object,
    late: boolean,
  ): FilterUse {
    const listed = traits.stage === 'listed' ? (late ? 'output' : 'input') : traits.stage;
    const stage = options.asOutput ? 'output' : ((options.stage as 'input' | 'output' | undefined) ?? listed);
    const holdsCode =
      typeof options.replace === 'function' || asList(options.plugins).some((p) => typeof p !== 'string');
    const identity = digestOf([name, options, holdsCode && this.#ordinalOf(written)]);
    return {
      name,
      identity: traits.repeatable ? identity : name === 'sass' ? 'scss' : name,
      key: digestOf([identity, stage, holdsCode && this.surroundings.closureKey]),
      stages: [stage],
      maxDebugLevel: (options.maxDebugLevel as FilterUse['maxDebugLevel'] | undefined) ?? traits.maxDebugLevel,
      options,
      produces: traits.produces,
    };
  }

  #readCustom(written: Record<string, unknown>, at: Cursor): FilterUse {
    const filter = written as unknown as Filter;
    const stages = STAGES.filter((stage) => filter[stage] && check(callable(), filter[stage], at.at(stage)));
    if (filter.maxDebugLevel !== undefined) check(debugLevel, filter.maxDebugLevel, at.at('maxDebugLevel'));
    const ordinal = this.#ordinalOf(filter);
    const code = stages.map((stage) => filter[stage]);
    const closure = filter.version ?? [this.surroundings.closureKey, ordinal];
    return {
      name: filter.name,
      identity: `custom ${ordinal}`,
      key: digestOf([filter.name, filter.options, filter.piecewise, filter.binary, code, closure]),
      stages,
      maxDebugLevel: filter.maxDebugLevel ?? false,
      options: filter.options ?? {},
      custom: filter,
    };
  }

  #ordinalOf(filter: object): number {
    if (!this.#ordinals.has(filter)) this.#ordinals.set(filter, this.#ordinals.size + 1);
    return this.#ordinals.get(filter) ?? 0;
  }

  #cureFor(name: string, written: object, at: Cursor): string {
    const known = [
      ...Object.keys(BUILTIN_FILTERS),
      ...this.surroundings.named.keys(),
      ...Object.keys(WEBASSETS_FILTERS),
    ];
    const args = own(MISSING_FILTERS, name);
    const match = args ? undefined : nearest(name, known);
    const command = `{ name: 'command', args: [${(args ?? [name]).map((arg) => `'${arg}'`).join(', ')}] }`;
    const cures = [match && `Did you mean "${match}"?`];
    if (Object.values(written).some((value) => typeof value === 'function')) {
      cures.push(`A custom filter needs one of these methods: ${STAGES.join(', ')}.`);
    } else if (!match || at.document.webassets) {
      const how = at.document.webassets
        ? `add the setting named_filters: { ${name}: ${command} }`
        : `use filters: [${command}]`;
      cures.push(`To run a program that reads standard input and writes standard output, ${how}`);
    }
    return cures.filter(Boolean).join(' ');
  }
}
