import { posix } from 'node:path';
import { compilerOf } from '../../languages/html/tags.js';
import { digestOf } from '../../support/digest.js';
import { safeStem } from '../../support/paths.js';
import { SHARED_FOLDER } from '../output-template.js';
import type { LocalTag } from './runs.js';

export const GENERATED_FOLDER = 'gen/';

/** A run's bundle, as a config would write it. Its name follows the run's files, and so outlasts an edit to them. */
export function bundleOfRun(
  run: readonly LocalTag[],
  contentOf: (local: LocalTag) => string,
  moduleOptions: object = {},
): { name: string; value: Record<string, unknown> } {
  const { tag, name: first } = run[0] as LocalTag;
  const identity = run.map((each) => [each.name, each.tag.compiler]);
  const stem = `${safeStem(posix.basename(first).replace(/(\.min)?\.\w+$/, ''))}-${digestOf([tag.kind, identity]).slice(0, 6)}`;
  const type = tag.kind === 'css' ? 'css' : 'js';
  const contents = run.map((local) => {
    const compiler = compilerOf(local.tag, local.name);
    return compiler ? { contents: [contentOf(local)], filters: [compiler] } : contentOf(local);
  });
  const modules = tag.kind === 'module' ? [{ name: 'modules', split: true, ...moduleOptions }] : [];
  return {
    name: `${stem}.${type}`,
    value: {
      contents,
      filters: [...modules, 'minify'],
      output: `${GENERATED_FOLDER}${SHARED_FOLDER}/${stem}.%(version)s.${type}`,
    },
  };
}
