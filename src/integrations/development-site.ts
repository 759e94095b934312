import { existsSync } from 'node:fs';
import type { Settings } from '../config/definitions.js';
import { type Run, run } from '../environment/building/run.js';
import type { Environment } from '../environment/environment.js';
import type { BuildResult } from '../environment/results.js';
import { errorsOf, warningsOf } from '../environment/results.js';
import { hotScriptOf } from '../output/live-file.js';
import { AssetError, formatProblem } from '../support/errors.js';
import { typeOf } from '../support/paths.js';
import { listedSourcesOf, referencedBy } from './referenced.js';
import { findServable, manifestSite, pathnameOf, type Servable, type Site, servablesOf } from './site.js';

/**
 * Builds what is stale before each answer. A build that is under way may have read the files before the edit that
 * prompted a request, so requests do not join it; they all share the one that follows.
 */
export function developmentSite(
  { project }: Environment,
  base: string | undefined,
  onBuild: (result: BuildResult) => void,
): () => Promise<Site> {
  let last: Promise<unknown> = Promise.resolve();
  let next: Promise<Site> | undefined;
  let settings: Settings | undefined;
  let hotSite: (() => Site) | undefined;

  return () => {
    next ??= last.then(async () => {
      next = undefined;
      // Checking the config once more for this would double the cost of a request.
      settings ??= (await project.inTurn(() => project.definitions())).settings;
      const liveScript = hotScriptOf(settings);
      if (liveScript && settings.manifest && existsSync(settings.manifest)) {
        hotSite ??= manifestSite(settings.manifest, base);
        return { ...hotSite(), liveScript };
      }
      const done = await run(project, { mode: 'build' });
      settings = done.session.definitions.settings;
      onBuild(done.result);
      if (!done.result.ok) throw new AssetError(errorsOf(done.result));
      return siteOf(done, base);
    });
    last = next.catch(() => {});
    return next;
  };
}

/** Those of the config come with every build, and are printed once. */
export function warningPrinter(): (result: BuildResult) => void {
  let told: ReadonlySet<string> = new Set();
  return (result) => {
    const warnings = new Set(warningsOf(result).map(formatProblem));
    for (const warning of warnings) if (!told.has(warning)) console.warn(`assetwright: warning: ${warning}`);
    told = warnings;
  };
}

function siteOf({ manifest, outcomes, session }: Run, base: string | undefined): Site {
  const servables = servablesOf(manifest, session.definitions.settings.outputDirectory, base);
  const listed = listedSourcesOf(outcomes.map(({ plan }) => plan));
  for (const { url, path } of listed) servables.set(pathnameOf(url), { path });
  let referenced: Map<string, Servable> | undefined;
  return {
    manifest,
    find(pathname) {
      const known = findServable(servables, pathname);
      // Only a request that looks like a file's is worth reading the stylesheets for.
      if (known || typeOf(pathname) === '') return known;
      referenced ??= referencedBy(listed, session);
      return referenced.get(pathname);
    },
  };
}
