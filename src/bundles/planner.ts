import type { BundleDefinition, Declared, Settings } from '../config/definitions.js';
import type { DebugLevel, FilterUse } from '../config/filter.js';
import { fixedFolderOf, normalizeOutput } from '../config/output-template.js';
import { digestOf } from '../support/digest.js';
import { AssetError, type Problem, problemsOf } from '../support/errors.js';
import { LIMITS } from '../support/limits.js';
import { isCode, typeOf } from '../support/paths.js';
import { withoutCredentials } from '../support/urls.js';
import { lowerLevel, mergeFilters, selectFilters } from './filter-chain.js';
import type { BundlePlan, FileSource, Group, Listed, Source, Target } from './plan.js';
import { identityOf, isSource, type Resolved, type Resolver } from './resolver.js';
import { servedUrl } from './served.js';
import { COMPILED_TYPES, type Draft, targetOf } from './target.js';

/** What a bundle takes over from those around it. */
interface Inheritance {
  filters: readonly FilterUse[];
  debug: DebugLevel;
  encoding?: string;
  /** The output folder of the nearest bundle that has one. */
  folder: string;
  /** The type of that output, which tells what a URL with no extension is. */
  outputType: string;
}

/** What the groups of one target share. */
interface Gathering {
  seen: Set<unknown>;
  depends: Map<string, FileSource>;
}

export interface Planning {
  settings: Settings;
  settingsKey: string;
  resolver: Resolver;
  /** Whether this is a look at another debug level than the config's, which must leave the published files alone. */
  preview: boolean;
}

/** Turns one named bundle into the targets to build and the sources to list. */
export class BundlePlanner {
  readonly #resolved = new Set<Resolved>();
  readonly #visited = new Map<BundleDefinition, Set<string>>();
  #memberCount = 0;

  constructor(private readonly planning: Planning) {}

  plan(declared: Declared & { kind: 'bundle' }): BundlePlan {
    const { debug, encoding, dedupe } = this.planning.settings;
    let entries: (Target | Listed)[] = [];
    const errors: Problem[] = [];
    try {
      if (dedupe === 'list') refuseMoreThanLimit(this.planning.resolver.countMembers(declared.bundle));
      entries = this.#entriesOf(declared.bundle, { filters: [], debug, encoding, folder: '', outputType: '' });
    } catch (error) {
      errors.push(...problemsOf(error));
    }
    const keyOf = (entry: Target | Listed): string =>
      entry.kind === 'target' ? `${entry.id} ${entry.definition}` : entry.url;
    const notes = [...this.#resolved];
    return {
      declared,
      entries: dedupe === 'list' ? entries : [...new Map(entries.map((entry) => [keyOf(entry), entry])).values()],
      errors: [...notes.flatMap((each) => each.errors), ...errors],
      warnings: notes.flatMap((each) => each.warnings),
    };
  }

  #entriesOf(bundle: BundleDefinition, outer: Inheritance): (Target | Listed)[] {
    const { settings } = this.planning;
    if (settings.dedupe === 'output' && this.#isRepeat(bundle, outer)) return [];
    if (bundle.folder) return [this.#folderTarget(bundle)];
    const filters = mergeFilters(bundle.filters, outer.filters);
    const { members, depends } = this.#resolve(bundle);
    const folder = bundle.output ? fixedFolderOf(normalizeOutput(settings.directory, bundle.output)) : outer.folder;
    const level = lowerLevel(outer.debug, bundle.debug ?? true);
    const outputType = bundle.output && bundle.merge ? typeOf(bundle.output) : outer.outputType;
    const inner: Inheritance = {
      filters,
      debug: level,
      encoding: bundle.encoding ?? outer.encoding,
      folder,
      outputType,
    };

    // A browser cannot load what a compiler has not seen, so such a bundle is merged even in debug.
    const debug = selectFilters(filters, true).length > 0 ? lowerLevel(level, 'merge') : level;
    const isContainer = !bundle.output && !members.some(isSource);
    const hasWork = bundle.output !== undefined || filters.length > 0;
    const isBuilt = debug !== true && !isContainer && hasWork;
    const inherited = selectFilters(
      filters.filter((filter) => !bundle.filters.includes(filter)),
      debug,
    );
    const isAltered = inherited.length > 0 || outer.debug !== settings.debug || outer.encoding !== settings.encoding;
    const draft = { bundle, debug, depends, inherited, isAltered, standInFolder: this.#standInFolder(bundle, folder) };

    if (isBuilt && bundle.merge) {
      const gathering: Gathering = { seen: new Set(), depends: new Map() };
      const group = this.#groupOf(bundle, filters, { ...inner, filters: [], debug }, gathering);
      return [this.#targetOf({ ...draft, group, depends: [...gathering.depends.values()] })];
    }
    this.#count(members);
    return members.flatMap((member): (Target | Listed)[] => {
      if (!isSource(member)) return this.#entriesOf(member, inner);
      const alone = (chain: readonly FilterUse[]): Group => this.#group(bundle, [member], chain, chain, inner.encoding);
      if (isBuilt) return [this.#targetOf({ ...draft, single: member, group: alone(selectFilters(filters, debug)) })];
      const listed = this.#listed(member, inner);
      // A source that the browser cannot load from where it lies gets a copy that stands in for it.
      return [listed ?? this.#targetOf({ ...draft, single: member, group: alone([]), standInFolder: folder })];
    });
  }

  /** It is the same at every debug level, and under every container. */
  #folderTarget(bundle: BundleDefinition): Target {
    const { members, depends, tagged } = this.#resolve(bundle);
    this.#count(members);
    const group = this.#group(bundle, members.filter(isSource), [], []);
    const target = this.#targetOf({ bundle, group, debug: false, depends, inherited: [], isAltered: false });
    return { ...target, tagged, definition: digestOf([target.definition, tagged]) };
  }

  /** A second visit with the same inheritance would only give the same entries again. */
  #isRepeat(bundle: BundleDefinition, outer: Inheritance): boolean {
    const visit = JSON.stringify({ ...outer, filters: outer.filters.map(({ identity, key }) => [identity, key]) });
    const visits = this.#visited.get(bundle) ?? new Set();
    if (visits.has(visit)) return true;
    this.#visited.set(bundle, visits.add(visit));
    return false;
  }

  #groupOf(bundle: BundleDefinition, own: readonly FilterUse[], outer: Inheritance, gathering: Gathering): Group {
    const debug = lowerLevel(outer.debug, bundle.debug ?? true);
    const filters = mergeFilters(own, outer.filters);
    const inner: Inheritance = { ...outer, filters, debug, encoding: bundle.encoding ?? outer.encoding };
    const resolved = this.#resolve(bundle);
    this.#count(resolved.members);
    for (const file of resolved.depends) gathering.depends.set(file.path, file);
    const members: (Source | Group)[] = [];
    const dedupe = this.planning.settings.dedupe === 'output';
    for (const member of resolved.members) {
      const identity = identityOf(member);
      if (dedupe && gathering.seen.has(identity)) continue;
      gathering.seen.add(identity);
      members.push(isSource(member) ? member : this.#groupOf(member, member.filters, inner, gathering));
    }
    return this.#group(
      bundle,
      members,
      selectFilters(filters, debug),
      selectFilters(mergeFilters(own, []), debug),
      inner.encoding,
    );
  }

  #group(
    bundle: BundleDefinition,
    members: Group['members'],
    all: readonly FilterUse[],
    own: readonly FilterUse[],
    encoding?: string,
  ): Group {
    return {
      kind: 'group',
      label: bundle.label,
      members,
      sourceFilters: all.filter(({ open, input, relink }) => open || input || relink),
      groupFilters: own.filter(({ concat, output }) => concat || output),
      encoding,
      warnSelfLocating: bundle.warnSelfLocating,
    };
  }

  /** A source is listed as it is if the server serves it and the browser can read it. */
  #listed(source: Source, { encoding, outputType }: Inheritance): Listed | undefined {
    const type = typeOf(source.name);
    if (source.kind === 'url') {
      // A page must not show the credentials.
      if (source.url !== withoutCredentials(source.url)) return undefined;
      return {
        kind: 'listed',
        url: source.url,
        type: isCode(type) ? type : outputType || type,
        integrity: source.integrity,
      };
    }
    const needsDecoding = encoding !== undefined && encoding !== 'utf-8' && isCode(type);
    const url = needsDecoding || type in COMPILED_TYPES ? undefined : servedUrl(source.path, this.planning.settings);
    return url === undefined ? undefined : { kind: 'listed', url, type, path: source.path, item: source.item };
  }

  #standInFolder({ output }: BundleDefinition, folder: string): string | undefined {
    const { preview, settings } = this.planning;
    const namedByContent = output?.includes('%(version)s') && settings.versions.kind === 'hash';
    return output === undefined || (preview && !namedByContent) ? folder : undefined;
  }

  #targetOf(draft: Draft): Target {
    return targetOf(draft, this.planning.settings, this.planning.settingsKey);
  }

  #resolve(bundle: BundleDefinition): Resolved {
    const resolved = this.planning.resolver.resolve(bundle);
    this.#resolved.add(resolved);
    return resolved;
  }

  #count(members: Resolved['members']): void {
    this.#memberCount += members.length;
    refuseMoreThanLimit(this.#memberCount);
  }
}

function refuseMoreThanLimit(members: number): void {
  if (members <= LIMITS.sourcesPerBundle) return;
  throw new AssetError({
    message: `it holds more than the limit of ${LIMITS.sourcesPerBundle} sources`,
    cure: 'Split it, or narrow its globs.',
  });
}
