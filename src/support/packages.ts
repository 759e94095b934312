import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { AssetError } from './errors.js';
import { ancestorsOf } from './paths.js';
import { TOOL_FOLDER } from './release.js';

/** Where Node would look for a package from a folder, nearest first. */
export function packageFolders(from: string, name: string): string[] {
  return ancestorsOf(from).map((folder) => join(folder, 'node_modules', name));
}

/** Splits `@scope/name/dist/a.js` into the package and the path within it. */
export function splitSpecifier(specifier: string): [name: string, rest: string] {
  const segments = specifier.split('/');
  const length = specifier.startsWith('@') ? 2 : 1;
  return [segments.slice(0, length).join('/'), segments.slice(length).join('/')];
}

/** A peer is looked up from the project first; this tool's own dependencies only from the tool. */
function findLibrary(name: string, root?: string): string | undefined {
  const starts = [...(root ? ancestorsOf(root) : []), ...ancestorsOf(dirname(TOOL_FOLDER))];
  const start = starts.find((folder) => existsSync(`${folder}/node_modules/${name}/package.json`));
  return start && join(start, 'node_modules', name);
}

/** A watch still runs the old code after an upgrade. With the new version in its keys, it would cache old work as new. */
const versions = new Map<string, string>();

export function libraryVersion(name: string, root?: string): string | undefined {
  const folder = findLibrary(name, root);
  if (!folder) return undefined;
  const version =
    versions.get(folder) ?? String(JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).version);
  versions.set(folder, version);
  return version;
}

/** Yarn's Plug'n'Play keeps packages in archives, where they cannot be found, watched or published from. */
export function plugAndPlayCure(root: string): string | undefined {
  const isOn = ancestorsOf(root).some((folder) =>
    ['.pnp.cjs', '.pnp.js'].some((name) => existsSync(join(folder, name))),
  );
  return isOn
    ? `This project uses Yarn's Plug'n'Play, and packages are read only from node_modules. Put "nodeLinker: node-modules" in .yarnrc.yml, and run yarn install.`
    : undefined;
}

/** Loads the first of `names` that is installed. `user` is what needs it, such as "the less filter". */
export function loadPeer<T>(root: string, user: string, ...names: readonly string[]): T {
  for (const name of names) {
    const folder = findLibrary(name, root);
    if (folder) return createRequire(join(folder, 'package.json'))(entryOf(folder, name)) as T;
  }
  const wanted = names[0] === 'sass-embedded' ? 'sass-embedded@1' : names[0];
  throw new AssetError({
    message: `${user} needs the package ${names[0]}, which is not installed`,
    cure: plugAndPlayCure(root) ?? `Install it: npm install --save-dev ${wanted}`,
  });
}

/** What a package's `exports` offers for any of these subpaths. */
export function exportsOf(
  description: { exports?: unknown },
  subpaths: readonly string[],
  conditions: readonly string[],
): string[] {
  if (!description.exports) return [];
  const { exports } = loadLibrary<typeof import('resolve.exports')>('resolve.exports');
  const targets: string[] = [];
  for (const subpath of subpaths) {
    try {
      targets.push(...(exports(description as never, subpath, { conditions, unsafe: true }) ?? []));
    } catch {
      // The package does not export this subpath.
    }
  }
  return targets;
}

/** Loads a package that only `import` can enter. */
export async function importPeer<T>(root: string, specifier: string): Promise<T> {
  const [name, subpath] = splitSpecifier(specifier);
  const folder = findLibrary(name, root) ?? root;
  const description = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const entry =
    exportsOf(description, [subpath ? `./${subpath}` : '.'], ['node', 'import'])[0] ??
    (subpath || description.main || 'index.js');
  return import(pathToFileURL(join(folder, entry)).href);
}

/** A package with an `exports` map is entered by its name; a linked one without is found only by its folder. */
function entryOf(folder: string, name: string): string {
  return 'exports' in JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) ? name : folder;
}

/** Loads a CommonJS dependency or a module of Node's, at the moment that it is needed. */
export function loadLibrary<T>(name: string): T {
  return createRequire(import.meta.filename)(name) as T;
}

/** The package that a file lies in, by the file's name from the project. */
export function packageNameOf(name: string): string | null {
  return /.*(?:^|\/)node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(name)?.[1] ?? null;
}
