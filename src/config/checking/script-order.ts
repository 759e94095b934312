import { typeOf } from '../../support/paths.js';
import type { BundleDefinition, Declared, Definitions } from '../definitions.js';
import type { Cursor } from './cursor.js';

/**
 * A deferred script, or a module, runs once the page is parsed, and an async one at any time. So that no bundle runs
 * before what it requires, an async requirement is deferred, and so is all that requires a deferred one.
 */
export function keepScriptOrder({ declared, registry }: Pick<Definitions, 'declared' | 'registry'>, at: Cursor): void {
  const ordered = registry.summon(declared.map(({ name }) => name)).filter((each) => each.kind !== 'package');
  const required = new Set<string>();
  for (const each of ordered.toReversed())
    if (hasScripts(each) || required.has(each.name)) for (const name of each.deps) required.add(name);
  const late = new Set<string>();
  for (const each of ordered) {
    const tag = each.kind === 'bundle' ? each.bundle.attributes : each.external;
    const waits = each.deps.some((name) => late.has(name));
    if (waits) late.add(each.name);
    if (!hasScripts(each)) continue;
    const isModule = each.kind === 'bundle' ? partsOf(each.bundle).some(makesModule) : each.external.module;
    if (tag.async && (waits || required.has(each.name))) {
      at.at(`${each.kind}s`, each.name, 'async').warn(
        `"${each.name}" is deferred in place of async, since it must run in order with ${waits ? 'what it requires' : 'what requires it'}`,
        'Write defer: true.',
      );
      Object.assign(tag, { async: undefined, defer: true });
    }
    // A module waits by itself. A container may hold classic scripts beside one, and those need the attribute.
    const isOneModule = isModule && each.kind === 'bundle' && each.bundle.output;
    if (waits && !isOneModule) tag.defer = true;
    if (tag.defer || isModule) late.add(each.name);
  }
}

function hasScripts(each: Exclude<Declared, { kind: 'package' }>): boolean {
  if (each.kind === 'external') return each.external.type === 'js';
  return partsOf(each.bundle).some(
    ({ output, contents }) =>
      typeOf(output ?? '') !== 'css' && (output || contents.some(({ kind }) => kind !== 'bundle')),
  );
}

function makesModule({ output, filters, folder, contents }: BundleDefinition): boolean {
  const names = folder ? contents.map((item) => (item.kind === 'path' ? item.path : '')) : [output ?? ''];
  return names.some((name) => name.endsWith('.mjs')) || filters.some(({ module }) => module);
}

/** The bundle and, if it is a container, those that it stands for. */
function partsOf(bundle: BundleDefinition): BundleDefinition[] {
  const parts = new Set([bundle]);
  for (const { output, contents } of parts)
    for (const item of output ? [] : contents) if (item.kind === 'bundle') parts.add(item.bundle);
  return [...parts];
}
