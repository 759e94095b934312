import { dirname, resolve } from 'node:path';
import { servedUrl } from '../bundles/served.js';
import type { Environment } from '../environment/environment.js';
import { errorsOf } from '../environment/results.js';
import { type Run, run } from '../environment/run.js';
import { FileHunk } from '../hunks/hunk.js';
import { AssetError } from '../support/errors.js';
import { decodePath, typeOf } from '../support/paths.js';
import { findServable, pathnameOf, type Servable, type Site, servablesOf } from './site.js';

/**
 * Builds what is stale before each answer. A build that is under way may have read the files before the edit that
 * prompted a request, so requests do not join it; they all share the one that follows.
 */
export function developmentSite({ project }: Environment): () => Promise<Site> {
  let last: Promise<unknown> = Promise.resolve();
  let next: Promise<Site> | undefined;
  return () => {
    next ??= last.then(async () => {
      next = undefined;
      const done = await run(project, { mode: 'build' });
      if (!done.result.ok) throw new AssetError(errorsOf(done.result));
      return siteOf(done);
    });
    last = next.catch(() => {});
    return next;
  };
}

function siteOf(done: Run): Site {
  const { manifest, outcomes, session } = done;
  const servables = servablesOf(manifest, session.definitions.settings.outputDirectory);
  const listed = outcomes
    .flatMap(({ plan }) => plan.entries)
    .flatMap((entry) => (entry.kind === 'listed' && entry.path ? [{ url: entry.url, path: entry.path }] : []));
  for (const { url, path } of listed) servables.set(pathnameOf(url), { path });
  let referenced: Promise<Map<string, Servable>> | undefined;
  return {
    manifest,
    async find(pathname) {
      // Only a request that looks like a file's is worth reading the stylesheets for.
      const known = findServable(servables, pathname);
      if (known || typeOf(pathname) === '') return known;
      referenced ??= referencedBy(
        listed.map(({ path }) => path),
        done,
      );
      return (await referenced).get(pathname);
    },
  };
}

/** A stylesheet that is listed as a source needs its imports, fonts and pictures too: those that a build would publish. */
async function referencedBy(
  sources: readonly string[],
  { session: { definitions, snapshot } }: Run,
): Promise<Map<string, Servable>> {
  const { settings } = definitions;
  const found = new Map<string, Servable>();
  const sheets = new Set(sources.filter((path) => typeOf(path) === 'css'));
  if (sheets.size === 0) return found;
  const [{ readStylesheet }, { isRelative, referencesOf, splitUrl }, { mayPublish }] = await Promise.all([
    import('../languages/css/stylesheet.js'),
    import('../languages/css/references.js'),
    import('../pipeline/boundary.js'),
  ]);
  for (const source of sheets) {
    const sheet = readStylesheet(new FileHunk(source, { encoding: 'windows-1252' }).text, source);
    const imports = sheet.lead.filter((part) => 'url' in part);
    for (const reference of [...imports, ...referencesOf(sheet)].filter(({ url }) => isRelative(url))) {
      const path = resolve(dirname(source), decodePath(splitUrl(reference.url)[0]));
      const url = servedUrl(path, settings);
      if (!url || !snapshot.stat(path)?.isFile() || !mayPublish(path, source, settings)) continue;
      found.set(pathnameOf(url), { path });
      if (imports.some((rule) => rule === reference)) sheets.add(path);
    }
  }
  return found;
}
