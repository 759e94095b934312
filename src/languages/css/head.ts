import type { Fragment, Hunk } from '../../hunks/hunk.js';
import { mergeAs } from '../../hunks/merge.js';
import { AssetError } from '../../support/errors.js';

/**
 * What must stand at the very top of the stylesheet that a file ends up in, in the file's order.
 * Layers are listed too: the first mention of each sets its rank, and a lifted import must not overtake them.
 */
export type HeadItem =
  | { kind: 'layer'; name: string }
  | { kind: 'import'; url: string; layer?: string; supports?: string; media: string }
  | { kind: 'namespace'; prefix: string; uri: string; rule: string; file: string };

export type LiftedImport = HeadItem & { kind: 'import' };

/** `url` is a CSS string, quotes included. */
export function importRule({ url, layer, supports, media }: LiftedImport): string {
  const layered = layer === '' ? 'layer' : layer && `layer(${layer})`;
  return `${['@import', url, layered, supports && `supports(${supports})`, media].filter(Boolean).join(' ')};`;
}

/** `sheets` is the number of stylesheets that will share this head. */
export function renderHead(items: readonly HeadItem[], sheets: number): string {
  const imports = items.filter((item) => item.kind === 'import');
  const before = items.slice(0, items.findLastIndex((item) => item.kind === 'import') + 1);
  const layers = new Set<string>();
  for (const item of before) {
    if (item.kind === 'layer' && item.name) layers.add(item.name);
    if (item.kind === 'import' && item.layer) layers.add(item.layer);
  }
  const order = before.some((item) => item.kind === 'layer') ? [`@layer ${[...layers].join(',')};`] : [];
  const lines = [...order, ...imports.map(importRule), ...namespaceRules(items, sheets)];
  return lines.map((line) => `${line}\n`).join('');
}

function namespaceRules(items: readonly HeadItem[], sheets: number): string[] {
  const declared = new Map<string, HeadItem & { kind: 'namespace' }>();
  for (const item of items) {
    if (item.kind !== 'namespace') continue;
    const other = declared.get(item.prefix);
    declared.set(item.prefix, item);
    const clash = other && other.file !== item.file && other.uri !== item.uri;
    if (!clash && (item.prefix !== '' || sheets === 1)) continue;
    throw new AssetError({
      message: item.prefix
        ? `the @namespace prefix "${item.prefix}" means something else in ${other?.file}`
        : 'a default @namespace would also apply to the stylesheets that this one is merged with',
      location: { file: item.file },
      cure: 'Give the namespace a prefix of its own, or put this file in a bundle of its own.',
    });
  }
  return Array.from(declared.values(), ({ rule }) => rule);
}

/** Each sheet is closed and has given up its head. */
export function joinStylesheets(sheets: readonly { hunk: Hunk; facts: readonly HeadItem[] }[]): Hunk {
  const fragments: (Fragment | string)[] = [
    renderHead(
      sheets.flatMap(({ facts }) => facts),
      sheets.length,
    ),
  ];
  for (const [index, { hunk }] of sheets.entries())
    fragments.push(hunk, index === sheets.length - 1 || hunk.text.endsWith('\n') ? '' : '\n');
  return mergeAs(
    sheets.map(({ hunk }) => hunk),
    fragments,
    'css',
  );
}
