import { existsSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, extname, isAbsolute, join } from 'node:path';
import type { Plugin, ResolvedId, ResolveIdResult } from 'rolldown';
import { and, id as idIs, importerId, include, not, or } from 'rolldown/filter';
import { expandAlias } from '../../pipeline/aliases.js';
import { splitSpecifier } from '../../support/packages.js';
import { isInside, nameFrom } from '../../support/paths.js';
import { joinUrl } from '../../support/urls.js';
import type { CompilerOptions } from '../esbuild/tsconfig.js';
import { IN_PACKAGE, type ModuleBuild, nameOfId, pathOf, splitId } from './build.js';
import { specifierOf } from './globs.js';
import type { ModuleLookups } from './lookups.js';
import { EMPTY_MODULE, optionalPeerOf, requiredExternalOf } from './stand-ins.js';
import { markOfImport } from './urls.js';

type BuildParts = Pick<
  ModuleBuild,
  'aliases' | 'compilerOptionsOf' | 'context' | 'isExternal' | 'options' | 'realRoot' | 'settings'
>;

export const STUB = '\0assetwright:entry:';

/** Most imports are a package's own relative ones. This filter keeps those in Rolldown's native code, which is much quicker. */
const NOTEWORTHY = [include(or(not(and(idIs(/^\./), importerId(IN_PACKAGE))), idIs(/\?/)))];

/** Applies externals, aliases and tsconfig's `paths`, keeps Vite's queries, and records each lookup. Rolldown does the rest. */
export function resolvePlugin(build: BuildParts, lookups: ModuleLookups): Plugin {
  const hasRelativeAlias = build.settings.aliases.some(({ find }) => typeof find !== 'string' || find.startsWith('.'));
  return {
    name: 'assetwright:resolve',
    resolveId: {
      filter: hasRelativeAlias ? undefined : NOTEWORTHY,
      handler(source, importer, { kind }) {
        if (source.startsWith(STUB)) return source;
        if (/^vite\/modulepreload-polyfill(\.js)?$/.test(source)) return EMPTY_MODULE;
        if (!importer || source.startsWith('\0') || source.startsWith('data:')) return null;
        if (build.isExternal(source)) {
          const isRequired = kind === 'require-call' && build.options.format === 'esm';
          return isRequired ? requiredExternalOf(source) : { id: source, external: true };
        }
        return resolveImport(source, importer, (place, from) => this.resolve(place, from, { kind }), build, lookups);
      },
    },
  };
}

type Resolve = (specifier: string, importer: string) => Promise<ResolvedId | null>;

/** Unless there is something to add, the answer is left to the other plugins and to Rolldown. */
async function resolveImport(
  source: string,
  importer: string,
  resolve: Resolve,
  build: BuildParts,
  lookups: ModuleLookups,
): Promise<ResolveIdResult> {
  const [specifier] = splitId(source);
  const query = source.slice(specifier.length);
  const path = pathOf(importer, build);
  const byPattern = expandPattern(specifier, build);
  const places = byPattern === undefined ? placesOf(specifier, path, build) : [byPattern];
  // A plugin's module may have an id that looks like a path from the root. Its packages are the project's.
  const isVirtual = !isInside(build.context.root, path) && !IN_PACKAGE.test(path) && !build.context.exists(path);
  for (const place of [...places, specifier]) {
    const isFromRoot = build.settings.dedupe.includes(splitSpecifier(place)[0]) || (isVirtual && /^[\w@]/.test(place));
    const file = lookups.noteImport(place, isFromRoot ? build.context.root : dirname(path));
    // A plugin may own a path that is no file, and must get it as it was written.
    if (!file && place !== specifier && specifier.startsWith('/') && place.endsWith(specifier)) continue;
    // Rolldown tries the endings in a package's order, and would take a script that lies beside the project's own source.
    const isCompiled = file !== undefined && /\.(tsx?|jsx)$/.test(file) && !place.endsWith(extname(file));
    if (place === specifier && !query && !isFromRoot && !isCompiled) break;
    const exact = isCompiled ? withEndingOf(file, place, dirname(path)) : place;
    const found = await resolve(exact, isFromRoot ? join(build.realRoot, 'package.json') : importer);
    if (found && !query) return outsideBundle(found.id, build) ?? found;
    if (found) return found.external ? found : found.id + query;
  }
  if (specifier.startsWith('.')) return outsideBundle(join(dirname(importer), specifier), build);
  if (!IN_PACKAGE.test(importer) || isAbsolute(specifier) || lookups.hasPackage(specifier, dirname(path))) return null;
  const found = await resolve(source, importer);
  if (found) return found;
  return isBuiltin(specifier) ? stubBuiltin(specifier, importer, build) : optionalPeerOf(specifier, path, build);
}

/** A relative path stays one, since plugins tell it from other imports by that. */
function withEndingOf(file: string, place: string, folder: string): string {
  return place.startsWith('.') ? specifierOf(folder, file) : file;
}

/** What a plugin's alias makes of a specifier, if it is a regular expression and no alias of the filter's comes first. */
function expandPattern(specifier: string, { settings, aliases }: BuildParts): string | undefined {
  const alias = settings.aliases.find(({ find }) => typeof find !== 'string' && specifier.search(find) >= 0);
  if (!alias || expandAlias(specifier, aliases) !== undefined) return undefined;
  return specifier.replace(alias.find, alias.replacement);
}

/** A module that a site also loads by its own URL is imported by that URL, or it would run twice. */
function outsideBundle(id: string, build: BuildParts): { id: string; external: true } | undefined {
  const { html } = build.context.job.settings;
  if (!html || !build.options.split || !isAbsolute(id)) return undefined;
  const path = pathOf(id, build);
  if (build.context.siteRoleOf(path) !== 'module') return undefined;
  return { id: markOfImport(nameFrom(html.folder, path)), external: true };
}

/** Where an import may lead before it is taken for a package's name. */
export function placesOf(
  specifier: string,
  importer: string,
  build: Pick<ModuleBuild, 'context' | 'aliases' | 'compilerOptionsOf'>,
): string[] {
  const aliased = expandAlias(specifier, build.aliases);
  if (aliased !== undefined) return [aliased];
  if (specifier.startsWith('/') && !existsSync(specifier)) return placesOfUrl(specifier, build);
  if (specifier.startsWith('.') || isAbsolute(specifier) || IN_PACKAGE.test(importer)) return [];
  return placesByTsconfig(specifier, build.compilerOptionsOf(importer));
}

/** A path from the site's root: a served file, or as in Vite, a file of the project or of its `public` folder. */
function placesOfUrl(url: string, { context }: Pick<ModuleBuild, 'context'>): string[] {
  const { root, directory, url: base } = context.job.settings;
  const prefix = joinUrl(base, '');
  const served = url.startsWith(prefix) ? [join(directory, url.slice(prefix.length))] : [];
  return [...served, join(root, url), join(root, 'public', url)];
}

/** As in TypeScript, an exact pattern wins, and then the one with the longest start. */
function placesByTsconfig(specifier: string, { paths = {}, baseUrl }: CompilerOptions): string[] {
  let best: { rank: number; places: string[] } | undefined;
  for (const [pattern, places] of Object.entries(paths)) {
    const [head = '', tail] = pattern.split('*');
    const fits = tail === undefined ? specifier === head : specifier.startsWith(head) && specifier.endsWith(tail);
    const middle = specifier.slice(head.length, specifier.length - (tail?.length ?? 0));
    const rank = tail === undefined ? specifier.length + 1 : head.length;
    if (fits && rank > (best?.rank ?? -1))
      best = { rank, places: places.map((place) => place.replace('*', () => middle)) };
  }
  return [
    ...(best?.places ?? []).filter((place) => !place.endsWith('.d.ts')),
    ...(baseUrl ? [join(baseUrl, specifier)] : []),
  ];
}

/** Packages that also run in Node often import its modules on a path that a browser never takes. */
function stubBuiltin(name: string, importer: string, build: BuildParts): string {
  build.context.warn(
    `it imports Node's ${name}, which is an empty module in a browser`,
    { file: nameOfId(importer, build) },
    `If the page needs it, install a package that stands in for it, and name that in the filter: alias: { '${name}': 'PACKAGE' }.`,
  );
  return EMPTY_MODULE;
}
