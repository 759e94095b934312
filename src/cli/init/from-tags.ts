// Proposes the bundles that a project's templates describe: their files, in their order.

import { posix } from 'node:path';
import { Recorder } from '../../cache/recorder.js';
import { Snapshot } from '../../cache/snapshot.js';
import { State } from '../../cache/state.js';
import { pathOfWritten, readTemplate, type TemplateTag } from '../../languages/html/template.js';
import { contentOf, filtersFor, outputTypeOf, stemOf } from '../../markup/run-bundle.js';
import { RunFinder } from '../../markup/runs.js';
import type { LocalTag } from '../../markup/traits.js';
import { cutIntoRuns } from '../../support/runs.js';
import { isRelative, pathBelow } from '../../support/urls.js';
import { tailwindFiltersFor } from './guess.js';
import { findStatic } from './places.js';
import type { Plan, Proposal } from './proposal.js';
import type { Survey } from './survey.js';

type Run = LocalTag<TemplateTag>[];

const keyOf = ({ tag, name }: LocalTag): string =>
  JSON.stringify([tag.kind, name, Object.entries(tag.conditions).filter(([key]) => key !== 'nonce')]);

/** Nothing, if no template names a file of the project. */
export function planFromTags(project: Survey): Plan | undefined {
  const recorder = new Recorder(new Snapshot(project.root));
  const find = (name: string): string | undefined => findStatic(name, project, project.root)?.path;
  const finder = new RunFinder({ state: new State(undefined, ''), recorder }, (url) => {
    const name = pathBelow(project.url, url);
    return name && find(name);
  });
  const notes: string[] = [];
  const templates = [...project.markup].map(([file, text]) => ({ file, ...readTemplate(text) }));
  const hasImportMap = templates.some((each) => each.hasImportMap);
  let named = 0;
  const runs = templates.flatMap(({ file, tags }) => {
    const locals = tags.map((tag) => {
      if (tag.otherType) return undefined;
      const written = project.markup.get(file)?.slice(tag.url.start, tag.url.end) ?? '';
      const names = namesOf({ ...tag, path: tag.path ?? pathAfterPrefix(written) }, file, project);
      const [local] = names.flatMap((name) => {
        const path = find(name);
        return path ? { tag, name, path } : [];
      });
      if (!local && names.length > 0) notes.push(`${file}:${tag.line}: ${names[0]} was not found, so its tag stays.`);
      else if (!local && /^[{<]/.test(written))
        notes.push(`${file}:${tag.line}: only rendering knows this URL, so its tag stays.`);
      if (!local) return undefined;
      named++;
      const reason = tag.hasQuery
        ? 'its URL has a query that may mean something'
        : finder.whyStays(local, hasImportMap);
      if (reason) notes.push(`${file}:${tag.line}: the tag of ${local.name} stays, because ${reason}.`);
      return reason ? undefined : local;
    });
    return finder.runsOf(locals).map((run) => ({ file, run }));
  });
  if (named === 0) return undefined;
  const hasScripts = runs.some(({ run }) => run[0]?.tag.kind !== 'css');
  if (!hasScripts && [...project.sources.keys()].some((name) => name.endsWith('.js')))
    notes.push('No script is bundled. If a helper function prints your script tags, define their bundles yourself.');

  // Files that always come together form one bundle, so a page's own scripts stay apart from the shared ones.
  const cut = cutIntoRuns(
    runs.map(({ run }) => run),
    keyOf,
  );
  const parts = new Map<string, Part>();
  const used = runs.map(({ file }, index) => {
    return (cut[index] ?? []).map((own) => {
      const key = keyOf(own[0] as LocalTag);
      const part = parts.get(key) ?? { run: own, weight: 0, name: '' };
      part.weight += /(base|layout|header|footer|main|app)[^/]*$|layouts?\//i.test(file) ? 100 : 1;
      parts.set(key, part);
      return part;
    });
  });
  nameParts([...parts.values()]);

  const replacements: Plan['replacements'] = new Map();
  for (const [index, { file, run }] of runs.entries()) {
    const lines: [number, number] = [run[0]?.tag.line ?? 0, run.at(-1)?.tag.endLine ?? 0];
    const bundles = used[index]?.map(({ name }) => name) ?? [];
    replacements.set(file, [...(replacements.get(file) ?? []), { lines, bundles }]);
  }
  const bundled = runs.flatMap(({ run }) => run);
  const needsDjango = bundled.some(({ name }) => findStatic(name, project, project.root)?.needsDjango);
  return { bundles: [...parts.values()].map((part) => proposalOf(part, project)), replacements, notes, needsDjango };
}

interface Part {
  run: Run;
  /** How widely it is used. A layout counts for many pages. */
  weight: number;
  name: string;
}

/** In `{{ base }}/js/app.js`, the expression is taken for the site's root. */
function pathAfterPrefix(url: string): string | undefined {
  const rest = /^(?:\{\{[^{}]*\}\}|<[%?][^>]*>)(\/.*)$/s.exec(url)?.[1];
  const { path, hasQuery } = pathOfWritten(rest ?? '');
  return hasQuery ? undefined : path;
}

/** The names under which a tag's file may lie in a served folder. */
function namesOf({ staticName, path }: TemplateTag, template: string, { url, directory }: Survey): string[] {
  if (staticName !== undefined || !path || path.startsWith('//')) return staticName ? [staticName] : [];
  const name = pathBelow(url, isRelative(path) ? posix.join('/', path) : path);
  const served = name === undefined ? [] : [name];
  const beside = posix.relative(directory, posix.join(posix.dirname(template), path));
  return isRelative(path) && !beside.startsWith('../') ? [beside, ...served] : served;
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
    part.name = isMain ? (isStyle ? 'styles' : 'app') : own;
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
