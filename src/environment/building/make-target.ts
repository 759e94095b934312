import { posix, resolve } from 'node:path';
import { LINKED_FOLDER, type Target, VERSION } from '../../bundles/plan.js';
import { fileNamesIn } from '../../cache/snapshot.js';
import type { Hunk } from '../../hunks/hunk.js';
import { finish } from '../../output/artifacts.js';
import { finishInOrder } from '../../output/references.js';
import { filesIn } from '../../page/manifest.js';
import type { Inside } from '../../pipeline/job.js';
import { Job, modulesBySource } from '../../pipeline/job.js';
import type { Finishable } from '../../pipeline/pipeline.js';
import { Pipeline } from '../../pipeline/pipeline.js';
import { ownTurn } from '../../support/concurrency.js';
import { digestOf } from '../../support/digest.js';
import { byCodePoint, escapeRegExp, typeOf } from '../../support/paths.js';
import type { Session } from '../session.js';
import { type Making, type Published, Stager } from './stager.js';
import type { TargetImages } from './target-images.js';
import type { OutputFile, TargetRecord } from './target-record.js';

/** Modules are measured before they are minified, so their shares of the result are in proportion. */
function scaled(inside: Inside, size = 0): Inside {
  const total = inside.reduce((sum, [, each]) => sum + each, 0) || 1;
  return inside.map(([name, each]) => [name, Math.round((each * size) / total)]);
}

function tagFilesOf(published: readonly Published[]): OutputFile[] {
  return published.filter(({ role }) => role === 'tag').map(({ file }) => file);
}

function linkedFilesOf(published: readonly Published[]): OutputFile[] {
  const files: OutputFile[] = [];
  for (const { role, file } of published) {
    if (role === 'linked') files.push(file);
    if (role === 'preload') files.push({ ...file, preload: true });
  }
  return files.sort((a, b) => byCodePoint(a.path, b.path));
}

/** Runs a target's filters, then stages all that it publishes. */
export function makeTarget(target: Target, session: Session, making: Making): Promise<TargetRecord> {
  return new TargetMaker(target, session, making).make();
}

class TargetMaker {
  readonly #stager: Stager;

  constructor(
    private readonly target: Target,
    private readonly session: Session,
    private readonly making: Making,
  ) {
    this.#stager = new Stager(target, session, making);
  }

  async make(): Promise<TargetRecord> {
    const { target, session, making } = this;
    const job = this.#job();
    // The first target's compiler starts before the next one's sources are read.
    await ownTurn();
    try {
      const pipeline = new Pipeline(job, (source, reading) => session.fetch(source, reading));
      // A folder is copied, and has no filters to run.
      const finishables = target.tagged ? [] : await pipeline.run(target.group);
      const images = await this.#images();
      const published = await this.#publishAll(finishables, images);
      const shares = this.#sharesOf(finishables.at(-1)?.hunk);
      return {
        definition: target.definition,
        sources: [...target.sources, ...target.depends].map(({ name }) => name),
        downloads: (await session.downloadsOf(target.sources)).map(({ hash }) => hash),
        outputs: Object.fromEntries(making.outcome.staged.map(({ name, hash }) => [`file:${name}`, hash])),
        files: tagFilesOf(published),
        linked: linkedFilesOf(published),
        shares,
        modules: this.#modulesOf(job, published, shares),
        variantKeys: images?.cacheKeys,
      };
    } finally {
      for (const [, { warnings }] of job.effects) for (const warning of warnings) making.outcome.warnings.push(warning);
    }
  }

  #modulesOf(job: Job, published: readonly Published[], shares: readonly number[]): TargetRecord['modules'] {
    const modules: TargetRecord['modules'] = [];
    const bySource = modulesBySource(job);
    const path = tagFilesOf(published).at(-1)?.path ?? '';
    for (const [index, { name }] of this.target.sources.entries()) {
      const inside = bySource.get(name);
      if (inside) modules.push({ source: name, path, inside: scaled(inside, shares[index]) });
    }
    for (const { file, inside } of published)
      if (inside) modules.push({ path: file.path, inside: scaled(inside, file.size) });
    return modules;
  }

  #job(): Job {
    const { target, session, making } = this;
    const { output, folder, type, debug, module, merged } = target;
    return new Job(making.recorder, session.definitions.settings).with({
      output,
      folder,
      type,
      debug,
      module,
      merged,
      dependsKey: digestOf(target.depends.map(({ name }) => [name, making.recorder.note('file', name)])),
      split: target.split,
      running: session.runningSteps,
      store: session.store,
      readCache: making.readCache,
      services: session.project.services,

      ownGlobs: () => session.ownFiles.globs(),
      log: session.project.log,
    });
  }

  async #images(): Promise<TargetImages | undefined> {
    const { session } = this;
    const { images } = session.definitions.settings;
    if (!images) return undefined;
    const { imagesOfTarget } = await import('./image-step.js');
    return imagesOfTarget(this.target, images, session, this.#stager, this.making);
  }

  async #publishAll(finishables: Finishable[], images: TargetImages | undefined): Promise<Published[]> {
    const { tagged } = this.target;
    if (tagged) return this.#stager.folder(tagged);
    const { sourceMaps } = this.session.definitions.settings;
    const converted = images ? await images.convert(finishables) : finishables;
    const finished = await finishInOrder(converted, (file, version) => this.#publish(file, version), sourceMaps);
    return finished.flatMap(({ files }, index) => images?.complete(converted[index]?.output ?? '', files) ?? files);
  }

  /** Versions a file and stages it, after the map that it emits. */
  async #publish(
    { role, output, hunk, copy, module, token, inside }: Finishable,
    given?: string,
  ): Promise<{ files: Published[]; version?: string }> {
    if (role === 'linked' && hunk && !token) {
      const file = await this.#stager.artifact({ path: output, bytes: hunk.bytes, hash: hunk.id }, true);
      return { files: [{ role, file }] };
    }
    if (!hunk) return { files: copy ? [{ role, file: await this.#stager.copy(copy, output) }] : [] };
    const { target, session } = this;
    const { settings } = session.definitions;
    const type = typeOf(output);
    const { file, map, ...versioned } = await finish(hunk, settings, {
      output,
      type,
      given,
      versions: target.standIn || token ? { kind: 'hash', length: 8 } : settings.versions,
      newest: () => this.#newestSource(),
      earlier: settings.versions.kind === 'timestamp' ? this.#earlierVersions(output, type) : new Map(),
    });
    const immutable = output.includes(VERSION);
    const mapFile = map && (await this.#stager.artifact(map, immutable || map.series !== undefined));

    const [only] = target.sources;
    const source = !target.merged && only?.kind === 'file' && output === target.output ? only.item : undefined;
    // A chunk has no versions of its own to keep: it stays for as long as an entry that needs it.
    const isChunk = token !== undefined && posix.basename(posix.dirname(output)) === LINKED_FOLDER;
    const shared = (role === 'tag' && token !== undefined) || undefined;
    const staged = await this.#stager.artifact(isChunk ? { ...file, series: undefined } : file, immutable);
    const files: Published[] = [];
    if (mapFile) files.push({ role: settings.sourceMaps === 'hidden' ? 'hidden' : 'linked', file: mapFile });
    files.push({ role, inside, file: { ...staged, ...versioned, source, shared, module: module || undefined } });
    return { files, version: versioned.version };
  }

  /** The manifest knows them also when the cache is gone, or a build at another debug level wrote the file last. */
  #earlierVersions(output: string, type: string): Map<string, string | undefined> {
    const pattern = new RegExp(`^${escapeRegExp(output).replaceAll(VERSION, '(\\d+)')}$`);
    const integrities = new Map<string, string | undefined>();
    for (const file of this.making.previous?.files ?? [])
      if (file.type === type) integrities.set(file.version ?? '', file.integrity);
    for (const { path = '', url, integrity } of filesIn(this.session.stored.manifest)) {
      const match = pattern.exec(path);
      // Where the name has no version, the URL's query has it.
      if (match) integrities.set(match[1] ?? url.split('?')[1] ?? '', integrity);
    }
    return integrities;
  }

  #newestSource(): number {
    const { snapshot, reads } = this.making.recorder;
    let newest = 0;
    for (const name of snapshot.expand(reads).flatMap(fileNamesIn))
      newest = Math.max(newest, snapshot.stat(resolve(snapshot.root, name))?.mtimeMs ?? 0);
    return Math.floor((newest || Date.now()) / 1000);
  }

  /** Exact while each source is still a part of its own. After a filter on the whole, in proportion to the sources. */
  #sharesOf(hunk: Hunk | undefined): number[] {
    const { sources } = this.target;
    if (hunk?.parts.length === sources.length) return hunk.parts.map((part) => part.bytes.length);
    const weights = sources.map(
      (source) => (source.kind === 'file' && this.session.snapshot.stat(source.path)?.size) || 1,
    );
    if (!hunk) return weights;
    const total = weights.reduce((sum, weight) => sum + weight, 0);
    return weights.map((weight) => Math.round((hunk.bytes.length * weight) / total));
  }
}
