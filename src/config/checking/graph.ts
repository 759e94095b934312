import { DepsRegistry, GraphError, listNames } from '../../registry/deps-registry.js';
import { typeOf } from '../../support/paths.js';
import { nameOfUrl, withoutCredentials } from '../../support/urls.js';
import { type BundleDefinition, type Declared, type Definitions, packageKey } from '../definitions.js';
import { suggest } from '../nearest.js';
import type { BundleReader } from './bundle-reader.js';
import type { Cursor } from './cursor.js';
import { tagConfigOf } from './keys.js';
import type { ConfigValues } from './settings.js';

interface Need {
  name: string;
  at: Cursor;
  /** From `extra.preload`. Real files have unknown names and cycles there, so those only warn. */
  soft?: boolean;
}

type Node = { declared: Declared; needs: Need[] };

/** Admits bundles, externals and packages to one registry, reporting unknown names and cycles. */
export function readGraph(
  reader: BundleReader,
  config: ConfigValues,
  at: Cursor,
): Pick<Definitions, 'declared' | 'registry'> {
  const bundles = bundleNodes(reader);
  const nodes = new Map<string, Node>();
  for (const node of [...bundles, ...externalNodes(config, at), ...packageNodes(config, at)]) {
    const { name } = node.declared;
    if (nodes.has(name)) at.at('externals', name).error(`"${name}" is both a bundle and an external`, 'Rename one.');
    else nodes.set(name, node);
  }
  for (const node of nodes.values()) {
    for (const need of node.needs) if (!nodes.has(need.name)) reportUnknown(need, nodes);
    node.needs = node.needs.filter(({ name }) => nodes.has(name));
  }
  // Each cycle is reported and broken, until the registry closes.
  for (;;) {
    const declared = Array.from(nodes.values(), (node) => ({
      ...node.declared,
      deps: [...new Set(node.needs.map(({ name }) => name))],
    }));
    const registry = new DepsRegistry<Declared>();
    for (const item of declared) registry.admit(item);
    try {
      registry.close();
      return { declared, registry };
    } catch (error) {
      if (!(error instanceof GraphError)) throw error;
      for (const cycle of error.cycles) breakCycle(cycle, nodes);
    }
  }
}

function reportUnknown({ name, at, soft }: Need, nodes: ReadonlyMap<string, Node>): void {
  const isPackage = (key: string): boolean => key.startsWith(packageKey(''));
  const cure = suggest(
    name,
    [...nodes.keys()].filter((key) => isPackage(key) === isPackage(name)),
  );
  if (soft) at.warn(`"preload" names "${name}", which is not a bundle; it is skipped`, cure);
  else at.error(isPackage(name) ? `unknown ${name}` : `unknown bundle "${name}"`, cure);
}

/** Drops one edge, a soft one if there is any, so that the search for further mistakes can go on. */
function breakCycle(cycle: readonly string[], nodes: ReadonlyMap<string, Node>): void {
  const edges = cycle.slice(1).map((to, index) => {
    const node = nodes.get(cycle[index] ?? '');
    return { node, to, needs: node?.needs.filter(({ name }) => name === to) ?? [] };
  });
  if (edges.some(({ needs }) => needs.length === 0)) return;
  const soft = edges.findLast(({ needs }) => needs.every((need) => need.soft));
  const edge = soft ?? edges.at(-1);
  if (!edge?.node) return;
  const { node, to, needs } = edge;
  const spelled = cycle.join(' → ');
  if (soft) needs[0]?.at.warn(`"preload" forms a cycle: ${spelled}; "${to}" is loaded later instead`);
  else needs[0]?.at.error(`requirements form a cycle: ${spelled}`, 'Remove one of these requirements.');
  node.needs = node.needs.filter(({ name }) => name !== to);
  node.declared = { ...node.declared, alongside: [...(node.declared.alongside ?? []), to] };
}

function bundleNodes(reader: BundleReader): Node[] {
  const known = new Map<BundleDefinition, { needs: Need[]; holds: Set<string>; lacksOutput: boolean }>();
  // Notes are in the order in which reading ended, so a bundle comes after all that it contains.
  for (const [bundle, { at, requires, preload }] of reader.notes) {
    const needs: Need[] = [
      ...requires.map((name) => ({ name, at: at.at('requires') })),
      ...preload.map((name) => ({ name, at: at.at('extra', 'preload'), soft: true })),
    ];
    const holds = new Set<string>();
    for (const item of bundle.contents) {
      const inner = item.kind === 'bundle' ? known.get(item.bundle) : undefined;
      // A bundle takes over the requirements of the bundles inside it, except those that it holds itself, further up.
      for (const need of inner?.needs ?? []) if (!holds.has(need.name) && !needs.includes(need)) needs.push(need);
      for (const name of inner?.holds ?? []) holds.add(name);
    }
    // Files that no output takes in can only be built as a part of another bundle.
    const lacksOutput =
      !bundle.output && bundle.contents.some((item) => item.kind !== 'bundle' || known.get(item.bundle)?.lacksOutput);
    if (bundle.named) holds.add(bundle.label);
    known.set(bundle, { needs, lacksOutput, holds });
  }
  return reader.inWrittenOrder().map((bundle) => ({
    needs: known.get(bundle)?.needs ?? [],
    declared: {
      kind: 'bundle',
      name: bundle.label,
      deps: [],
      bundle,
      part: reader.nested.has(bundle) && known.get(bundle)?.lacksOutput === true,
    },
  }));
}

function externalNodes(config: ConfigValues, at: Cursor): Node[] {
  return Object.entries(config.externals ?? {}).map(([name, { url = '', requires, ...rest }]) => {
    const type = rest.type ?? (typeOf(nameOfUrl(url)) === 'css' ? 'css' : 'js');
    if ([url, ...Object.values(rest.alternatives ?? {})].some((each) => each !== withoutCredentials(each))) {
      at.at('externals', name, 'url').error(
        'the URL of an external is published, so it cannot hold credentials',
        'Bundle it instead.',
      );
    }
    return {
      needs: listNames(requires).map((need) => ({ name: need, at: at.at('externals', name, 'requires') })),
      declared: {
        kind: 'external',
        name,
        deps: [],
        external: { ...rest, ...tagConfigOf(rest), attributes: undefined, url, type },
      },
    };
  });
}

function packageNodes(config: ConfigValues, at: Cursor): Node[] {
  return Object.entries(config.packages ?? {}).map(([packageName, { script, ...lists }]) => {
    const [libs, css, deps] = [listNames(lists.libs), listNames(lists.css), listNames(lists.deps)];
    const needsOf = (key: string, names: readonly string[]): Need[] =>
      names.map((name) => ({ name, at: at.at('packages', packageName, key) }));
    return {
      needs: [...needsOf('deps', deps.map(packageKey)), ...needsOf('css', css), ...needsOf('libs', libs)],
      declared: {
        kind: 'package',
        name: packageKey(packageName),
        packageName,
        deps: [],
        package: { libs, css, deps, script },
      },
    };
  });
}
