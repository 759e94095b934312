// Versions files that name each other, so that each holds the final names of the others.

import type { Hunk } from '../hunks/hunk.js';
import { MemoryHunk } from '../hunks/hunk.js';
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
  const byToken = new Map(files.flatMap((file) => (file.token ? [[`.${file.token}.`, file]] : [])));
  const needs = new Map(
    files.map((file) => [
      file,
      [...new Set(byToken.size > 0 && file.hunk?.type === 'js' ? file.hunk.text.match(MENTION) : [])].flatMap(
        (token) => byToken.get(token) ?? [],
      ),
    ]),
  );
  const circular = new Map<File, string>();
  for (const file of byToken.values()) {
    const reached = new Set(needs.get(file));
    for (const each of reached) for (const need of needs.get(each) ?? []) reached.add(need);
    if (reached.has(file))
      circular.set(file, digest(`${file.token} ${sourceMaps} ${[...reached].map(({ hunk }) => hunk?.id)}`).slice(0, 8));
  }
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
