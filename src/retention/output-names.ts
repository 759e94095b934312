import { basename, resolve } from 'node:path';
import { DEBUG_FOLDER, LINKED_FOLDER, stylesheetOutputOf, VERSION } from '../bundles/plan.js';
import {
  type BundleDefinition,
  type Definitions,
  isFromTags,
  type Settings,
  type Versions,
} from '../config/definitions.js';
import { fixedFolderOf, normalizeOutput, PLACEHOLDER, SHARED_FOLDER } from '../config/output-template.js';
import { append } from '../support/collections.js';
import { ancestorsOf, escapeRegExp, nameFrom } from '../support/paths.js';

/** The names that one output can have. */
interface Pattern {
  base: string;
  /** From `base`, as the output's template is written. */
  template: string;
  /** A regular expression for the version that the settings give. */
  version: string;
  isFolder: boolean;
  /** Whether a user's own file could well have such a name, so that only its content can tell. */
  isAmbiguous: boolean;
}

export interface NameMatch {
  version: string;
  isAmbiguous: boolean;
  /** The versioned folder that the file lies in, if the version is that of a folder. */
  folder?: string;
}

const SHORT_HASH = '[0-9a-f]{8}';
const ANY_HASH = '[0-9a-f]{4,32}';
const TIMESTAMP = '\\d{9,11}';

/** The names that the outputs of a config can have. A name proves nothing; it says where to look for a version. */
export class OutputNames {
  /** The outputs that have no placeholder. */
  readonly fixed: string[] = [];
  /** By the folder that all of a pattern's files lie in. */
  readonly patterns = new Map<string, Pattern[]>();
  readonly #settings: Settings;
  readonly #added = new Set<string>();
  readonly #compiled = new Map<string, RegExp>();

  constructor({ settings, declared }: Definitions) {
    this.#settings = settings;
    const bundles = new Set(declared.flatMap((each) => (each.kind === 'bundle' ? [each.bundle] : [])));
    for (const { contents } of bundles)
      for (const item of contents) if (item.kind === 'bundle') bundles.add(item.bundle);
    for (const folder of new Set(['', ...[...bundles].map((bundle) => this.#addBundle(bundle))])) {
      const [linked, debug] = [`${folder}${LINKED_FOLDER}/`, `${folder}${DEBUG_FOLDER}/`];
      this.#add(`${folder}${SHARED_FOLDER}/%(name)s.%(version)s.%(ext)s`, SHORT_HASH, false, true);
      for (const inner of [linked, debug, `${debug}${LINKED_FOLDER}/`]) {
        this.#add(`${inner}%(name)s.%(version)s.%(ext)s`, SHORT_HASH, false, inner === linked);
        if (inner !== debug) this.#add(`${inner}%(version)s`, SHORT_HASH, true, false);
      }
    }
  }

  patternsAbove(folder: string): Pattern[] {
    return ancestorsOf(folder).flatMap((each) => this.patterns.get(each) ?? []);
  }

  /** With `anyHash`, also a name from before the `versions` setting changed. */
  match(path: string, patterns: readonly Pattern[], anyHash = false): NameMatch | undefined {
    if (!/[\da-f]{4}/.test(path)) return undefined;
    for (const pattern of patterns) {
      const { base, isFolder, isAmbiguous } = pattern;
      const name = nameFrom(base, path);
      const found =
        this.#regExpOf(pattern, pattern.version).exec(name) ??
        (anyHash && this.#regExpOf(pattern, ANY_HASH).exec(name));
      if (!found) continue;
      const version = found[1] ?? '';
      const isVersioned = (each: string): boolean => each.length > base.length && basename(each).includes(version);
      return { version, isAmbiguous, folder: isFolder ? ancestorsOf(path).findLast(isVersioned) : undefined };
    }
    return undefined;
  }

  globOf({ base, template, version, isFolder }: Pattern): string {
    const length = /\{(\d+)\}/.exec(version)?.[1];
    const digits = length ? '[0-9a-f]'.repeat(Number(length)) : `${'[0-9]'.repeat(9)}*`;
    const parts: Record<string, string> = { version: digits, path: '**/*' };
    return resolve(base, template.replace(PLACEHOLDER, (_, name) => parts[name] ?? '*') + (isFolder ? '/**' : ''));
  }

  #regExpOf({ template, isFolder }: Pattern, version: string): RegExp {
    const key = `${template} ${isFolder} ${version}`;
    const known = this.#compiled.get(key);
    if (known) return known;
    // A file with no extension has no dot before it either.
    const marks: Record<string, string> = { version: VERSION };
    const marked = template.replace(/\.%\(ext\)s$/, '\t').replace(PLACEHOLDER, (_, name) => marks[name] ?? '\n');
    const source = escapeRegExp(marked)
      .replaceAll('\n', '.*')
      .replace('\t', '(?:\\.[^/]+)?')
      .replaceAll(VERSION, `(${version})`);
    const compiled = new RegExp(`^${source}${isFolder ? '(?:/.+)?' : ''}$`);
    this.#compiled.set(key, compiled);
    return compiled;
  }

  #add(template: string, version: string, isFolder: boolean, isAmbiguous: boolean): void {
    if (this.#added.has(template + version)) return;
    this.#added.add(template + version);
    for (const base of new Set([this.#settings.directory, this.#settings.outputDirectory])) {
      if (!template.includes('%(')) this.fixed.push(resolve(base, template));
      else if (template.includes('%(version)s'))
        append(this.patterns, resolve(base, fixedFolderOf(template)), {
          base,
          template,
          version,
          isFolder,
          isAmbiguous,
        });
    }
  }

  /** Returns the folder of the bundle's outputs. */
  #addBundle({ label, output, filters, folder }: BundleDefinition): string {
    if (output === undefined) return '';
    const { directory, versions } = this.#settings;
    const written = normalizeOutput(directory, output);
    // The bundles that are made from tags come and go with the pages, so one pattern stands for all.
    const isOneOfMany = isFromTags(label) && !written.includes('%(path)s');
    const own = isOneOfMany ? `${fixedFolderOf(written)}%(name)s.%(version)s.%(ext)s` : written;
    const version = patternOfVersion(versions, folder !== undefined);
    const isAmbiguous = mayBeUsersName(own, versions, folder !== undefined);
    for (const template of filters.some(({ emits }) => emits) ? [own, stylesheetOutputOf(own)] : [own])
      this.#add(template, version, folder !== undefined, isAmbiguous);
    return fixedFolderOf(own);
  }
}

/** A folder is always named by its hash. What a custom function gives is not known, so a short hash is the guess. */
function patternOfVersion(versions: Versions, isFolder: boolean): string {
  if (versions.kind === 'hash') return `[0-9a-f]{${versions.length}}`;
  return isFolder || versions.kind === 'custom' ? SHORT_HASH : TIMESTAMP;
}

/** `photo.20240101.jpg` fits `%(name)s.%(version)s.%(ext)s`, though no build wrote it. */
function mayBeUsersName(template: string, versions: Versions, isFolder: boolean): boolean {
  if (versions.kind === 'hash') return /%\((name|path|ext)\)s/.test(template);
  return versions.kind === 'custom' && !isFolder;
}
