// The site of the `html` setting, as it was when the config was read: its public files, and the plan for its pages.

import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import type { Recorder } from '../cache/recorder.js';
import type { SiteRole } from '../cache/snapshot.js';
import type { State } from '../cache/state.js';
import type { WrittenBundle } from '../config/checking/bundle-reader.js';
import type { Cursor } from '../config/checking/cursor.js';
import type { Settings, SiteSettings } from '../config/definitions.js';
import { type PagesPlan, planPages } from '../markup/pages/plan.js';
import { type Problem, withPlaces } from '../support/errors.js';
import { isInside, nameFrom } from '../support/paths.js';
import { hasPrivateDotName, isInPackage, isUnlisted, PrivacyRules } from './privacy.js';
import { PublicFiles } from './public-files.js';

export class Site {
  readonly files: PublicFiles;
  readonly plan: PagesPlan;
  readonly #rules: PrivacyRules;

  /** `state` is the site's own, and `configFiles` are the config's file and the code that it imports. */
  constructor(
    private readonly html: SiteSettings,
    private readonly settings: Settings,
    readonly state: State,
    recorder: Recorder,
    configFiles: readonly string[],
  ) {
    this.#rules = new PrivacyRules(html, settings, configFiles);
    this.files = new PublicFiles(html.folder, this.#rules, state, recorder);
    this.plan = planPages(this.files, settings.url, { state, recorder, encoding: settings.encoding });
    this.files.save();
  }

  /** The bundles that its pages need, to be built like any others. */
  bundles(at: Cursor): Map<string, WrittenBundle> {
    const { folder } = this.html;
    const here = at.inFile({ file: nameFrom(this.settings.root, folder) });
    const library = { prefix: 'html', folders: [folder] };
    const { bundles, imageNeeds } = this.plan;
    return new Map(Array.from(bundles, ([name, value]) => [name, { value, at: here, library, imageNeeds }]));
  }

  /** Lets bundles give a file the URL that pages give it. */
  readonly roleOf = (path: string): SiteRole | undefined => {
    const { files, plan, html } = this;
    if (!isInside(html.folder, path)) return undefined;
    const name = nameFrom(html.folder, path);
    if (plan.sharedModules.has(name)) return 'module';
    if (files.hashes.has(name)) return plan.kept.has(name) ? 'kept' : 'public';
    const privacy = files.privacyOf(name);
    if (privacy === undefined || privacy === 'output' || isInPackage(name)) return undefined;
    const isPublicIfNamed = isUnlisted(privacy) && !hasPrivateDotName(name) && !this.#rules.exclude.matches(name);
    return isPublicIfNamed ? 'ignored' : 'private';
  };

  /** Of the names that have left the published site, those whose files are still there. */
  nowPrivate(names: readonly string[]): string[] {
    return names.filter((name) => this.files.privacyOf(name) && existsSync(join(this.html.folder, name)));
  }

  get warnings(): Problem[] {
    return [...this.#ofGlobs(), ...this.#ofKeysInPages(), ...this.plan.warnings];
  }

  /** A glob that starts from the config's folder matches nothing, and an `exclude` would then hide nothing. */
  #ofGlobs(): Problem[] {
    const { folder, exclude, include, keep } = this.html;
    const prefix = `${nameFrom(this.settings.root, folder)}/`;
    if (prefix === '/' || this.files.hasFolder(prefix.slice(0, -1))) return [];
    const misplaced = [...exclude, ...include, ...keep].map(posix.normalize).filter((glob) => glob.startsWith(prefix));
    return misplaced.map((glob) => ({
      message: `${glob} in the html setting matches nothing, since its globs start from ${prefix}`,
      cure: `Write ${glob.slice(prefix.length)}`,
    }));
  }

  #ofKeysInPages(): Problem[] {
    const { pagesWithKeys } = this.files;
    if (pagesWithKeys.length === 0) return [];
    const folder = nameFrom(this.settings.root, this.html.folder);
    const places = pagesWithKeys.map((name) => ({ file: posix.join(folder, name) }));
    const message = 'this page shows a private key, and is published';
    const cure =
      'If the key is an example, add the page to "include" in the html setting. If not, add it to "exclude".';
    return [withPlaces({ message, cure }, places)];
  }
}
