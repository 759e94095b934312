import { existsSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, isAbsolute, join } from 'node:path';
import type { Plugin } from 'rolldown';
import { and, id as idIs, importerId, include, not, or } from 'rolldown/filter';
import { expandAlias } from '../../support/aliases.js';
import { nameFrom } from '../../support/paths.js';
import { joinUrl } from '../../support/urls.js';
import type { CompilerOptions } from '../esbuild/tsconfig.js';
import { IN_PACKAGE, type ModuleBuild, nameOfId, pathOf, splitId } from './build.js';
import type { ModuleLookups } from './lookups.js';
import { markOfImport } from './urls.js';

export const EMPTY_MODULE = '\0assetwright:empty';
export const STUB = '\0assetwright:entry:';

/** Most imports are a package's own relative ones. They never cross into JavaScript. */
const NOTEWORTHY = [include(or(not(and(idIs(/^\./), importerId(IN_PACKAGE))), idIs(/\?/)))];

/** Applies aliases and tsconfig's `paths`, keeps Vite's queries, and records each lookup. Rolldown does the rest. */
export function resolvePlugin(build: ModuleBuild, lookups: ModuleLookups): Plugin {
  return {
    name: 'assetwright:resolve',
    resolveId: {
      filter: NOTEWORTHY,
      async handler(source, importer, { kind }) {
        if (source.startsWith(STUB)) return source;
        if (/^vite\/modulepreload-polyfill(\.js)?$/.test(source)) return EMPTY_MODULE;
        if (!importer || source.startsWith('\0') || source.startsWith('data:')) return null;
        const [specifier] = splitId(source);
        const query = source.slice(specifier.length);
        const path = pathOf(importer, build);
        const places = placesOf(specifier, path, build);
        // Unless there is something to add, the answer is left to the other plugins and to Rolldown.
        for (const place of query ? [...places, specifier] : places) {
          lookups.noteImport(place, dirname(path));
          const found = await this.resolve(place, importer, { kind });
          if (found && !query) return outsideBundle(found.id, build) ?? found;
          if (found) return found.external ? found : found.id + query;
        }
        lookups.noteImport(specifier, dirname(path));
        const shared = specifier.startsWith('.') && outsideBundle(join(dirname(importer), specifier), build);
        if (shared) return shared;
        if (!isBuiltin(specifier) || !IN_PACKAGE.test(importer)) return null;
        return (await this.resolve(source, importer, { kind })) ?? stubBuiltin(specifier, importer, build);
      },
    },
  };
}

/** A module that a site also loads by its own URL is imported by that URL, or it would run twice. */
function outsideBundle(id: string, build: ModuleBuild): { id: string; external: true } | undefined {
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
  const matches = Object.entries(paths).flatMap(([pattern, places]) => {
    const [head = '', tail] = pattern.split('*');
    const fits = tail === undefined ? specifier === head : specifier.startsWith(head) && specifier.endsWith(tail);
    const middle = specifier.slice(head.length, specifier.length - (tail?.length ?? 0));
    const rank = tail === undefined ? specifier.length + 1 : head.length;
    return fits ? { rank, places: places.map((place) => place.replace('*', () => middle)) } : [];
  });
  const [best] = matches.sort((a, b) => b.rank - a.rank);
  return [
    ...(best?.places ?? []).filter((place) => !place.endsWith('.d.ts')),
    ...(baseUrl ? [join(baseUrl, specifier)] : []),
  ];
}

/** Packages that also run in Node often import its modules on a path that a browser never takes. */
function stubBuiltin(name: string, importer: string, build: ModuleBuild): string {
  build.context.warn(
    `it imports Node's ${name}, which is an empty module in a browser`,
    { file: nameOfId(importer, build) },
    `If the page needs it, install a package that stands in for it, and name that in the filter: alias: { '${name}': 'PACKAGE' }.`,
  );
  return EMPTY_MODULE;
}
