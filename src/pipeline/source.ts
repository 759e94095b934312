// The steps that any file takes, whether a bundle or a script named it.

import { posix } from 'node:path';
import type { FilterUse } from '../config/filter.js';
import { trailingMapComment } from '../hunks/edits.js';
import { FileHunk, type Hunk } from '../hunks/hunk.js';
import { digestOf } from '../support/digest.js';
import { isCode } from '../support/paths.js';
import type { Job } from './job.js';
import { runStep } from './step.js';

export function openFile(
  job: Job,
  { name, path }: { name: string; path: string },
  encoding?: string,
  type?: string,
): Hunk {
  return new FileHunk(path, { name, encoding, type, ...job.recorder.open(path, name) });
}

/** Gives a script or a stylesheet the source map that it names as its own. */
export async function withVendorMap(job: Job, hunk: Hunk, encoding: string | undefined): Promise<Hunk> {
  if (!job.settings.sourceMaps || !isCode(hunk.type) || !trailingMapComment(hunk.text)) return hunk;
  const step = await runStep(job, hunk, {
    label: 'own map',
    key: `own map ${job.servingKey}`,
    encoding,
    async run(context) {
      const map = (await import('./vendor-map.js')).vendorMapOf(hunk, context);
      return map ? { content: hunk.text, map } : {};
    },
  });
  return step.hunk;
}

/** Inlines a stylesheet's imports, and makes its references hold from the output's folder. */
export async function link(job: Job, hunk: Hunk, filters: readonly FilterUse[], encoding?: string): Promise<Hunk> {
  const linkers = filters.filter(({ relink, reachesImports }) => relink || reachesImports);
  const place = [posix.dirname(job.output), job.folder, job.servingKey, job.aliasKey];
  const step = await runStep(job, hunk, {
    label: 'link',
    isWellFormed: true,
    key: digestOf(['link', place, linkers.map(({ key }) => key)]),
    encoding,
    run: async (context) => (await import('./link.js')).linkStylesheet(context, linkers),
  });
  return step.hunk;
}
