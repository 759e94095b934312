import { posix, resolve } from 'node:path';
import { LINKED_FOLDER, type Target, VERSION } from '../../bundles/plan.js';
import { splitRead } from '../../cache/snapshot.js';
import type { Hunk } from '../../hunks/hunk.js';
import { finish } from '../../output/artifacts.js';
import { finishInOrder } from '../../output/references.js';
import { filesIn } from '../../page/manifest.js';
import type { Inside } from '../../pipeline/job.js';
import { Job } from '../../pipeline/job.js';
import type { Finishable } from '../../pipeline/pipeline.js';
import { Pipeline } from '../../pipeline/pipeline.js';
import { ownTurn } from '../../support/concurrency.js';
import { digestOf } from '../../support/digest.js';
import { byCodePoint, escapeRegExp, typeOf } from '../../support/paths.js';
import type { Session } from '../session.js';
import { type Making, type Published, Stager } from './stager.js';
import type { TargetImages } from './target-images.js';
import type { TargetRecord } from './target-record.js';

/** Modules are measured before they are minified, so their shares of the result are in proportion. */
function scaled(inside: Inside, size = 0): Inside {
  const total = inside.reduce((sum, [, each]) => sum + each, 0) || 1;
  return inside.map(([name, each]) => [name, Math.round((each * size) / total)]);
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
      const finishables = target.tagged
        ? []
        : await new Pipeline(job, (source, reading) => session.fetch(source, reading)).run(target.group);
      const images = await this.#images();
      const published = await this.#publishAll(finishables, images);
      const files = published.flatMap(({ role, file }) => (role === 'tag' ? file : []));
      const linked = published.flatMap(({ role, file }) =>
        role === 'linked' ? file : role === 'preload' ? { ...file, preload: true } : [],
      );
      const shares = this.#sharesOf(finishables.at(-1)?.hunk);
      const insides = new Map(
        job.effects.flatMap(([name, { inside }]) => (inside ? [[name, inside] as const] : [])).reverse(),
      );
      const modules = [
        ...target.sources.flatMap(({ name }, index) => {
          const inside = insides.get(name);
          return inside ? { source: name, path: files.at(-1)?.path ?? '', inside: scaled(inside, shares[index]) } : [];
        }),
        ...published.flatMap(({ file, inside }) =>
          inside ? { path: file.path, inside: scaled(inside, file.size) } : [],
        ),
      ];
      return {
        definition: target.definition,
        sources: [...target.sources, ...target.depends].map(({ name }) => name),
        downloads: (await session.downloadsOf(target.sources)).map(({ hash }) => hash),
        outputs: Object.fromEntries(making.outcome.staged.map(({ name, hash }) => [`file:${name}`, hash])),
        files,
        linked: linked.sort((a, b) => byCodePoint(a.path, b.path)),
        shares,
        modules,
        variantKeys: images?.cacheKeys,
      };
    } finally {
      for (const [, { warnings }] of job.effects) for (const warning of warnings) making.outcome.warnings.push(warning);
    }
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
    const files: Published[] = [
      ...(mapFile ? [{ role: settings.sourceMaps === 'hidden' ? 'hidden' : 'linked', file: mapFile } as const] : []),
      { role, inside, file: { ...staged, ...versioned, source, shared, module: module || undefined } },
    ];
    return { files, version: versioned.version };
  }

  /** The manifest knows them also when the cache is gone, or a build at another debug level wrote the file last. */
  #earlierVersions(output: string, type: string): Map<string, string | undefined> {
    const pattern = new RegExp(`^${escapeRegExp(output).replaceAll(VERSION, '(\\d+)')}$`);
    const recorded = this.making.previous?.files.filter((file) => file.type === type) ?? [];
    return new Map([
      ...recorded.map(({ version = '', integrity }) => [version, integrity] as const),
      ...filesIn(this.session.stored.manifest).flatMap(({ path = '', url, integrity }) => {
        const match = pattern.exec(path);
        return match ? [[match[1] ?? url.split('?')[1] ?? '', integrity] as const] : [];
      }),
    ]);
  }

  #newestSource(): number {
    const { snapshot, reads } = this.making.recorder;
    const files = snapshot
      .expand(reads)
      .flatMap(Object.keys)
      .map(splitRead)
      .filter(([kind]) => kind === 'file');
    const newest = files.reduce(
      (time, [, name]) => Math.max(time, snapshot.stat(resolve(snapshot.root, name))?.mtimeMs ?? 0),
      0,
    );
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
