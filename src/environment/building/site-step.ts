// The last step of a build with the `html` setting: the site is written once its bundles are published.

import { targetsOf, VERSION } from '../../bundles/plan.js';
import { mayGetVariants } from '../../images/names.js';
import { liveFileOf } from '../../output/live-file.js';
import { lockFolderOf, whileLocked } from '../../output/lock.js';
import { OutputVanishedError } from '../../output/publish.js';
import { cacheSiteRecord, readSiteRecord, type SiteRecord, writeSiteRecord } from '../../output/site-record.js';
import type { Manifest } from '../../page/manifest.js';
import { earlierSiteIn } from '../../retention/earlier-site.js';
import { byCause, withSiteCure } from '../../site/messages.js';
import type { Site } from '../../site/site.js';
import { type SiteUpdate, updateSite } from '../../site/update.js';
import { DefinitionError, distinct, type Problem, problemsOf, withPlaces } from '../../support/errors.js';
import { nameFrom, pathFrom } from '../../support/paths.js';
import type { BuildResult, SiteResult } from '../results.js';
import type { Session } from '../session.js';
import type { BundleOutcome } from './report.js';

type SessionParts = Pick<
  Session,
  'definitions' | 'evidence' | 'options' | 'plan' | 'project' | 'store' | 'stored' | 'storedSite'
>;

export class SiteStep {
  /** What is published after the step. Absent if it failed, or could not run. */
  record: SiteRecord | undefined;
  #update: SiteUpdate | undefined;
  #errors: readonly Problem[] = [];
  readonly #warnings: Problem[] = [];

  constructor(
    readonly site: Site,
    private readonly session: SessionParts,
  ) {}

  /** Call it before the bundles are published, which drops an earlier release's list of pages from the manifest. */
  async prepare(): Promise<void> {
    const { session } = this;
    const { settings } = session.definitions;
    this.#refuseTakenNames();
    if (session.storedSite.record) return;
    const record = earlierSiteIn(session.stored.manifest, session.evidence(session.stored.manifest));
    if (!record) return;
    if (session.options.mode !== 'build') session.storedSite = { record, isCopy: true };
    else {
      await whileLocked(lockFolderOf(settings), () => {
        if (!readSiteRecord(settings).record) writeSiteRecord(record, settings);
        session.storedSite = readSiteRecord(settings);
      });
    }
  }

  /** If one of its bundles is not whole, the site stays as it was last published. */
  async run(outcomes: readonly BundleOutcome[], manifest: Manifest): Promise<void> {
    const { site, session } = this;
    const { definitions, storedSite, store, options, project } = session;
    const { settings } = definitions;
    if (project.log) logDecisions(site, project.log);
    if (outcomes.some(({ plan, entry }) => !entry && site.plan.bundles.has(plan.declared.name))) return;
    const mayWrite = options.mode === 'build';
    try {
      this.#update = await updateSite(site, manifest, { settings, stored: storedSite, store, mayWrite });
    } catch (error) {
      if (error instanceof OutputVanishedError) throw error;
      this.#errors = problemsOf(error);
      return;
    }
    const { record, text, removed } = this.#update;
    this.record = record;
    if (text === undefined) return;
    if (options.cache !== false)
      this.#warnings.push(...project.tryToCache(definitions, () => cacheSiteRecord(text, settings)));
    await this.#withdraw(site.nowPrivate(removed));
  }

  /** Adds the site to the result of the bundles, and takes over what those of the site have to say. */
  report(result: BuildResult): BuildResult {
    const { site } = this;
    const isOwn = ({ name }: { name: string }): boolean => site.plan.bundles.has(name);
    const own = result.bundles.filter(isOwn);
    const bundles = result.bundles.map((bundle) =>
      isOwn(bundle) ? { ...bundle, errors: bundle.errors.map(withSiteCure), warnings: [] } : bundle,
    );
    const ofBundles = own.flatMap((bundle) => bundle.warnings);
    const warnings = [
      ...result.warnings,
      ...site.warnings,
      ...byCause(ofBundles, site.warnings),
      ...(this.#update?.warnings ?? []),
      ...this.#warnings,
    ];
    return {
      ...result,
      ok: result.ok && this.#errors.length === 0,
      bundles,
      ...(result.images && { images: { ...result.images, kept: this.#countKeptImages() } }),
      site: this.#result(own.some(({ status }) => status === 'failed')),
      errors: [...result.errors, ...this.#errors],
      warnings: distinct(warnings),
    };
  }

  /** What the user's own `keep` names needs no telling. */
  #countKeptImages(): number {
    const { plan, files } = this.site;
    return [...plan.kept.keys()].filter((name) => mayGetVariants(name) && !files.isKept(name)).length;
  }

  #result(hasFailedBundle: boolean): SiteResult {
    const { written = [], removed = [], reason } = this.#update ?? {};
    const { files } = this.site;
    const leftOut = files.leftOut.map(([name, why]) => ({ name, reason: why }));
    const common = { files: files.hashes.size, written: written.length, removed: removed.length, leftOut };
    if (hasFailedBundle || this.#errors.length > 0) return { status: 'failed', ...common };
    if (!this.#update) return { status: 'stale', reason: 'one of its bundles is stale', ...common };
    if (reason === undefined) return { status: 'fresh', ...common };
    return { status: this.session.options.mode === 'build' ? 'built' : 'stale', reason, ...common };
  }

  #refuseTakenNames(): void {
    const { plan, definitions } = this.session;
    const { outputDirectory, manifest, webassetsManifest, siteRecord } = definitions.settings;
    const writers = new Map<string, string>();
    for (const path of [manifest, webassetsManifest, siteRecord, liveFileOf(definitions.settings)])
      if (path) writers.set(nameFrom(outputDirectory, path), 'the build');
    for (const bundle of plan.values()) {
      if (this.site.plan.bundles.has(bundle.declared.name)) continue;
      for (const { output } of targetsOf(bundle))
        if (!output.includes(VERSION)) writers.set(output, `"${bundle.declared.name}"`);
    }
    for (const [name, writer] of writers) {
      if (!this.site.files.hashes.has(name)) continue;
      throw new DefinitionError({
        message: `${writer} and the site both write ${name}`,
        cure: `Give ${writer === 'the build' ? 'the "manifest" setting' : 'the output'} another name, or add the file to "exclude" in the html setting.`,
      });
    }
  }

  /** Old versions usually stay until they are pruned. Those that may hold a private file must not. */
  async #withdraw(names: readonly string[]): Promise<void> {
    if (names.length === 0) return;
    const { project, definitions } = this.session;
    const { root, outputDirectory } = definitions.settings;
    const [{ cleanInTurn }, { versionedCopiesOf }] = await Promise.all([
      import('../clean.js'),
      import('../../site/copies.js'),
    ]);
    await cleanInTurn(project, definitions, { keep: 0, only: versionedCopiesOf(names, outputDirectory) });
    const places = names.map((name) => ({ file: nameFrom(root, pathFrom(outputDirectory, name)) }));
    const message = 'this file was published before, and is removed now that it is left out';
    const cure = 'If you have deployed it, remove it there too, and replace any secret in it.';
    this.#warnings.push(withPlaces({ message, cure }, places));
  }
}

function logDecisions({ plan, files }: Site, log: (line: string) => void): void {
  for (const [name, reason] of plan.kept) log(`${name} keeps its URL: ${reason}`);
  for (const name of plan.missing) log(`${name} is named by a page, and does not exist`);
  for (const [name, reason] of files.leftOut) log(`${name} is left out: ${reason}`);
}
