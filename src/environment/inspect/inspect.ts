import type { ManifestFile } from '../../page/manifest.js';
import type { Names } from '../../registry/deps-registry.js';
import { gzipSizeOf } from '../building/budget.js';
import type { BundleOutcome } from '../building/report.js';
import { run } from '../building/run.js';
import { type ImageSavings, imageSavingsOf } from '../image-savings.js';
import type { Project } from '../project.js';
import type { BuildResult, BundleResult } from '../results.js';
import { select } from '../selection.js';
import type { Session, SessionOptions } from '../session.js';
import { type Duplicate, duplicatesOf } from './duplicates.js';
import { type InspectedSource, sourcesOf } from './sources.js';

interface InspectedFile {
  url: string;
  type: string;
  size: number | null;
  gzipSize: number | null;
}

export interface InspectedBundle {
  name: string;
  status: BundleResult['status'];
  reason: string | null;
  requires: string[];
  size: number;
  gzipSize: number;
  files: InspectedFile[];
  /** Chunks and workers. Those that are preloaded count in the sizes above. */
  chunks: (InspectedFile & { preload: boolean })[];
  /** With the `images` setting. */
  images?: ImageSavings;
  sources: InspectedSource[];
}

export interface Inspection {
  bundles: InspectedBundle[];
  /** The externals and packages among the requirements. */
  others: { name: string; kind: string; requires: string[] }[];
  duplicates: Duplicate[];
}

/** What a build would publish now. Stale bundles are made in memory for their sizes; nothing is written. */
export async function inspect(
  project: Project,
  names: Names,
  options: Pick<SessionOptions, 'debug' | 'offline'>,
): Promise<{ inspection: Inspection; result: BuildResult }> {
  const done = await run(project, { ...options, mode: 'dry-run', names });
  const { outcomes, result, session } = done;
  const bundles = await Promise.all(
    outcomes.map((outcome, index) => inspectBundle(outcome, result.bundles[index] as BundleResult, session)),
  );
  const unbuilt = select(session.definitions, names).filter(({ kind }) => kind !== 'bundle');
  const others = unbuilt.map(({ name, kind, deps }) => ({ name, kind, requires: [...deps] }));
  return { inspection: { bundles, others, duplicates: duplicatesOf(done, names) }, result };
}

async function inspectBundle(outcome: BundleOutcome, result: BundleResult, session: Session): Promise<InspectedBundle> {
  const staged = outcome.targets.flatMap((target) => target.staged);
  const measured = async ({ url, type, path, size }: ManifestFile): Promise<InspectedFile> => ({
    url,
    type,
    size: size ?? null,
    gzipSize: path ? await gzipSizeOf(path, session, staged) : null,
  });
  const files = await Promise.all(result.files.map(measured));
  const linked = outcome.entry?.linked?.filter(({ type }) => type === 'js') ?? [];
  const chunks = await Promise.all(
    linked.map(async (file) => ({ ...(await measured(file)), preload: file.preload === true })),
  );
  const loaded = [...files, ...chunks.filter(({ preload }) => preload)];
  const total = (key: 'size' | 'gzipSize'): number => loaded.reduce((sum, file) => sum + (file[key] ?? 0), 0);
  return {
    name: result.name,
    status: result.status,
    reason: result.reason ?? null,
    requires: [...outcome.plan.declared.deps],
    size: total('size'),
    gzipSize: total('gzipSize'),
    files,
    chunks,
    ...(session.definitions.settings.images && { images: imageSavingsOf([outcome.entry]) }),
    sources: sourcesOf(outcome, session.snapshot),
  };
}
