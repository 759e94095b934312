import { posix } from 'node:path';
import { Recorder } from '../../cache/recorder.js';
import { Snapshot } from '../../cache/snapshot.js';
import { State } from '../../cache/state.js';
import { pathOfWritten, readTemplate, type TemplateTag } from '../../languages/html/template.js';
import { RunFinder } from '../../markup/runs.js';
import type { LocalTag } from '../../markup/traits.js';
import { isRelative, pathBelow } from '../../support/urls.js';
import { findStatic } from './places.js';
import type { Survey } from './survey.js';

/** Neighbouring tags of a template that one bundle can stand for. */
export interface TemplateRun {
  file: string;
  run: LocalTag<TemplateTag>[];
}

/** Finds the runs in a project's templates, and notes why each other tag stays. */
export class TemplateRuns {
  readonly #notes: string[] = [];
  readonly #finder: RunFinder;
  #namesLocalFile = false;

  constructor(private readonly project: Survey) {
    const recorder = new Recorder(new Snapshot(project.root));
    this.#finder = new RunFinder({ state: new State(undefined, ''), recorder }, (url) => {
      const name = pathBelow(project.url, url);
      return name && this.#pathOf(name);
    });
  }

  read(): { runs: TemplateRun[]; notes: string[]; namesLocalFile: boolean } {
    const templates = [...this.project.markup].map(([file, text]) => ({ file, ...readTemplate(text) }));
    const hasImportMap = templates.some((each) => each.hasImportMap);
    const runs: TemplateRun[] = [];
    for (const { file, tags } of templates) {
      const locals = tags.map((tag) => this.#toBundle(tag, file, hasImportMap));
      for (const run of this.#finder.runsOf(locals)) runs.push({ file, run });
    }
    return { runs, notes: this.#notes, namesLocalFile: this.#namesLocalFile };
  }

  /** Nothing, if the tag must stay as it is. */
  #toBundle(tag: TemplateTag, file: string, hasImportMap: boolean): LocalTag<TemplateTag> | undefined {
    const local = tag.otherType ? undefined : this.#localOf(tag, file);
    if (!local) return undefined;
    this.#namesLocalFile = true;
    const reason = tag.hasQuery
      ? 'its URL has a query that may mean something'
      : this.#finder.whyStays(local, hasImportMap);
    if (!reason) return local;
    this.#notes.push(`${file}:${tag.line}: the tag of ${local.name} stays, because ${reason}.`);
    return undefined;
  }

  #localOf(tag: TemplateTag, file: string): LocalTag<TemplateTag> | undefined {
    const written = this.project.markup.get(file)?.slice(tag.url.start, tag.url.end) ?? '';
    const names = namesOf({ ...tag, path: tag.path ?? pathAfterPrefix(written) }, file, this.project);
    for (const name of names) {
      const path = this.#pathOf(name);
      if (path) return { tag, name, path };
    }
    const place = `${file}:${tag.line}`;
    if (names.length > 0) this.#notes.push(`${place}: ${names[0]} was not found, so its tag stays.`);
    else if (/^[{<]/.test(written)) this.#notes.push(`${place}: only rendering knows this URL, so its tag stays.`);
    return undefined;
  }

  #pathOf(name: string): string | undefined {
    return findStatic(name, this.project, this.project.root)?.path;
  }
}

/** In `{{ base }}/js/app.js`, the expression is taken for the site's root. */
function pathAfterPrefix(url: string): string | undefined {
  const rest = /^(?:\{\{[^{}]*\}\}|<[%?][^>]*>)(\/.*)$/s.exec(url)?.[1];
  const { path, hasQuery } = pathOfWritten(rest ?? '');
  return hasQuery ? undefined : path;
}

/** The names under which a tag's file may lie in a served folder. */
function namesOf({ staticName, path }: TemplateTag, template: string, { url, directory }: Survey): string[] {
  if (staticName) return [staticName];
  if (staticName === '' || !path || path.startsWith('//')) return [];
  const name = pathBelow(url, isRelative(path) ? posix.join('/', path) : path);
  const served = name === undefined ? [] : [name];
  const beside = posix.relative(directory, posix.join(posix.dirname(template), path));
  return isRelative(path) && !beside.startsWith('../') ? [beside, ...served] : served;
}
