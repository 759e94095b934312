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
  const included = asList(config.include).flatMap((name) => {
    const path = resolve(recorder.root, name);
    if (recorder.isFile(path)) return bundlesIn(path, at, reading);
    return at.at('include').error(`${name} does not exist`, 'It is relative to the config file.') ?? [];
  });
  const libraries = Object.entries(config.libraries ?? {}).flatMap(([prefix, paths]) => {
    const folders = asList(paths).map((path) => resolve(recorder.root, path));
    const all = folders.flatMap((folder) => {
      const file = ['webassets.yml', 'webassets.yaml']
        .map((name) => resolve(folder, name))
        .find((path) => recorder.isFile(path));
      if (!file)
        at.at('libraries', prefix).warn(
          `there is no webassets.yml in ${nameFrom(recorder.root, folder)}`,
          'Name the folder that holds it, relative to this file.',
        );
      const library = { prefix, folders: [...new Set([folder, ...folders.toReversed()])] };
      return (file ? bundlesIn(file, at, reading, true) : []).map(([name, bundle]): [string, WrittenBundle] => [
        `${prefix}/${name}`,
        { ...bundle, library },
      ]);
    });
    return [...new Map(all)];
  });
  return [...included, ...libraries];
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
