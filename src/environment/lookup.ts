// Answers which URLs and tags a page needs for some bundles, building them first if that is allowed.

import type { BundlePlan } from '../bundles/plan.js';
import { packageKey } from '../config/definitions.js';
import type { DebugLevel } from '../config/filter.js';
import { onlyNames, type TagArguments, tagBundleName } from '../config/template-tag.js';
import { hotScriptOf, liveFileOf, readLiveFile } from '../output/live-file.js';
import { readManifest } from '../output/manifest-file.js';
import { FROM_DEV, type Manifest } from '../page/manifest.js';
import type { PageDeps } from '../page/page-deps.js';
import { WebDeps } from '../page/web-deps.js';
import type { Names } from '../registry/deps-registry.js';
import { AssetError, DefinitionError, messageOf, type Problem } from '../support/errors.js';
import { nameFrom } from '../support/paths.js';
import { run } from './building/run.js';
import type { Project } from './project.js';
import { errorsOf, warningsOf } from './results.js';
import { namesIn, select } from './selection.js';
import { Session } from './session.js';

export interface UrlsOptions {
  /** In place of the config's debug level. */
  debug?: DebugLevel;
  /** Whether to build what is stale first. By default, the `autoBuild` setting. */
  build?: boolean;
  offline?: boolean;
  /** The base URL of what the build wrote, in place of the config's `url`. */
  url?: string;
}

interface Lookup {
  manifest: Manifest;
  warnings: readonly Problem[];
}

/** A manifest that holds the named bundles: brought up to date, or else as the last build left it. */
async function lookUp(project: Project, names: Names, { debug, build, offline }: UrlsOptions): Promise<Lookup> {
  const definitions = await project.inTurn(() => project.definitions());
  const { settings } = definitions;
  const building = build ?? settings.autoBuild;
  if (!building && settings.manifest && (debug ?? settings.debug) === settings.debug) {
    if (definitions.declared.length > 0) select(definitions, names);
    const { manifest } = readManifest(settings);
    const location = { file: nameFrom(settings.root, settings.manifest) };
    if (manifest) return { manifest, warnings: manifest.development ? [{ ...FROM_DEV, location }] : [] };
    throw new AssetError({
      message: `there is no readable manifest to look up ${namesIn(names, definitions).join(', ')} in`,
      cure: 'Run "assets build" first.',
    });
  }
  const { manifest, result } = await run(project, {
    mode: building ? 'build' : 'last-build',
    names,
    debug,
    offline,
    preview: debug !== undefined,
  });
  if (!result.ok) throw new AssetError(errorsOf(result));
  return { manifest, warnings: warningsOf(result) };
}

/** A page that asks for the named bundles and packages. */
export async function pageFor(
  project: Project,
  names: Names,
  options: UrlsOptions,
): Promise<{ page: PageDeps; warnings: readonly Problem[] }> {
  const asked = namesIn(names, await project.inTurn(() => project.definitions()));
  if (asked.length === 0) throw new DefinitionError({ message: 'no bundle is named', cure: 'Name at least one.' });
  const { manifest, warnings } = await lookUp(project, asked, options);
  try {
    const page = WebDeps.fromManifest(manifest, { url: options.url }).close()();
    for (const name of asked) page.use(name);
    return { page, warnings };
  } catch (error) {
    throw new AssetError({ message: messageOf(error) });
  }
}

/** As `lookUp`, for a template tag, which may define a bundle of its own. */
export async function lookUpTag(
  project: Project,
  args: TagArguments,
): Promise<{ manifest: Manifest; names: string[]; liveScript?: string }> {
  const { registry, settings } = await project.inTurn(() => project.definitions());
  const isDefinition = !onlyNames(args, (name) => registry.has(name) || registry.has(packageKey(name)));
  const names = isDefinition ? [tagBundleName(args)] : args.contents;
  if (isDefinition) await project.defineTag(tagBundleName(args), args);
  // `dev --hot` owns the config's bundles, and a build here would replace its entries.
  const isHot = !isDefinition && hotScriptOf(settings) !== undefined;
  const { manifest } = await lookUp(project, names, isHot ? { build: false } : {});
  return { manifest, names, liveScript: readLiveFile(liveFileOf(settings))?.script };
}

/** As `lookUp`, for the file that a template names by its source. Only a build can tell which stylesheet links one. */
export async function lookUpAsset(project: Project, source: string): Promise<Manifest> {
  const { definitions, plan } = await project.inTurn(async () => {
    const session = new Session(project, await project.definitions(), { mode: 'check' });
    return { definitions: session.definitions, plan: session.plan };
  });
  const holder = [...plan.values()].find((bundle) => publishesAlone(bundle, source));
  const build = hotScriptOf(definitions.settings) === undefined ? undefined : false;
  return (await lookUp(project, holder ? [holder.declared.name] : [], { build })).manifest;
}

function publishesAlone({ declared, entries }: BundlePlan, source: string): boolean {
  if (declared.bundle.folder) return source.startsWith(`${declared.name}/`);
  return entries.some((entry) => {
    if (entry.kind === 'listed') return entry.item === source;
    return !entry.merged && entry.sources.some((file) => file.kind === 'file' && file.item === source);
  });
}
