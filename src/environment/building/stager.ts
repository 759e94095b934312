// Stages a target's files: what its filters made, and what is only copied.

import { posix, resolve } from 'node:path';
import type { FileSource } from '../../bundles/plan.js';
import { type Target, VERSION } from '../../bundles/plan.js';
import { logicalNameOf } from '../../bundles/served.js';
import type { Recorder } from '../../cache/recorder.js';
import type { Artifact } from '../../output/artifacts.js';
import { isCompressible } from '../../output/compressible.js';
import { type Staged, stage } from '../../output/staging.js';
import { belongsToFolder } from '../../pipeline/boundary.js';
import type { Emitted, Inside } from '../../pipeline/job.js';
import { everyOf, limiter } from '../../support/concurrency.js';
import { digestOfFolder, integrityOf } from '../../support/digest.js';
import { AssetError, changedDuringBuild, type Problem } from '../../support/errors.js';
import { typeOf } from '../../support/paths.js';
import type { Session } from '../session.js';
import type { OutputFile, TargetRecord } from './target-record.js';

type SessionParts = Pick<Session, 'definitions' | 'options' | 'snapshot' | 'store'>;

export interface Making {
  recorder: Recorder;
  readCache: boolean;
  previous: TargetRecord | undefined;
  /** Filled as the work goes on, so that a failure still leaves its warnings, and its files to discard. */
  outcome: { staged: Staged[]; warnings: Problem[] };
}

export type Published = { role: Emitted['role']; file: OutputFile; inside?: Inside };

export class Stager {
  constructor(
    private readonly target: Target,
    private readonly session: SessionParts,
    private readonly making: Making,
  ) {}

  /** Each file is a copy. The manifest gets the folder, and the files that get tags. */
  async folder(tagged: readonly string[]): Promise<Published[]> {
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
      const file = await this.copy({ name, hash: hashes.get(item) ?? '' }, `${path}/${item}`, target.output, packable);
      files.set(item, { ...file, source: undefined, module: item.endsWith('.mjs') || undefined });
    };
    await everyOf(sources.map((source) => inTurn(() => copy(source))));
    const encodings = [...files.values()].find((file) => file.encodings)?.encodings;
    return [
      { role: 'linked', file: { path, type: 'folder', immutable: true, encodings } },
      ...tagged.map((item): Published => ({ role: 'tag', file: files.get(item) as OutputFile })),
    ];
  }

  async copy(
    { name, hash }: { name: string; hash: string },
    output: string,
    series?: string,
    packable = true,
  ): Promise<OutputFile> {
    const { settings } = this.session.definitions;
    const path = resolve(settings.root, name);
    const content = this.making.recorder.read(path);
    if (content.hash !== hash) throw changedDuringBuild(name);
    const file = await this.artifact({ path: posix.normalize(output), ...content, series }, true, packable);
    return { ...file, source: logicalNameOf(path, settings) };
  }

  async artifact(artifact: Artifact, immutable: boolean, packable = true): Promise<OutputFile> {
    const { definitions, snapshot, options, store } = this.session;
    const type = typeOf(artifact.path);
    const methods = packable && isCompressible(type) && !this.target.standIn ? definitions.settings.compress : [];
    const pack = async (method: (typeof methods)[number]): Promise<Artifact> =>
      (await import('../../output/compress.js')).compress(artifact, method, store);
    // With nothing to wait for, the bytes are let go at once. A stylesheet's photos would else all be in memory together.
    const packed = methods.length > 0 ? await everyOf(methods.map(pack)) : [];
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
}
