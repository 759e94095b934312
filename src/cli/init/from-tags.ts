// Proposes the bundles that a project's templates describe: their files, in their order.

import { contentOf, filtersFor, outputTypeOf, stemOf } from '../../markup/run-bundle.js';
import type { LocalTag } from '../../markup/traits.js';
import { append } from '../../support/collections.js';
import { cutIntoRuns } from '../../support/runs.js';
import { tailwindFiltersFor } from './guess.js';
import { findStatic } from './places.js';
import type { Plan, Proposal } from './proposal.js';
import type { Survey } from './survey.js';
import { type TemplateRun, TemplateRuns } from './template-runs.js';

const LAYOUT = /(base|layout|header|footer|main|app)[^/]*$|layouts?\//i;

const keyOf = ({ tag, name }: LocalTag): string =>
  JSON.stringify([tag.kind, name, Object.entries(tag.conditions).filter(([key]) => key !== 'nonce')]);

/** Nothing, if no template names a file of the project. */
export function planFromTags(project: Survey): Plan | undefined {
  const { runs, notes, namesLocalFile } = new TemplateRuns(project).read();
  if (!namesLocalFile) return undefined;
  const hasScripts = runs.some(({ run }) => run[0]?.tag.kind !== 'css');
  if (!hasScripts && [...project.sources.keys()].some((name) => name.endsWith('.js')))
    notes.push('No script is bundled. If a helper function prints your script tags, define their bundles yourself.');

  const partsByRun = cutIntoParts(runs);
  const parts = [...new Set(partsByRun.flat())];
  nameParts(parts);

  const replacements: Plan['replacements'] = new Map();
  for (const [index, { file, run }] of runs.entries()) {
    const lines: [number, number] = [run[0]?.tag.line ?? 0, run.at(-1)?.tag.endLine ?? 0];
    const bundles = partsByRun[index]?.map(({ name }) => name) ?? [];
    append(replacements, file, { lines, bundles });
  }
  const bundled = runs.flatMap(({ run }) => run);
  const needsDjango = bundled.some(({ name }) => findStatic(name, project, project.root)?.needsDjango);
  return { bundles: parts.map((part) => proposalOf(part, project)), replacements, notes, needsDjango };
}

/** Files that always come together form one part, so a page's own scripts stay apart from the shared ones. */
function cutIntoParts(runs: readonly TemplateRun[]): Part[][] {
  const cut = cutIntoRuns(
    runs.map(({ run }) => run),
    keyOf,
  );
  const parts = new Map<string, Part>();
  return runs.map(({ file }, index) =>
    (cut[index] ?? []).map((run) => {
      const key = keyOf(run[0] as LocalTag);
      const part = parts.get(key) ?? { run, weight: 0, name: '' };
      part.weight += LAYOUT.test(file) ? 100 : 1;
      parts.set(key, part);
      return part;
    }),
  );
}

interface Part {
  run: TemplateRun['run'];
  /** How widely it is used. A layout counts for many pages. */
  weight: number;
  name: string;
}

/** The most used scripts are `app`, and stylesheets `styles`. Others are named after their last file. */
function nameParts(parts: readonly Part[]): void {
  const taken = new Set(['images']);
  for (const part of [...parts].sort((a, b) => b.weight - a.weight || b.run.length - a.run.length)) {
    const { tag, name } = part.run.at(-1) as LocalTag;
    const stem = stemOf(name).replaceAll('.', '-');
    const isStyle = tag.kind === 'css';
    const own = isStyle ? `${stem}-styles` : stem;
    const isMain = !/print/.test(tag.conditions.media ?? '') && tag.conditions.nomodule === undefined;
    const main = isStyle ? 'styles' : 'app';
    part.name = isMain ? main : own;
    for (let number = 1; taken.has(part.name); number++) part.name = number === 1 ? own : `${own}-${number}`;
    taken.add(part.name);
  }
}

function proposalOf({ run, name }: Part, project: Survey): Proposal {
  const { tag } = run[0] as LocalTag;
  const contents = run.map((local) => {
    const source = findStatic(local.name, project, project.root)?.source ?? local.name;
    return contentOf(local, source, tailwindFiltersFor([project.sources.get(local.name) ?? '']));
  });
  const attributes = Object.entries(tag.conditions)
    .filter(([key]) => key !== 'nonce')
    .map(([key, value]) => [key, value || (key === 'crossorigin' ? 'anonymous' : true)] as const);
  return {
    name,
    type: outputTypeOf(tag),
    contents,
    filters: filtersFor(tag),
    attributes: attributes.length > 0 ? Object.fromEntries(attributes) : undefined,
  };
}
