import { resolve } from 'node:path';
import type { Recorder } from '../../cache/recorder.js';
import type { State } from '../../cache/state.js';
import { problemsOf } from '../../support/errors.js';
import { nameFrom } from '../../support/paths.js';
import type { WrittenBundle } from '../checking/bundle-reader.js';
import { Cursor } from '../checking/cursor.js';
import { CONFIG } from '../checking/keys.js';
import type { ConfigValues } from '../checking/settings.js';
import { asList, check } from '../checking/shapes.js';
import { loadYaml } from '../loading/yaml.js';

type Reading = { state: State; recorder: Recorder };

/** The bundles of the YAML files that `include` and `libraries` name. Within a library, a later folder overrides. */
export function includedBundles(config: ConfigValues, at: Cursor, reading: Reading): [string, WrittenBundle][] {
  const { recorder } = reading;
  const bundles: [string, WrittenBundle][] = [];
  for (const name of asList(config.include)) {
    const path = resolve(recorder.root, name);
    if (recorder.isFile(path)) bundles.push(...bundlesIn(path, at, reading));
    else at.at('include').error(`${name} does not exist`, 'It is relative to the config file.');
  }
  for (const [prefix, paths] of Object.entries(config.libraries ?? {})) {
    const folders = asList(paths).map((path) => resolve(recorder.root, path));
    bundles.push(...bundlesOfLibrary(prefix, folders, at.at('libraries', prefix), reading));
  }
  return bundles;
}

function bundlesOfLibrary(
  prefix: string,
  folders: readonly string[],
  at: Cursor,
  reading: Reading,
): Map<string, WrittenBundle> {
  const { recorder } = reading;
  const bundles = new Map<string, WrittenBundle>();
  for (const folder of folders) {
    const candidates = ['webassets.yml', 'webassets.yaml'].map((name) => resolve(folder, name));
    const file = candidates.find((path) => recorder.isFile(path));
    if (!file) {
      const cure = 'Name the folder that holds it, relative to this file.';
      at.warn(`there is no webassets.yml in ${nameFrom(recorder.root, folder)}`, cure);
      continue;
    }
    const library = { prefix, folders: [...new Set([folder, ...folders.toReversed()])] };
    for (const [name, bundle] of bundlesIn(file, at, reading, true))
      bundles.set(`${prefix}/${name}`, { ...bundle, library });
  }
  return bundles;
}

function bundlesIn(
  file: string,
  { findings }: Cursor,
  { state, recorder }: Reading,
  lenient = false,
): [string, WrittenBundle][] {
  try {
    const at = new Cursor({ ...loadYaml(file, state, recorder), lenient }, findings);
    findings.warnings.push(...(at.document.warnings ?? []));
    const { bundles = {} } = check(CONFIG, at.document.value, at) ?? {};
    return Object.entries(bundles).map(([name, value]) => [name, { value, at: at.at('bundles', name) }]);
  } catch (error) {
    findings.errors.push(...problemsOf(error));
    return [];
  }
}
