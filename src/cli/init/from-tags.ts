// Proposes the bundles that a project's templates describe: their files, in their order.

import { join, posix } from 'node:path';
import { Recorder } from '../../cache/recorder.js';
import { Snapshot } from '../../cache/snapshot.js';
import { State } from '../../cache/state.js';
import { type LocalTag, RunFinder } from '../../config/markup/runs.js';
import { compilerOf, plainPathOf } from '../../languages/html/tags.js';
import { readTemplate, type TemplateTag } from '../../languages/html/template.js';
import { safeStem } from '../../support/paths.js';
import { cutIntoRuns } from '../../support/runs.js';
import { isRelative, joinUrl } from '../../support/urls.js';
import { tailwindFiltersFor } from './guess.js';
import type { Plan, Proposal } from './proposal.js';
import type { Survey } from './survey.js';

type Run = LocalTag<TemplateTag>[];

const keyOf = ({ tag, name }: LocalTag): string =>
  JSON.stringify([tag.kind, name, Object.entries(tag.conditions).filter(([key]) => key !== 'nonce')]);

/** Nothing, if no template names a file of the project. */
export function planFromTags(project: Survey): Plan | undefined {
  const recorder = new Recorder(new Snapshot(project.root));
  const finder = new RunFinder(new State(undefined, ''), recorder);
  const notes: string[] = [];
  const templates = [...project.markup].map(([file, text]) => ({ file, ...readTemplate(text) }));
  const hasImportMap = templates.some((each) => each.hasImportMap);
  let named = 0;
  const runs = templates.flatMap(({ file, tags }) => {
    const locals = tags.map((tag) => {
      const written = project.markup.get(file)?.slice(tag.url.start, tag.url.end) ?? '';
      const names = namesOf({ ...tag, path: tag.path ?? pathAfterPrefix(written) }, file, project);
      const [local] = names.flatMap((name) =>
        project.folders.flatMap((folder) => {
          const path = join(project.root, folder, name);
          return recorder.isFile(path) ? { tag, name, path } : [];
        }),
      );
      if (!local && names.length > 0) notes.push(`${file}:${tag.line}: ${names[0]} was not found, so its tag stays.`);
      else if (!local && /^[{<]/.test(written))
        notes.push(`${file}:${tag.line}: only rendering knows this URL, so its tag stays.`);
      if (!local) return undefined;
      named++;
      const reason = tag.kind === 'module' && hasImportMap ? 'an import map may name it' : finder.whyStays(local);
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
  const cut = cutIntoRuns(runs.map(({ run }) => run.map(keyOf)));
  const parts = new Map<string[], Part>();
  const used = runs.map(({ file, run }, index) => {
    const rest = [...run];
    return (cut[index] ?? []).map((keys) => {
      const own = rest.splice(0, keys.length);
      const part = parts.get(keys) ?? { run: own, weight: 0, name: '' };
      part.weight += /(base|layout|header|footer|main|app)[^/]*$|layouts?\//i.test(file) ? 100 : 1;
      parts.set(keys, part);
      return part;
    });
  });
  nameParts([...parts.values()]);

  const replacements: Plan['replacements'] = new Map();
  for (const [index, { file, run }] of runs.entries()) {
    const lines: [number, number] = [run[0]?.tag.line ?? 0, run.at(-1)?.tag.line ?? 0];
    const bundles = used[index]?.map(({ name }) => name) ?? [];
    replacements.set(file, [...(replacements.get(file) ?? []), { lines, bundles }]);
  }
  return { bundles: [...parts.values()].map((part) => proposalOf(part, project)), replacements, notes };
}

interface Part {
  run: Run;
  /** How widely it is used. A layout counts for many pages. */
  weight: number;
  name: string;
}

/** In `{{ base }}/js/app.js`, the expression is taken for the site's root. */
function pathAfterPrefix(url: string): string | undefined {
  const rest = /^(?:\{\{[^{}]*\}\}|<[%?][^>]*>)(\/[^{<]*)$/.exec(url)?.[1];
  return rest && plainPathOf(rest);
}

/** The names under which a tag's file may lie in a served folder. */
function namesOf({ staticName, path }: TemplateTag, template: string, { url, directory }: Survey): string[] {
  if (staticName !== undefined || !path || path.startsWith('//')) return staticName ? [staticName] : [];
  const prefix = joinUrl(url, '');
  const fromRoot = isRelative(path) ? posix.join('/', path) : path;
  const served = fromRoot.startsWith(prefix) ? [fromRoot.slice(prefix.length)] : [];
  const beside = posix.relative(directory, posix.join(posix.dirname(template), path));
  return isRelative(path) && !beside.startsWith('../') ? [beside, ...served] : served;
}

/** The most used scripts are `app`, and stylesheets `styles`. Others are named after their last file. */
function nameParts(parts: readonly Part[]): void {
  const taken = new Set(['images']);
  for (const part of [...parts].sort((a, b) => b.weight - a.weight || b.run.length - a.run.length)) {
    const { tag, name } = part.run.at(-1) as LocalTag;
    const stem = safeStem(posix.basename(name).replace(/(\.min)?\.\w+$/, '')).replaceAll('.', '-');
    const isStyle = tag.kind === 'css';
    const own = isStyle ? `${stem}-styles` : stem;
    const isMain = !/print/.test(tag.conditions.media ?? '') && tag.conditions.nomodule === undefined;
    part.name = isMain ? (isStyle ? 'styles' : 'app') : own;
    for (let number = 1; taken.has(part.name); number++) part.name = number === 1 ? own : `${own}-${number}`;
    taken.add(part.name);
  }
}

function proposalOf({ run, name }: Part, { sources }: Survey): Proposal {
  const { kind, conditions } = (run[0] as LocalTag).tag;
  const contents = run.map((local) => {
    const compiler = compilerOf(local.tag, local.name);
    const filters = [...(compiler ? [compiler] : []), ...tailwindFiltersFor([sources.get(local.name) ?? ''])];
    return filters.length > 0 ? { contents: [local.name], filters } : local.name;
  });
  const attributes = Object.entries(conditions)
    .filter(([key]) => key !== 'nonce')
    .map(([key, value]) => [key, value || (key === 'crossorigin' ? 'anonymous' : true)] as const);
  return {
    name,
    type: kind === 'css' ? 'css' : 'js',
    contents,
    filters: kind === 'module' ? [{ name: 'modules', split: true }, 'minify'] : ['minify'],
    attributes: attributes.length > 0 ? Object.fromEntries(attributes) : undefined,
  };
}
