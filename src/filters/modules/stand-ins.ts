// The modules that stand in for what cannot be bundled.

import { dirname, join } from 'node:path';
import { splitSpecifier } from '../../support/packages.js';
import { ancestorsOf } from '../../support/paths.js';
import type { ModuleBuild } from './build.js';

type BuildParts = Pick<ModuleBuild, 'context'>;

const PREFIX = '\0assetwright:stand-in:';

export const EMPTY_MODULE = `${PREFIX}empty:`;

/** Only an ES module can import from the page's import map, so `require()` gets one that does. */
export const requiredExternalOf = (specifier: string): string => `${PREFIX}external:${encodeURIComponent(specifier)}:`;

/** A package may name a peer that it can do without. It then catches the error, or never gets that far. */
export function optionalPeerOf(specifier: string, importer: string, { context }: BuildParts): string | undefined {
  const [name] = splitSpecifier(specifier);
  const descriptions = ancestorsOf(dirname(importer)).map((folder) => join(folder, 'package.json'));
  for (const file of descriptions.filter((each) => each.includes('node_modules') && context.exists(each))) {
    const description = JSON.parse(context.readFile(file));
    if (description.peerDependenciesMeta?.[name]?.optional) return `${PREFIX}missing:${encodeURIComponent(name)}:`;
    if (description.name) return undefined;
  }
  return undefined;
}

export function codeOfStandIn(id: string): string | undefined {
  if (!id.startsWith(PREFIX)) return undefined;
  const [kind, encoded = ''] = id.slice(PREFIX.length).split(':');
  const specifier = JSON.stringify(decodeURIComponent(encoded));
  if (kind === 'empty') return 'module.exports = {};';
  if (kind === 'missing')
    return `module.exports = {}; throw Object.assign(new Error("Cannot find module " + ${specifier}), { code: "MODULE_NOT_FOUND" });`;
  // What was CommonJS before it became a module has all of its exports in `default`.
  return `import * as all from ${specifier};
    const isWhole = all.default != null && Object.keys(all).every((name) => name === "default" || name in Object(all.default));
    const value = isWhole ? all.default : { __esModule: true, ...all };
    export { value as "module.exports" };`;
}
