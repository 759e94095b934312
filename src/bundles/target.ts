import { posix } from 'node:path';
import type { BundleDefinition, Settings } from '../config/definitions.js';
import type { DebugLevel, FilterUse } from '../config/filter.js';
import { fixedFolderOf, normalizeOutput, PLACEHOLDER } from '../config/output-template.js';
import { digestOf } from '../support/digest.js';
import { AssetError } from '../support/errors.js';
import { decodePath, nameFrom, typeOf } from '../support/paths.js';
import { DEBUG_FOLDER, type FileSource, type Group, type Source, showOutput, type Target, VERSION } from './plan.js';

/** The extensions of sources that a browser cannot load, what compiling them gives, and the filter to suggest. */
export const COMPILED_TYPES: Readonly<Record<string, { gives: 'js' | 'css'; filter: string }>> = Object.fromEntries([
  ...['ts', 'tsx', 'mts', 'cts', 'jsx'].map((type) => [type, { gives: 'js', filter: 'typescript' }]),
  ...['scss', 'sass', 'less'].map((type) => [type, { gives: 'css', filter: type }]),
]);

export interface Draft {
  bundle: BundleDefinition;
  group: Group;
  debug: DebugLevel;
  depends: readonly FileSource[];
  /** Filters from parents that are not merged themselves. */
  inherited: readonly FilterUse[];
  isAltered: boolean;
  /** The one source of a target that is not a merge. */
  single?: Source;
  /** Where a stand-in goes, when the bundle's own output is not to be used. */
  standInFolder?: string;
}

export function sourcesOf(group: Group): Source[] {
  return group.members.flatMap((member) => (member.kind === 'group' ? sourcesOf(member) : member));
}

export function filtersOf(group: Group): FilterUse[] {
  const inner = group.members.filter((member) => member.kind === 'group').flatMap(filtersOf);
  return [...group.sourceFilters, ...group.groupFilters, ...inner];
}

/** A hash of the settings that shape every output. */
export function digestOfSettings(settings: Settings): string {
  const { root, versions, sourceMaps, targets, copyLinked, compress, url, urlMapping } = settings;
  const folders = [settings.directory, settings.outputDirectory, ...settings.loadPath, ...settings.libraryFolders];
  const mapping = urlMapping.map(([folder, prefix]) => [nameFrom(root, folder), prefix]);
  return digestOf([
    folders.map((folder) => nameFrom(root, folder)),
    mapping,
    url,
    versions,
    sourceMaps,
    targets,
    copyLinked,
    settings.linksRootUrls,
    compress,
    settings.images && [settings.images, settings.development],
  ]);
}

export function targetOf(draft: Draft, settings: Settings, settingsKey: string): Target {
  const { bundle, group, debug, depends, inherited, isAltered, single, standInFolder } = draft;
  const sources = sourcesOf(group);
  const filters = filtersOf(group);
  const template = bundle.output === undefined ? undefined : normalizeOutput(settings.directory, bundle.output);
  const standIn = standInFolder !== undefined || template === undefined;
  const parts = partsOf(single ?? sources[0], filters);
  const own = template && fill(template, parts);
  const folder = standIn ? `${standInFolder ?? ''}${DEBUG_FOLDER}/` : fixedFolderOf(template);
  const output = standIn || !own ? folder + nameOfStandIn(draft, parts, own) : own;
  if (output.split('/').some((segment) => /^\.{0,2}$/.test(segment))) {
    throw new AssetError({
      message: `its name would give the output ${showOutput(output)}, which is not a file inside its folder`,
      location: single && { file: single.name },
      cure: 'Rename the file, or change the output.',
    });
  }
  const imageNeeds = single?.kind === 'file' ? bundle.imageNeeds?.get(single.item) : undefined;
  return {
    kind: 'target',
    id: [
      bundle.label,
      single?.name,
      ...inherited.map(({ name }) => `+${name}`),
      debug && 'debug',
      standIn && 'stand-in',
    ]
      .filter(Boolean)
      .join(' '),
    bundle,
    output,
    folder,
    standIn,
    isAltered,
    type: typeOf(output),
    module: output.endsWith('.mjs') || filters.some(({ module }) => module),
    merged: !single,
    debug,
    group,
    sources,
    depends,
    definition: digestOf([settingsKey, output, debug, !single, outlineOf(group), imageNeeds]),
  };
}

/** It is named after its one source, or else after its bundle. */
function nameOfStandIn(
  { bundle, single }: Draft,
  parts: Record<'name' | 'ext', string>,
  own: string | undefined,
): string {
  const stem = single ? parts.name : bundle.label.replace(/[^\w.-]+/g, '-').replace(/^[.-]+|-+$/g, '');
  const extension = own && !single ? posix.extname(own) : `.${parts.ext}`;
  return `${stem.slice(0, 100)}.${VERSION}${extension}`;
}

/** Only where one group ends and the next begins matters here; the sources themselves are compared by name. */
function outlineOf({ members, sourceFilters, groupFilters, encoding, warnSelfLocating }: Group): unknown {
  const nested = members.some((member) => member.kind !== 'file');
  const inner =
    nested &&
    members.map((member) => (member.kind === 'group' ? outlineOf(member) : member.kind === 'url' && member.integrity));
  return [
    [sourceFilters, groupFilters].map((filters) => filters.map(({ key }) => key)),
    encoding,
    warnSelfLocating,
    inner,
  ];
}

function partsOf(source: Source | undefined, filters: readonly FilterUse[]): Record<'name' | 'path' | 'ext', string> {
  const item =
    source?.kind === 'url' ? decodePath(source.name.replace(/^[^/]*\/\/[^/]*\/?/, '')) : (source?.item ?? '');
  const extension = posix.extname(item);
  const path = item.slice(0, item.length - extension.length).replace(/[\0\\]/g, '_');
  const compiled = COMPILED_TYPES[typeOf(item)]?.gives;
  const produced = filters.find(({ produces, concat }) => produces && (produces === compiled || concat));
  return { name: posix.basename(path), path, ext: produced?.produces ?? extension.slice(1) };
}

/** One pass, so that a file name which looks like a placeholder stays text. */
function fill(template: string, parts: Readonly<Record<string, string>>): string {
  const fitted = parts.ext === '' ? template.replace(/\.%\(ext\)s/g, '') : template;
  return fitted.replace(PLACEHOLDER, (_, name: string) => (name === 'version' ? VERSION : (parts[name] ?? '')));
}
