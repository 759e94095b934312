import { once } from 'node:events';
import { existsSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { dirname } from 'node:path';
import type { Settings } from '../../config/definitions.js';
import type { Cycle } from '../../environment/watch/watch.js';
import { backUp } from '../../output/backup.js';
import { liveFileOf, readLiveFile } from '../../output/live-file.js';
import { digestOf } from '../../support/digest.js';
import { AssetError, codeOf } from '../../support/errors.js';
import { writeWhole } from '../../support/scratch.js';
import type { ReloadOptions } from './channel.js';
import { EVENTS_NAME, LiveChannel, SCRIPT_NAME } from './channel.js';
import { basePathOf, servePage } from './pages.js';

export interface LiveServer {
  script: string;
  /** The address of the `html` site, if it is served. */
  siteUrl(): string | undefined;
  update(cycle: Cycle): void;
  close(): void;
}

/** A project always gets the same one of these, so that open pages find it again after a restart. */
const PORTS = { first: 21_000, count: 2000 };

/** Serves live reload beside any back end, and names its script in a file beside the manifest for as long as it runs. */
export async function serveLive(
  root: string,
  { host = '127.0.0.1', port, ...options }: ReloadOptions & { host?: string; port?: number },
): Promise<LiveServer> {
  const name = /^(0\.0\.0\.0|::)$/.test(host) ? 'localhost' : host.includes(':') ? `[${host}]` : host;
  const channel = new LiveChannel({ ...options, origins: [...(options.origins ?? []), name] }, true);
  let site: Settings | undefined;
  let ready = (): void => {};
  const firstBuild = new Promise<void>((resolve) => {
    ready = resolve;
  });
  const server = createServer((request, response) => {
    const answer = async (): Promise<void> => {
      const asked = (request.url ?? '').slice(1).split('?')[0] ?? '';
      const isPage = asked !== SCRIPT_NAME && asked !== EVENTS_NAME && channel.allows(request);
      if (site && isPage) await servePage(site, request, response);
      else channel.answer(asked, request, response);
    };
    firstBuild.then(answer).catch(() => response.destroy());
  });
  const listen = (on: number): Promise<unknown> => once(server.listen(on, host), 'listening');
  try {
    await (port === undefined
      ? listen(PORTS.first + (Number.parseInt(digestOf(root).slice(0, 6), 16) % PORTS.count)).catch(() => listen(0))
      : listen(port));
  } catch (error) {
    throw new AssetError({
      message: `live reload cannot listen on ${host}${port ? `:${port}` : ''} (${codeOf(error)})`,
      cure: 'Choose another --reload-port or --reload-host.',
    });
  }
  const script = `http://${name}:${(server.address() as AddressInfo).port}/${SCRIPT_NAME}`;
  let file: string | undefined;
  const withdraw = (): void => {
    if (file && readLiveFile(file)?.script === script) rmSync(file, { force: true });
  };
  process.on('exit', withdraw);
  const content = `${JSON.stringify({ script })}\n`;
  // Another watch may have taken the file over. It is not fought for it, and removes it when it ends.
  const keeper = setInterval(() => {
    try {
      if (file && !existsSync(file) && existsSync(dirname(file))) writeWhole(file, content);
    } catch {
      // The next build writes it too, and reports why it cannot.
    }
  }, 250).unref();
  return {
    script,
    siteUrl: () => site && new URL(basePathOf(site), script).href,
    update(cycle) {
      const settings = cycle.session?.definitions.settings;
      if (settings && options.development) site = settings.html ? settings : undefined;
      channel.update(cycle);
      ready();
      const next = cycle.session ? liveFileOf(cycle.session.definitions.settings) : file;
      const known = next === file;
      if (!known) withdraw();
      file = next;
      if (!file || (known && existsSync(file))) return;
      if (readLiveFile(file)?.script === undefined) cycle.warn(backUp(file, root));
      writeWhole(file, content);
    },
    close() {
      clearInterval(keeper);
      withdraw();
      server.closeAllConnections();
      server.close();
    },
  };
}
