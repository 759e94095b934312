// What a file's name and place say of whether it is public.

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { MANIFEST_NAME, SITE_RECORD_NAME } from '../config/checking/settings.js';
import type { Settings, SiteSettings } from '../config/definitions.js';
import { Globs } from '../config/globs.js';
import type { Absence } from '../markup/pages/site-files.js';
import { isManifestOrRecord } from '../output/site-record.js';
import { isInside, nameFrom, prefixFrom, realPathOf } from '../support/paths.js';

/** What is left out for one of these reasons is published if a page names it. */
export type Unlisted = 'ignored' | 'package' | 'project' | 'output';

export type Privacy = Exclude<Absence, 'missing'> | Unlisted;

export const isUnlisted = (privacy: Privacy | undefined): privacy is Unlisted =>
  privacy === 'ignored' || privacy === 'package' || privacy === 'project' || privacy === 'output';

const SERVED_DOTFILE = /^\.(well-known|htaccess|user\.ini|nojekyll|(assets|surge|vercel)ignore)$/;
/** Where the pages lie in the project's own folder, these lie beside them. */
const PROJECT_FILE =
  /^(assets\.(config\.\w+|ya?ml|json)|package(-lock)?\.json|yarn\.lock|pnpm-.*|bun\.lockb?|[jt]sconfig.*\.json|.*\.tgz)$/;

const isPrivateDotfile = (fileName: string): boolean => fileName.startsWith('.') && !SERVED_DOTFILE.test(fileName);

export const hasPrivateDotName = (name: string): boolean => name.split('/').some(isPrivateDotfile);

export const isInPackage = (name: string): boolean => /(^|\/)node_modules(\/|$)/.test(name);

export class PrivacyRules {
  readonly exclude: Globs;
  readonly include: Globs;
  readonly keep: Globs;
  /** Whether the pages lie among the project's other files, and are not a folder that was made to be published. */
  readonly holdsProject: boolean;
  readonly realFolder: string;
  readonly #realRoot: string;
  readonly #projectPrefix: string;
  /** This tool's own files and folders, by their names in the site. */
  readonly #outputs: Set<string>;
  readonly #configFiles: Set<string>;

  /** `configFiles` are the config's file and the code that it imports, from the project's folder. */
  constructor(
    { folder, exclude, include, keep }: SiteSettings,
    { root, directory, outputDirectory, cache, manifest, siteRecord }: Settings,
    configFiles: readonly string[],
  ) {
    this.exclude = new Globs(exclude);
    this.include = new Globs(include, true);
    this.keep = new Globs(keep);
    this.realFolder = realPathOf(folder);
    this.#realRoot = realPathOf(root);
    this.holdsProject = isInside(this.realFolder, this.#realRoot);
    this.#projectPrefix = prefixFrom(this.realFolder, this.#realRoot);
    this.#configFiles = new Set(configFiles.map((name) => nameFrom(folder, join(root, name))));
    const own = [directory, outputDirectory, cache?.folder, manifest, siteRecord].filter((path) => path !== undefined);
    this.#outputs = new Set(
      own.flatMap((path) => [nameFrom(folder, path), nameFrom(this.realFolder, realPathOf(path))]),
    );
  }

  isOutput(name: string): boolean {
    return this.#outputs.has(name);
  }

  /** Of one entry of a folder. What lies above it is not looked at. */
  ofEntry(name: string, fileName: string): Privacy | undefined {
    if (isPrivateDotfile(fileName)) return 'dotfile';
    if (fileName === 'node_modules') return 'package';
    const isRecordName = name === MANIFEST_NAME || name === SITE_RECORD_NAME;
    if (isRecordName && isManifestOrRecord(join(this.realFolder, name))) return 'output';
    if (!this.holdsProject) return undefined;
    const isBesideConfig = name === this.#projectPrefix + fileName;
    return (isBesideConfig && PROJECT_FILE.test(fileName)) || this.#configFiles.has(name) ? 'project' : undefined;
  }

  /** Whether a link leads where no file may be published from. `real` is the real path of the file `name`. */
  leadsOut(name: string, real: string): boolean {
    // A package manager keeps packages where it likes, and links to them.
    const packageFolder = /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(name)?.[0];
    const realPackage = packageFolder && realPathOf(join(this.realFolder, packageFolder));
    if (realPackage && isInside(realPackage, real) && existsSync(join(realPackage, 'package.json'))) return false;
    const home = [this.realFolder, this.#realRoot].find((folder) => isInside(folder, real));
    return home === undefined || hasPrivateDotName(nameFrom(home, real).replace(/(^|\/)node_modules\/.*/, ''));
  }
}
