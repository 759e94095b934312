import { listNames } from '../../registry/deps-registry.js';
import { digestOf } from '../../support/digest.js';
import type { Browsers } from '../definitions.js';
import type { Filter, FilterUse } from '../filter.js';
import { STAGES, useOfCustom } from '../filter.js';
import { nearest } from '../nearest.js';
import { type Alias, MISSING_FILTERS, WEBASSETS_FILTERS } from '../webassets/filter-names.js';
import type { Cursor } from './cursor.js';
import type { Fields, ValuesOf } from './shapes.js';
import { anything, asList, callable, check, debugLevel, fieldsOf, isRecord } from './shapes.js';

/** A built-in filter: its options, from which its schema and its type follow, and the filter that they give. */
export interface FilterDeclaration<Name = string, F extends Fields = Fields, Required = string> {
  name: Name;
  options: F;
  required?: readonly Required[];
  /** Two uses with one identity are one filter, and the one nearest the leaf wins. By default each set of options has its own. */
  identity?: string;
  create(options: ValuesOf<F>, place: Place): Omit<Filter<never>, 'name'>;
}

/** Where a filter stands in the config. */
export interface Place {
  at: Cursor;
  /** The stage of a filter that runs where the list puts it: `input`, unless an output filter comes first. */
  stage: 'input' | 'output';
  /** Under `dev --hot`, the URL of the live server. */
  hotUrl?: string;
  /** The browsers of a query, or with none those of the `targets` setting, or else browserslist's defaults. */
  browsers(query?: string | readonly string[]): Browsers;
}

/** One entry of webassets' `config`, by its key in upper case. */
export interface ConfigOption {
  value: unknown;
  at: Cursor;
  used: boolean;
}

export type ConfigOptions = ReadonlyMap<string, ConfigOption>;

interface Surroundings {
  builtins: readonly FilterDeclaration[];
  /** The config's own named filters. */
  named: ReadonlyMap<string, { value: unknown; at: Cursor }>;
  /** The filters of a Python application, by the keys that its bundles give. */
  python?: ReadonlyMap<string, FilterUse>;
  /** Stands for everything that a function in the config can close over. */
  closureKey: string;
  hotUrl?: string;
  targets: Browsers | undefined;
  resolveTargets(query: readonly string[], at: Cursor): Browsers | undefined;
}

const own = <T>(table: Readonly<Record<string, T>>, name: string): T | undefined =>
  Object.hasOwn(table, name) ? table[name] : undefined;

/** Whether an option holds a function or plugins. */
const holdsCode = (value: unknown): boolean =>
  typeof value === 'function' || (Array.isArray(value) && value.some((item) => typeof item !== 'string'));

/** The options that one of webassets' filter names takes from its `config`. Those entries are marked as used. */
function optionsOfAlias(alias: Alias, declaration: FilterDeclaration, config: ConfigOptions): Record<string, unknown> {
  const options: Record<string, unknown> = { ...alias.options };
  for (const [key, option] of Object.entries(alias.config ?? {})) {
    const entry = config.get(key);
    if (!entry) continue;
    entry.used = true;
    if (entry.value !== null) options[option] = check(declaration.options[option] ?? anything, entry.value, entry.at);
  }
  const line = alias.commandLine && config.get(alias.commandLine.key);
  if (!line) return options;
  line.used = true;
  const args = typeof line.value === 'string' ? line.value.split(/\s+/) : asList(line.value ?? []).map(String);
  const ofArgs = alias.commandLine?.read(args.filter(Boolean), line.at);
  const { loadPaths, ...others } = check(fieldsOf(declaration.options), ofArgs, line.at) ?? {};
  if (loadPaths) options.loadPaths = [options.loadPaths ?? [], loadPaths].flat();
  return { ...options, ...others };
}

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
        const afterOutput = uses.some((use) => use.output);
        const foreign = isRecord(each) ? this.surroundings.python?.get(String(each.python)) : undefined;
        const use = foreign ?? this.#readOne(named?.value ?? each, named?.at ?? here, config, afterOutput);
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
    const declaration = this.surroundings.builtins.find((each) => each.name === name);
    if (!declaration) return at.error(`unknown filter "${name}"`, this.#cureFor(name, written, at));

    const options = alias ? optionsOfAlias(alias, declaration, config) : {};
    const { name: _, ...given } =
      check(fieldsOf({ ...declaration.options, name: anything }, declaration.required), written, at) ?? {};
    const { targets, resolveTargets, closureKey, hotUrl } = this.surroundings;
    const browsers: Place['browsers'] = (query = []) => {
      if (query.length > 0) return resolveTargets(asList(query), at) ?? {};
      return targets ?? resolveTargets(['defaults'], at) ?? {};
    };
    Object.assign(options, given);
    const filter = declaration.create(options, { at, stage: afterOutput ? 'output' : 'input', hotUrl, browsers });
    const data = Object.entries(filter.options ?? options).filter(([, value]) => !holdsCode(value));
    const instances = this.#instancesIn(options);
    const identity = digestOf([name, data, instances]);
    const key = digestOf([identity, STAGES.filter((stage) => filter[stage]), instances.length > 0 && closureKey]);
    return { options, ...filter, name, identity: declaration.identity ?? identity, key };
  }

  /** What a plugin or a function closes over cannot be seen, so only the very same one counts as equal. */
  #instancesIn(options: Record<string, unknown>): unknown[] {
    const instances: unknown[] = [];
    for (const [key, value] of Object.entries(options)) {
      if (!holdsCode(value)) continue;
      instances.push(key);
      for (const each of [value].flat(3))
        instances.push(Object(each) === each ? this.#ordinalOf(each as object) : each);
    }
    return instances;
  }

  #readCustom(written: Record<string, unknown>, at: Cursor): FilterUse {
    const filter = written as unknown as Filter;
    const stages = STAGES.filter((stage) => filter[stage] && check(callable(), filter[stage], at.at(stage)));
    if (filter.maxDebugLevel !== undefined) check(debugLevel, filter.maxDebugLevel, at.at('maxDebugLevel'));
    const ordinal = this.#ordinalOf(filter);
    const code = stages.map((stage) => filter[stage]);
    const closure = filter.version ?? [this.surroundings.closureKey, ordinal];
    const key = digestOf([filter.name, filter.options, filter.piecewise, filter.binary, code, closure]);
    return useOfCustom(filter, `custom ${ordinal}`, key);
  }

  #ordinalOf(filter: object): number {
    if (!this.#ordinals.has(filter)) this.#ordinals.set(filter, this.#ordinals.size + 1);
    return this.#ordinals.get(filter) ?? 0;
  }

  #cureFor(name: string, written: object, at: Cursor): string {
    if (/terser|uglify|cssnano|csso|clean-?css|^esbuild$/i.test(name))
      return "Use 'minify', which minifies scripts and stylesheets.";
    if (/tailwind/i.test(name))
      return "Tailwind runs through the postcss filter: { name: 'postcss', plugins: ['@tailwindcss/postcss'] }.";
    const known = [
      ...this.surroundings.builtins.map((each) => each.name),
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
