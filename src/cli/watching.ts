// What `watch` and `dev` share: the flags of live reload, and the signals that end them.

import type { Project } from '../environment/project.js';
import { select } from '../environment/selection.js';
import type { LiveOptions, LiveServer } from '../integrations/live/server.js';
import { liveTag } from '../page/tags.js';
import { DefinitionError } from '../support/errors.js';

export interface WatchFlags {
  reload?: true | string[];
  reloadHost?: string;
  reloadPort?: string;
  reloadUrl?: string;
  reloadOrigin?: string[];
  poll?: boolean;
  manifest?: string;
  debug?: boolean;
  production?: boolean;
  offline?: boolean;
}

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** How long a build that is under way may hold up the end. Ending sooner is safe, as it is after a kill. */
export const GRACE_MS = 3000;

/** A mistake in the config can be mended while watching; one in the command line cannot. */
export async function checkNames(project: Project, names: string[]): Promise<void> {
  const definitions = await project.definitions().catch(() => undefined);
  if (definitions) select(definitions, names);
}

/** Resolves at the first signal. The process then ends after `graceMs` at the latest, or when that signal comes again. */
export function untilSignalled(graceMs?: number): Promise<void> {
  return new Promise((resolve) => {
    for (const signal of SIGNALS) {
      process.once(signal, () => {
        if (graceMs !== undefined) setTimeout(() => process.exit(0), graceMs).unref();
        resolve();
      });
    }
  });
}

export async function startLive(root: string, flags: WatchFlags, command: LiveOptions['command']): Promise<LiveServer> {
  const { reload, reloadHost: host, reloadPort, reloadUrl, reloadOrigin: origins } = flags;
  const port = reloadPort === undefined ? undefined : portOf(reloadPort);
  const url = reloadUrl === undefined ? undefined : baseUrlOf(reloadUrl);
  const { serveLive } = await import('../integrations/live/server.js');
  return serveLive(root, { command, host, port, url, origins, globs: Array.isArray(reload) ? reload : [] });
}

function portOf(text: string): number {
  if (/^\d+$/.test(text) && Number(text) < 65_536) return Number(text);
  throw new DefinitionError({
    message: `--reload-port takes a port, not "${text}"`,
    cure: 'For example: --reload-port 35729',
  });
}

function baseUrlOf(text: string): string {
  const url = /^https?:\/\//i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
  if (url && !url.search && !url.hash && !url.username)
    return url.origin + url.pathname.replace(/\/?(assets-live\.js)?$/, '/');
  throw new DefinitionError({
    message: `--reload-url takes a full URL with no query, not "${text}"`,
    cure: 'For example: --reload-url https://shop.test/live',
  });
}

export function addressOf({ siteUrl, script }: LiveServer): string {
  return siteUrl ? `The site is at ${siteUrl}` : `Live reload: ${liveTag(script, undefined)}`;
}

export const WATCHING = 'Watching for changes. Press Ctrl+C to stop.';
