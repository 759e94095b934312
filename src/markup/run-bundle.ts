// The bundle that stands for a run of tags.

import { posix } from 'node:path';
import { GENERATED_FOLDER, SHARED_FOLDER } from '../config/output-template.js';
import { compilerOf, type TagTraits } from '../languages/html/tags.js';
import { digestOf } from '../support/digest.js';
import { safeStem } from '../support/paths.js';
import type { LocalTag } from './traits.js';

/** A file's name without its folder, its extension or `.min`. */
export const stemOf = (name: string): string => safeStem(posix.basename(name).replace(/(\.min)?\.\w+$/, ''));

export const outputTypeOf = ({ kind }: TagTraits): 'css' | 'js' => (kind === 'css' ? 'css' : 'js');

export function filtersFor({ kind }: TagTraits, moduleOptions: object = {}): unknown[] {
  return kind === 'module' ? [{ name: 'modules', split: true, ...moduleOptions }, 'minify'] : ['minify'];
}

/** A tag's item in `contents`: `source`, with the compiler that it needs and any other filters of its own. */
export function contentOf(
  { tag, name }: LocalTag,
  source: string,
  otherFilters: readonly unknown[] = [],
  loadPaths: readonly string[] = [],
): unknown {
  const compiler = compilerOf(tag, name);
  const filters = compiler ? [compilerFilterOf(compiler, loadPaths), ...otherFilters] : [...otherFilters];
  return filters.length > 0 ? { contents: [source], filters } : source;
}

function compilerFilterOf(name: string, loadPaths: readonly string[]): unknown {
  const isSass = name === 'scss' || name === 'sass';
  return isSass && loadPaths.length > 0 ? { name, loadPaths } : name;
}

interface RunOptions {
  /** For the `modules` filter. */
  moduleOptions?: object;
  /** For Sass. */
  loadPaths?: readonly string[];
}

/** A run's bundle, as a config would write it. Its name follows the run's files, and so outlasts an edit to them. */
export function bundleOfRun(
  run: readonly LocalTag[],
  sourceOf: (local: LocalTag) => string,
  { moduleOptions, loadPaths }: RunOptions = {},
): { name: string; value: Record<string, unknown> } {
  const { tag, name: first } = run[0] as LocalTag;
  const identity = run.map((each) => [each.name, each.tag.compiler]);
  const stem = `${stemOf(first)}-${digestOf([tag.kind, identity]).slice(0, 6)}`;
  const type = outputTypeOf(tag);
  return {
    name: `${stem}.${type}`,
    value: {
      contents: run.map((local) => contentOf(local, sourceOf(local), [], loadPaths)),
      filters: filtersFor(tag, moduleOptions),
      output: `${GENERATED_FOLDER}${SHARED_FOLDER}/${stem}.%(version)s.${type}`,
    },
  };
}
