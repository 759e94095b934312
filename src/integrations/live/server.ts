// Serves live reload beside any back end, and with it the `html` site and Vite's modules.

import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Settings } from '../../config/definitions.js';
import type { Cycle } from '../../environment/watch/watch.js';
import { HOT_FOLDER } from '../../filters/modules/hot-stub.js';
import type { LiveFile } from '../../output/live-file.js';
import { digestOf } from '../../support/digest.js';
import { AssetError, codeOf } from '../../support/errors.js';
import type { HotModules } from '../hot/hot-modules.js';
import { Announcement } from './announcement.js';
import { EVENTS_NAME, LiveChannel, type ReloadOptions, SCRIPT_NAME } from './channel.js';
import { basePathOf, servePage } from './pages.js';

export interface LiveOptions extends Omit<ReloadOptions, 'development'> {
  command: LiveFile['command'];
  host?: string;
  port?: number;
  /** Where browsers reach it, with a closing slash, if not where it listens. */
  url?: string;
}

/** A project always gets the same one of these, so that open pages find it again after a restart. */
const PORTS = { first: 21_000, count: 2000 };

const usualPortOf = (root: string): number =>
  PORTS.first + (Number.parseInt(digestOf(root).slice(0, 6), 16) % PORTS.count);

/** As a URL writes it. */
function hostnameOf(host: string): string {
  if (host === '0.0.0.0' || host === '::') return 'localhost';
  return host.includes(':') ? `[${host}]` : host;
}

export async function serveLive(root: string, options: LiveOptions): Promise<LiveServer> {
  const { host = '127.0.0.1', port } = options;
  const server = createServer();
  const listen = (on: number): Promise<unknown> => once(server.listen(on, host), 'listening');
  try {
    if (port !== undefined) await listen(port);
    else await listen(usualPortOf(root)).catch(() => listen(0));
  } catch (error) {
    throw new AssetError({
      message: `live reload cannot listen on ${host}${port ? `:${port}` : ''} (${codeOf(error)})`,
      cure: 'Choose another --reload-port or --reload-host.',
    });
  }
  const name = hostnameOf(host);
  const url = options.url ?? `http://${name}:${(server.address() as AddressInfo).port}/`;
  return new LiveServer(server, url, { ...options, origins: [...(options.origins ?? []), name, url] });
}

export class LiveServer {
  readonly script: string;
  hot: HotModules | undefined;
  readonly #channel: LiveChannel;
  readonly #announcement: Announcement;
  /** The path of `url`. */
  readonly #base: string;
  readonly #firstBuild: Promise<void>;
  #onFirstBuild = (): void => {};
  #site: Settings | undefined;

  constructor(
    private readonly server: Server,
    readonly url: string,
    options: LiveOptions,
  ) {
    this.script = url + SCRIPT_NAME;
    this.#base = new URL(url).pathname;
    this.#channel = new LiveChannel({ ...options, development: options.command !== 'watch' }, true);
    this.#announcement = new Announcement(this.script, options.command);
    this.#firstBuild = new Promise((resolve) => {
      this.#onFirstBuild = resolve;
    });
    server.on('request', (request, response) => this.#answer(request, response).catch(() => response.destroy()));
    server.on('upgrade', (request, socket, head) => this.#upgrade(request, socket, head));
  }

  /** The address of the `html` site, if it is served. */
  get siteUrl(): string | undefined {
    return this.#site && new URL(basePathOf(this.#site), this.url).href;
  }

  readonly update = (cycle: Cycle): void => {
    const settings = cycle.session?.definitions.settings;
    if (settings?.development) this.#site = settings.html ? settings : undefined;
    this.hot?.update(cycle);
    this.updateHot();
    this.#channel.update(cycle);
    this.#onFirstBuild();
    this.#announcement.update(cycle);
  };

  readonly updateHot = (): void => {
    if (this.hot) this.#channel.updateHot(this.hot);
  };

  close(): void {
    this.#announcement.close();
    this.server.closeAllConnections();
    this.server.close();
  }

  /** A proxy may pass the path of `url` on, or take it off. */
  #pathOf({ url = '/' }: IncomingMessage): string {
    return url.slice(url.startsWith(this.#base) ? this.#base.length : 1);
  }

  async #answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    await this.#firstBuild;
    const path = this.#pathOf(request);
    const [name = ''] = path.split('?');
    const isAllowed = name !== SCRIPT_NAME && name !== EVENTS_NAME && this.#channel.allows(request);
    if (isAllowed && this.hot && name.startsWith(HOT_FOLDER))
      await this.hot.answer(this.#base + path, request, response);
    else if (isAllowed && this.#site) await servePage(this.#site, request, response);
    else this.#channel.answer(name, request, response);
  }

  #upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    socket.on('error', () => socket.destroy());
    if (this.hot && this.#channel.allows(request))
      this.hot.upgrade(this.#base + this.#pathOf(request), request, socket, head);
    else socket.end('HTTP/1.1 403 Forbidden\r\nConnection: close\r\n\r\n');
  }
}
