import { basename, join, resolve } from 'node:path';
import type { Recorder } from '../cache/recorder.js';
import type { State } from '../cache/state.js';
import type { BundleDefinition } from '../config/definitions.js';
import { decode } from '../hunks/decode.js';
import { isCommonJs } from '../languages/js/commonjs.js';
import { nameFrom, typeOf } from '../support/paths.js';

/** The file of a package that `npm:name` means in this bundle, from the package's folder. */
export function browserFileOf(
  folder: string,
  bundle: BundleDefinition,
  state: State,
  into: Recorder,
): string | undefined {
  const path = join(folder, 'package.json');
  if (!into.isFile(path)) return undefined;
  const type = typeOf(bundle.output ?? '') === 'css' ? 'css' : 'js';
  // A file that only Node can run is of use only to a bundle that has the modules filter.
  const takesCommonJs = bundle.filters.some(({ emits }) => emits);
  const found = state.remember(`entries ${nameFrom(into.root, path)} ${type} ${takesCommonJs}`, into, (recorder) => {
    const offered = filesOfferedBy(JSON.parse(decode(path, recorder.read(path).bytes)), type);
    const existing = offered.filter((name) => typeOf(name) === type && recorder.isFile(resolve(folder, name)));
    const runs = (name: string): boolean =>
      takesCommonJs || !isCommonJs(recorder.read(resolve(folder, name)).bytes.toString());
    return existing.find(runs) ?? '';
  });
  return found || undefined;
}

/** What its description names, and then where packages usually keep such a file. */
function filesOfferedBy(
  { name, style, unpkg, jsdelivr, browser, main }: Record<string, unknown>,
  type: string,
): string[] {
  const usual = `${basename(String(name))}.${type}`;
  const names = [style, unpkg, jsdelivr, browser, main, 'index.js', usual, `dist/${usual}`];
  return names.filter((each) => typeof each === 'string').flatMap((each) => [each, `${each}.js`]);
}
