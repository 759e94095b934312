// Versions files that name each other, so that each holds the final names of the others.

import type { Hunk } from '../hunks/hunk.js';
import { MemoryHunk } from '../hunks/hunk.js';
import { isPresent } from '../support/collections.js';
import { everyOf } from '../support/concurrency.js';
import { digest } from '../support/digest.js';

const MENTION = /\.[A-F\d]{8}\.(?=js|css)/g;

interface Referring {
  token?: string;
  hunk?: Hunk;
}

/**
 * Finishes files that name each other by tokens, each after those that it names, so that its own version covers theirs.
 * Files in a circle cannot wait for each other. Each of them is given a version that covers all that it reaches.
 */
export function finishInOrder<File extends Referring, Result extends { version?: string }>(
  files: readonly File[],
  finish: (file: File, version?: string) => Promise<Result>,
  sourceMaps: string | false,
): Promise<Result[]> {
  const needs = needsOf(files);
  const circular = versionsOfCircles(needs, sourceMaps);
  const results = new Map<File, Promise<Result>>();
  const start = async (file: File): Promise<Result> => {
    const versions = new Map<string | undefined, string | undefined>();
    for (const need of needs.get(file) ?? [])
      versions.set(`.${need.token}.`, `.${circular.get(need) ?? (await resultOf(need)).version}.`);
    const { hunk } = file;
    if (!hunk || versions.size === 0) return finish(file, circular.get(file));
    const text = hunk.text.replace(MENTION, (token) => versions.get(token) ?? token);
    return finish({ ...file, hunk: new MemoryHunk(text, { origin: hunk.origin, map: hunk.map }) }, circular.get(file));
  };
  const resultOf = (file: File): Promise<Result> => {
    const result = results.get(file) ?? start(file);
    results.set(file, result);
    return result;
  };
  return everyOf(files.map(resultOf));
}

/** For each file, those that it names. */
function needsOf<File extends Referring>(files: readonly File[]): Map<File, File[]> {
  const byMention = new Map<string, File>();
  for (const file of files) if (file.token) byMention.set(`.${file.token}.`, file);
  const needs = new Map<File, File[]>();
  for (const file of files) {
    const mentions = byMention.size > 0 && file.hunk?.type === 'js' ? file.hunk.text.match(MENTION) : [];
    needs.set(file, [...new Set(mentions)].map((mention) => byMention.get(mention)).filter(isPresent));
  }
  return needs;
}

function versionsOfCircles<File extends Referring>(
  needs: Map<File, File[]>,
  sourceMaps: string | false,
): Map<File, string> {
  const versions = new Map<File, string>();
  for (const [file, direct] of needs) {
    const reached = new Set(direct);
    for (const each of reached) for (const need of needs.get(each) ?? []) reached.add(need);
    if (!reached.has(file)) continue;
    const contents = [...reached].map(({ hunk }) => hunk?.id);
    versions.set(file, digest(`${file.token} ${sourceMaps} ${contents}`).slice(0, 8));
  }
  return versions;
}
