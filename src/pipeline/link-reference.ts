import { basename, dirname, posix, resolve } from 'node:path';
import { LINKED_FOLDER } from '../bundles/plan.js';
import { servedUrl } from '../bundles/served.js';
import type { FilterUse } from '../config/filter.js';
import type { Origin } from '../hunks/hunk.js';
import { isRelative, splitUrl } from '../languages/css/references.js';
import type { Location } from '../support/errors.js';
import { decodePath, encodePath, isInside, nameFrom } from '../support/paths.js';
import { joinUrl, withoutCredentials } from '../support/urls.js';
import type { StepContext } from './step-context.js';

/** Where a stylesheet's reference points on disk. One from the site's root counts if it lies under `url`. */
export function pathOfReference(url: string, { path }: Origin, { job }: StepContext): string | undefined {
  const target = decodePath(splitUrl(url)[0]).replaceAll('\\', '/');
  if (!path || target.includes('\0')) return undefined;
  if (isRelative(url)) return resolve(dirname(path), target);
  const prefix = joinUrl(job.settings.url, '');
  return /^\/(?!\/)/.test(prefix) && target.startsWith(prefix)
    ? resolve(job.settings.directory, `./${target.slice(prefix.length)}`)
    : undefined;
}

/** A reference in a downloaded stylesheet, made absolute. */
export function remoteReference(url: string, base: string): string {
  return /^(#|%23|$|[a-z][a-z\d+.-]*:)/i.test(url) || !URL.canParse(url, base)
    ? url
    : withoutCredentials(new URL(url, base).href);
}

/** Whether a referenced file can be used. If not, says why, unless the reference was written for the output's folder. */
export function checkReference(url: string, path: string, where: () => Location, context: StepContext): boolean {
  const { settings, output } = context.job;
  if (context.exists(path)) {
    if (context.mayPublish(path)) return true;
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
    if (!linkedAlready && !context.exists(fromOutput)) {
      context.warn(
        `${url} does not exist, so the reference is left as it is`,
        where(),
        `Looked for ${context.nameOf(path)}.`,
      );
    }
  }
  return false;
}

/** What a reference must become for the output to load the same file. */
export function linkReference(
  url: string,
  origin: Origin,
  where: () => Location,
  filters: readonly FilterUse[],
  context: StepContext,
): string {
  if (origin.url) return remoteReference(url, origin.url);
  const { directory } = context.job.settings;
  const path = pathOfReference(url, origin, context);
  const suffix = splitUrl(url)[1];
  if (filters.length > 0 && !/^(data:|#)/i.test(url)) {
    const file = path && context.mayPublish(path) ? path : undefined;
    const item = path && isRelative(url) ? nameFrom(directory, path) : undefined;
    for (const filter of filters) {
      const replacement = filter.relink?.({ url, file, item, suffix }, context);
      if (replacement !== undefined) return replacement;
    }
  }
  return path && isRelative(url) && checkReference(url, path, where, context)
    ? publishedUrl(path, context) + suffix
    : url;
}

function publishedUrl(path: string, context: StepContext): string {
  const { settings, output, folder } = context.job;
  const fromOutput = (name: string): string => {
    const up = posix
      .dirname(output)
      .split('/')
      .filter((segment) => segment !== '.');
    const down = name.split('/');
    while (down.length > 1 && up[0] === down[0]) {
      up.shift();
      down.shift();
    }
    const relative = encodePath([...up.map(() => '..'), ...down].join('/'));
    return isRelative(relative) ? relative : `./${relative}`;
  };
  // A file that the server does not serve, such as a package's font, is copied whatever the setting.
  const served = settings.copyLinked ? undefined : servedUrl(path, settings);
  if (served) return isInside(settings.directory, path) ? fromOutput(nameFrom(settings.directory, path)) : served;
  const hash = context.recorder.notePath('file', path);
  const name = `${folder}${LINKED_FOLDER}/${basename(path).replace(/(\.[^.]+)?$/, (extension) => `.${hash.slice(0, 8)}${extension}`)}`;
  context.effects.emitted.push({ role: 'linked', output: name, copy: { name: context.nameOf(path), hash } });
  return fromOutput(name);
}
