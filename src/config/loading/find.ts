import { statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { DefinitionError } from '../../support/errors.js';
import { ancestorsOf } from '../../support/paths.js';

export const CONFIG_NAMES: readonly string[] = [
  ...['ts', 'mts', 'js', 'mjs'].map((ending) => `assets.config.${ending}`),
  ...['yml', 'yaml', 'json'].map((ending) => `assets.${ending}`),
];

export function isFile(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
}

/** The named config file, or else the nearest one from `cwd` upwards. */
export function findConfig(cwd: string, named?: string): string {
  if (named?.endsWith('.py')) {
    throw new DefinitionError({
      message: `${named} is Python, and cannot be the config itself`,
      cure: `Name it in the "python" setting. In assets.yml: python: ${named
        .slice(0, -3)
        .replace(/^\.[/\\]/, '')
        .replace(/[/\\]/g, '.')}:env`,
    });
  }
  if (named !== undefined) {
    if (isFile(resolve(cwd, named))) return resolve(cwd, named);
    throw new DefinitionError({
      message: `the config file ${named} does not exist`,
      cure: 'Give its path from the current folder, or run "assets init" to write one.',
    });
  }
  for (const folder of ancestorsOf(resolve(cwd))) {
    const name = CONFIG_NAMES.find((each) => isFile(join(folder, each)));
    if (name) return join(folder, name);
  }
  throw new DefinitionError({
    message: 'there is no assets.config.ts or assets.yml in this folder or any above it',
    cure: isFile(join(cwd, 'webassets.yml'))
      ? 'To use the webassets file that is here, pass -c webassets.yml.'
      : 'Run "assets init" to create one, or name one with -c FILE.',
  });
}
