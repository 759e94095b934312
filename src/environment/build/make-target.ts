import { posix, resolve } from 'node:path';
import type { FileSource } from '../../bundles/plan.js';
import { LINKED_FOLDER, type Target, VERSION } from '../../bundles/plan.js';
import { logicalNameOf } from '../../bundles/served.js';
import type { Recorder } from '../../cache/recorder.js';
import { splitRead } from '../../cache/snapshot.js';
import { applyEdits } from '../../hunks/edits.js';
import type { Hunk } from '../../hunks/hunk.js';
import { type Artifact, finish } from '../../output/artifacts.js';
import { finishInOrder } from '../../output/references.js';
import { type Staged, stage } from '../../output/staging.js';
import { filesIn } from '../../page/manifest.js';
import { belongsToFolder } from '../../pipeline/boundary.js';
import type { Emitted, Inside } from '../../pipeline/job.js';
import { Job } from '../../pipeline/job.js';
import type { Finishable } from '../../pipeline/pipeline.js';
import { Pipeline } from '../../pipeline/pipeline.js';
import { everyOf, limiter, ownTurn } from '../../support/concurrency.js';
import { digest, digestOf, digestOfFolder, integrityOf } from '../../support/digest.js';
import { AssetError, type Problem } from '../../support/errors.js';
import { byCodePoint, escapeRegExp, typeOf } from '../../support/paths.js';
import type { Session } from '../session.js';
import type { OutputFile, TargetRecord } from './target-record.js';

export interface Making {
  recorder: Recorder;
  readCache: boolean;
  previous: TargetRecord | undefined;
  /** Filled as the work goes on, so that a failure still leaves its warnings, and its files to discard. */
  outcome: { staged: Staged[]; warnings: Problem[] };
}

type Published = { role: Emitted['role']; file: OutputFile; inside?: Inside };

/** Modules are measured before they are minified, so their shares of the result are in proportion. */
function scaled(inside: Inside, size = 0): Inside {
  const total = inside.reduce((sum, [, each]) => sum + each, 0) || 1;
  return inside.map(([name, each]) => [name, Math.round((each * size) / total)]);
}

const changedDuringBuild = (file: string): AssetError =>
  new AssetError({ message: 'it changed during the build', location: { file }, cure: 'Build again.' });

const COMPRESSIBLE = /^(js|css|svg|json|txt|html?|xml|[ot]tf|eot|wasm|ico|webmanifest)$/;

/** Runs a target's filters, then stages all that it publishes. */
export function makeTarget(target: Target, session: Session, making: Making): Promise<TargetRecord> {
  return new TargetMaker(target, session, making).make();
}

class TargetMaker {
  constructor(
    private readonly target: Target,
    private readonly session: Session,
    private readonly making: Making,
  ) {}

  async make(): Promise<TargetRecord> {
    const { target, session, making } = this;
    const job = this.#job();
    // The first target's compiler starts before the next one's sources are read.
    await ownTurn();
    try {
      const finishables =
        target.tagged || target.mirror
          ? []
          : await new Pipeline(job, (source, reading) => session.fetch(source, reading)).run(target.group);
      const published = await this.#publishAll(finishables);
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

  async #publishAll(finishables: Finishable[]): Promise<Published[]> {
    const { tagged, mirror } = this.target;
    if (mirror) return this.#publishMirrored(mirror);
    if (tagged) return this.#publishFolder(tagged);
    const { sourceMaps } = this.session.definitions.settings;
    const finished = await finishInOrder(finishables, (file, version) => this.#publish(file, version), sourceMaps);
    return finished.flatMap(({ files }) => files);
  }

  /** Versions a file and stages it, after the map that it emits. */
  async #publish(
    { role, output, hunk, copy, module, token, inside }: Finishable,
    given?: string,
  ): Promise<{ files: Published[]; version?: string }> {
    if (role === 'linked' && hunk && !token) {
      const file = await this.#stage({ path: output, bytes: hunk.bytes, hash: hunk.id }, true);
      return { files: [{ role, file }] };
    }
    if (!hunk) return { files: copy ? [{ role, file: await this.#stageCopy(copy, output) }] : [] };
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
    const mapFile = map && (await this.#stage(map, immutable || map.series !== undefined));

    const [only] = target.sources;
    const source = !target.merged && only?.kind === 'file' && output === target.output ? only.item : undefined;
    // A chunk has no versions of its own to keep: it stays for as long as an entry that needs it.
    const isChunk = token !== undefined && posix.basename(posix.dirname(output)) === LINKED_FOLDER;
    const shared = (role === 'tag' && token !== undefined) || undefined;
    const staged = await this.#stage(isChunk ? { ...file, series: undefined } : file, immutable);
    const files: Published[] = [
      ...(mapFile ? [{ role: settings.sourceMaps === 'hidden' ? 'hidden' : 'linked', file: mapFile } as const] : []),
      { role, inside, file: { ...staged, ...versioned, source, shared, module: module || undefined } },
    ];
    return { files, version: versioned.version };
  }

  /** A file of the `html` folder keeps its name, and every byte that no edit concerns. */
  async #publishMirrored({ edits, hash }: NonNullable<Target['mirror']>): Promise<Published[]> {
    const { output, sources } = this.target;
    const { path, name } = sources[0] as FileSource;
    const content = this.making.recorder.read(path);
    if (hash !== undefined && content.hash !== hash) throw changedDuringBuild(name);
    let { bytes } = content;
    if (edits.length > 0) {
      const { pageBytesOf, pageTextOf } = await import('../../languages/html/page.js');
      bytes = pageBytesOf((await applyEdits(pageTextOf(bytes), edits)).text, bytes);
    }
    const artifact = {
      path: output.replace(VERSION, content.hash.slice(0, 8)),
      bytes,
      hash: edits.length > 0 ? digest(bytes) : content.hash,
    };
    const isPacked = ['.gz', '.br'].some((ending) => this.making.recorder.isFile(path + ending));
    return [{ role: 'tag', file: await this.#stage(artifact, false, !isPacked) }];
  }

  /** Each file is a copy. The manifest gets the folder, and the files that get tags. */
  async #publishFolder(tagged: readonly string[]): Promise<Published[]> {
    const { target, making } = this;
    const { settings } = this.session.definitions;
    const sources = target.sources.filter((source) => source.kind === 'file');
    const stray = sources.find((source) => !belongsToFolder(source, settings));
    if (stray) {
      const cure = `Copy the file into the folder, or leave it out with files: ['!${stray.item}'].`;
      throw new AssetError({
        message: 'it is a link that leads out of the source folders',
        location: { file: stray.name },
        cure,
      });
    }
    const hashes = new Map(sources.map(({ item, name }) => [item, making.recorder.note('file', name)]));
    const version = digestOfFolder([...hashes]).slice(
      0,
      settings.versions.kind === 'hash' ? settings.versions.length : 8,
    );
    const path = target.output.replace(VERSION, version);
    const files = new Map<string, OutputFile>();
    const inTurn = limiter(8);
    const copy = async ({ item, name }: FileSource): Promise<void> => {
      const packable = !hashes.has(`${item}.gz`) && !hashes.has(`${item}.br`);
      const file = await this.#stageCopy(
        { name, hash: hashes.get(item) ?? '' },
        `${path}/${item}`,
        target.output,
        packable,
      );
      files.set(item, { ...file, source: undefined, module: item.endsWith('.mjs') || undefined });
    };
    await everyOf(sources.map((source) => inTurn(() => copy(source))));
    const encodings = [...files.values()].find((file) => file.encodings)?.encodings;
    return [
      { role: 'linked', file: { path, type: 'folder', immutable: true, encodings } },
      ...tagged.map((item): Published => ({ role: 'tag', file: files.get(item) as OutputFile })),
    ];
  }

  async #stageCopy(
    { name, hash }: { name: string; hash: string },
    output: string,
    series?: string,
    packable = true,
  ): Promise<OutputFile> {
    const { settings } = this.session.definitions;
    const path = resolve(settings.root, name);
    const content = this.making.recorder.read(path);
    if (content.hash !== hash) throw changedDuringBuild(name);
    const file = await this.#stage({ path: posix.normalize(output), ...content, series }, true, packable);
    return { ...file, source: logicalNameOf(path, settings) };
  }

  async #stage(artifact: Artifact, immutable: boolean, packable = true): Promise<OutputFile> {
    const { definitions, snapshot, options, store } = this.session;
    const type = typeOf(artifact.path);
    const methods = packable && COMPRESSIBLE.test(type) && !this.target.standIn ? definitions.settings.compress : [];
    const packed = await everyOf(
      methods.map(async (method) => (await import('../../output/compress.js')).compress(artifact, method, store)),
    );
    for (const each of [...packed, artifact]) {
      this.making.outcome.staged.push(
        stage(each, definitions.settings.outputDirectory, snapshot, options.mode === 'build'),
      );
    }
    const encodings =
      methods.length > 0 ? methods.map((method) => (method === 'brotli' ? 'br' : method)).sort() : undefined;
    return {
      path: artifact.path,
      type,
      size: artifact.bytes.length,
      integrity: integrityOf(artifact.bytes),
      immutable: immutable || undefined,
      encodings,
    };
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
