// An imported stylesheet takes the steps that it takes in a build, and Vite only scopes it and puts it in the page.

import { resolve } from 'node:path';
import type { Plugin as PostcssPlugin } from 'postcss';
import type { Plugin } from 'rolldown';
import { type Reads, splitRead } from '../../cache/snapshot.js';
import { splitId } from '../../filters/modules/build.js';
import type { ModuleOptions } from '../../filters/modules/options.js';
import { atItsLines, compileSheet, languageOf, STYLESHEET } from '../../filters/modules/styles.js';
import { applyEdits } from '../../hunks/edits.js';
import { type Edit, MemoryHunk } from '../../hunks/hunk.js';
import { outline } from '../../languages/css/outline.js';
import { referencesOf } from '../../languages/css/references.js';
import { readText } from '../../output/manifest-file.js';
import type { Job } from '../../pipeline/job.js';
import { link } from '../../pipeline/source.js';
import { digestOf } from '../../support/digest.js';
import type { Problem } from '../../support/errors.js';
import { decodePath, realPathOf, toPosix } from '../../support/paths.js';
import { isRelative, joinUrl, pathBelow, splitUrl } from '../../support/urls.js';

export interface StyleHost {
  options: ModuleOptions;
  /** Each sees the files as they are now. */
  newJob(): Job;
  /** The file of a module, as the project knows it. */
  originOf(id: string): { name: string; path: string };
  /** Has a file served, and gives its URL. */
  serve(name: string, path: string): string;
  warn(problems: readonly Problem[]): void;
}

interface StylePlugins {
  vite: Plugin & { enforce: 'pre' };
  postcss: PostcssPlugin;
  /** The ids of those for which a read would now find something else. */
  staleSheets(): string[];
}

const PLACEHOLDER = /assetwright-sheet (\w+)/;
const NOT_COMPILED = /[?&](raw|url|worker|sharedworker)(&|$)/;

/**
 * Vite would compile a stylesheet again by its extension. So it is given a comment, which every compiler keeps, and
 * the PostCSS plugin puts the finished text in that comment's place.
 */
export function stylePlugins(host: StyleHost): StylePlugins {
  const finished = new Map<string, string>();
  const readsById = new Map<string, Reads>();
  return {
    staleSheets() {
      const { snapshot } = host.newJob().recorder;
      return [...readsById.keys()].filter((id) => snapshot.firstChange(readsById.get(id) ?? {}) !== undefined);
    },
    vite: {
      name: 'assetwright:styles',
      enforce: 'pre',
      async transform(code, id) {
        if (!STYLESHEET.test(id) || NOT_COMPILED.test(id)) return null;
        const job = host.newJob();
        try {
          finished.set(digestOf(id), await finishSheet(code, id, job, host));
        } finally {
          readsById.set(id, job.recorder.reads);
          host.warn(job.effects.flatMap(([, { warnings }]) => warnings));
          for (const path of filesReadBy(job)) if (path !== splitId(id)[0]) this.addWatchFile(path);
        }
        return { code: `/*! assetwright-sheet ${digestOf(id)} */`, map: { mappings: '' } };
      },
    },
    postcss: {
      postcssPlugin: 'assetwright-sheet',
      Once(root, { parse }) {
        const text = finished.get(PLACEHOLDER.exec(root.toString())?.[1] ?? '');
        if (text !== undefined)
          root.removeAll().append(parse(text, { from: root.source?.input.file, map: false }).nodes);
      },
    },
  };
}

function filesReadBy({ recorder }: Job): string[] {
  const names = Object.keys(recorder.reads).filter((read) => read.startsWith('file:'));
  const paths = names.map((read) => resolve(recorder.root, splitRead(read)[1]));
  return paths.filter((path) => recorder.isFile(path)).map((path) => toPosix(realPathOf(path)));
}

async function finishSheet(code: string, id: string, job: Job, host: StyleHost): Promise<string> {
  const origin = host.originOf(id);
  const text = atItsLines(code.replace(/^\ufeff/, ''), readText(origin.path));
  const source = new MemoryHunk(text, { origin, type: 'css' });
  let hunk = await link(job, await compileSheet(source, languageOf(id), job, host.options), job.emittedFilters);
  // In a build, these run when the stylesheet is joined to the others.
  for (const filter of job.emittedFilters.filter(({ name, output }) => name === 'postcss' && output))
    hunk = await compileSheet(hunk, 'css', job.with({ emittedFilters: [{ ...filter, output: undefined }] }), {});
  return (await applyEdits(hunk.text, urlEdits(hunk.text, job, host))).text;
}

/** The stylesheet will be a `<style>` of the page, so each of its URLs must hold from there. */
function urlEdits(css: string, { effects, settings }: Job, host: StyleHost): Edit[] {
  const served = new Map<string, string>();
  for (const { output, copy } of effects.flatMap(([, { emitted }]) => emitted))
    if (copy) served.set(output, host.serve(output, resolve(settings.root, copy.name)));
  const edits: Edit[] = [];
  for (const { token, url } of referencesOf(outline(css))) {
    const [path] = splitUrl(url);
    const start = css.indexOf(path, token.start);
    const copied = served.get(decodePath(pathBelow(settings.url, path) ?? path));
    const text = copied ?? (isRelative(path) ? joinUrl(settings.url, path) : undefined);
    if (text && start >= 0 && start < token.end) edits.push({ start, end: start + path.length, text });
  }
  return edits;
}
