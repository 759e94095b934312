// Finds the file that a URL in a stylesheet names, and the URL that the output needs for it.

import { lstatSync } from 'node:fs';
import { basename, dirname, posix, resolve } from 'node:path';
import { LINKED_FOLDER } from '../bundles/plan.js';
import { logicalNameOf, namesakesOf, servedPathOf, servedUrl } from '../bundles/served.js';
import type { FilterUse } from '../config/filter.js';
import type { Origin } from '../hunks/hunk.js';
import type { Reference } from '../languages/css/references.js';
import type { Location } from '../support/errors.js';
import { decodePath, encodePath, isInside, nameFrom, realPathOf, statOf, typeOf } from '../support/paths.js';
import { isRelative, joinUrl, relativeUrl, splitUrl, withoutCredentials } from '../support/urls.js';
import { emitCopy, nameInSite } from './copies.js';
import { packageCandidates } from './import-folders.js';
import type { Job } from './job.js';
import type { StepContext } from './step-context.js';

/**
 * The file that a stylesheet's reference names, found as the site would serve it: beside the stylesheet, or under the
 * same name in another load path. One from the site's root counts if it lies under `url`. If there is none, where it should be.
 */
function pathOfReference(url: string, { path }: Origin, { job, exists }: StepContext): string | undefined {
  const target = decodePath(splitUrl(url)[0]).replaceAll('\\', '/');
  if (!path || target.includes('\0')) return undefined;
  const prefix = joinUrl(job.settings.url, '');
  const fromRoot = /^\/(?!\/)/.test(prefix) && target.startsWith(prefix);
  if (!isRelative(url) && !fromRoot) return undefined;
  const direct = fromRoot
    ? resolve(job.settings.html?.folder ?? job.settings.directory, `./${target.slice(prefix.length)}`)
    : resolve(dirname(path), target);
  if (exists(direct)) return direct;
  const asServed = fromRoot ? undefined : servedPathOf(target, path, job.settings);
  const unfound = servedUrl(direct, job.settings) === undefined ? (asServed ?? direct) : direct;
  const served = asServed ? [asServed, ...namesakesOf(asServed, job.settings)] : [];
  return [...namesakesOf(direct, job.settings), ...served].find(exists) ?? unfound;
}

/** As `pathOfReference`, for an `@import`, which may also name a package's stylesheet. */
export function pathOfImport(url: string, origin: Origin, context: StepContext): string | undefined {
  const path = pathOfReference(url, origin, context);
  if ((path && context.exists(path)) || !origin.path || !(isRelative(url) || /^(npm|pkg):/.test(url))) return path;
  for (const candidate of packageCandidates(decodePath(splitUrl(url)[0]), origin.path, ['style'], context)) {
    const found = [candidate, `${candidate}.css`].find((each) => typeOf(each) === 'css' && context.exists(each));
    if (found) return found;
  }
  const withEnding = context.job.aliases && path && `${path}.css`;
  return withEnding && context.exists(withEnding) ? withEnding : path;
}

/** As `pathOfReference`, for a `url()`, which may also name a package's file. */
function pathOfUrl(url: string, origin: Origin, context: StepContext): string | undefined {
  const path = pathOfReference(url, origin, context);
  if ((path && context.exists(path)) || !origin.path || !isRelative(url) || !url.includes('/')) return path;
  return [...packageCandidates(decodePath(splitUrl(url)[0]), origin.path, [], context)].find(context.exists) ?? path;
}

/** A reference in a downloaded stylesheet, made absolute. */
export function remoteReference(url: string, base: string): string {
  return /^(#|%23|$|[a-z][a-z\d+.-]*:)/i.test(url) || !URL.canParse(url, base)
    ? url
    : withoutCredentials(new URL(url, base).href);
}

/** Whether a referenced file can be copied or inlined. If not, says why, unless the reference was written for the output's folder. */
export function checkReference(url: string, path: string, where: () => Location, context: StepContext): boolean {
  const { settings, output } = context.job;
  if (context.exists(path)) {
    if (context.mayPublish(path)) return true;
    if (isMirrored(path, context)) return false;
    context.warn(
      `${url} is outside the source folders and packages, so it is not published`,
      where(),
      'Move it, or add its folder to loadPath.',
    );
  } else if (isRelative(url)) {
    // It may be an output that is yet to be written, which the build refuses to read.
    context.dependsOn(path);
    const fromOutput = resolve(
      settings.directory,
      posix.dirname(output.replaceAll('\0', '_')),
      decodePath(splitUrl(url)[0]),
    );
    const linkedAlready = context.recorder.snapshot.isOwn(fromOutput, false) && url.includes(`${LINKED_FOLDER}/`);
    if (!linkedAlready && !context.exists(fromOutput))
      context.warn(
        `${url} does not exist, so the reference is left as it is`,
        where(),
        url === 'tailwindcss'
          ? "Install tailwindcss and @tailwindcss/postcss, and add the filter { name: 'postcss', plugins: ['@tailwindcss/postcss'] }."
          : `Looked for ${context.nameOf(path)}.`,
      );
  }
  return false;
}

/** Whether a served file is a link to its namesake elsewhere, as in a folder that `collectstatic --link` has filled. */
export function isMirrored(path: string, { job: { settings }, path: source = '' }: StepContext): boolean {
  const isMirror = (each: string): boolean =>
    statOf(each, lstatSync)?.isSymbolicLink() === true && basename(realPathOf(each)) === basename(each);
  return servedUrl(path, settings) !== undefined && isMirror(path) && isMirror(source);
}

/** What a reference must become for the output to load the same file. */
export function linkReference(
  { url, inVariable }: Reference,
  origin: Origin,
  where: () => Location,
  filters: readonly FilterUse[],
  context: StepContext,
): string {
  if (origin.url) return remoteReference(url, origin.url);
  const { settings } = context.job;
  const path = pathOfUrl(url, origin, context);
  const suffix = splitUrl(url)[1];
  const isLocal = path && (isRelative(url) || (settings.linksRootUrls && context.mayPublish(path)));
  const local = isLocal ? path : undefined;
  // The browser resolves a URL in a custom property from the stylesheet that uses it, which may lie anywhere.
  const absolute = inVariable && /^(\/|https?:)/.test(joinUrl(settings.url, ''));
  if (filters.length > 0 && !/^(data:|#)/i.test(url)) {
    const file = path && context.mayPublish(path) ? path : undefined;
    const item = local && (logicalNameOf(local, settings) ?? nameFrom(settings.directory, local));
    const missing = local && !context.exists(local) ? rebasedUrl(local, context.job, absolute) : undefined;
    for (const filter of filters) {
      const replacement = filter.relink?.({ url, file, item, suffix, missing }, context);
      if (replacement !== undefined) return replacement;
    }
  }
  if (!local) return url;
  const own = nameInSite(local, where, context);
  if (own !== undefined) return urlOfOutput(own, context.job, absolute) + suffix;
  const copyable = checkReference(url, local, where, context);
  // A file that the server does not serve, such as a package's font, is copied whatever the setting.
  const prefersCopy = copyable && settings.copyLinked;
  const served = context.exists(local) && !prefersCopy ? rebasedUrl(local, context.job, absolute) : undefined;
  if (served !== undefined) return served + suffix;
  return copyable ? urlOfOutput(emitCopy(local, context), context.job, absolute) + suffix : url;
}

/** The URL of a served file, as the output must name it. */
export function rebasedUrl(path: string, job: Job, absolute = false): string | undefined {
  const { directory, url } = job.settings;
  const served = servedUrl(path, job.settings);
  const name = nameFrom(directory, path);
  return served === joinUrl(url, encodePath(name)) && isInside(directory, path)
    ? urlOfOutput(name, job, absolute)
    : served;
}

function urlOfOutput(name: string, { settings, output }: Job, absolute: boolean | undefined): string {
  return absolute ? joinUrl(settings.url, encodePath(name)) : relativeUrl(output, name);
}
