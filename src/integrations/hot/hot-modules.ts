// Keeps a Vite server running for each group of entries, behind the live server.

import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { prepareCacheFolder } from '../../cache/folder.js';
import type { Project } from '../../environment/project.js';
import { Session } from '../../environment/session.js';
import type { Cycle } from '../../environment/watch/watch.js';
import { HOT_FOLDER } from '../../filters/modules/hot-stub.js';
import { distinct, formatProblem, onlyNewProblems, type Problem } from '../../support/errors.js';
import { realPathOf } from '../../support/paths.js';
import { GroupServer } from './group-server.js';
import { type HotGroup, hotGroupsOf } from './groups.js';
import { problemsOfViteError } from './vite.js';
import type { Mount } from './vite-config.js';

export interface HotOptions {
  /** The live server's, with a closing slash. */
  url: string;
  bundles: readonly string[];
  poll: boolean;
  say: Mount['say'];
  warn(problems: readonly Problem[]): void;
  /** Gets each error once, when it appears. */
  fail(problems: readonly Problem[]): void;
  /** `errors` or `generation` has changed. */
  onState(): void;
  onFileChange(): void;
}

export class HotModules {
  /** Rises with each restart, after which open pages must be loaded again. */
  generation = 0;
  #toldErrors = new Set<string>();
  #startErrors: readonly Problem[] = [];
  readonly #newWarnings = onlyNewProblems();
  readonly #sockets: Server = createServer();
  #servers: GroupServer[] = [];
  #key: string | undefined;
  #session: Session | undefined;
  #started: Promise<void> = Promise.resolve();

  constructor(
    private readonly project: Project,
    private readonly options: HotOptions,
  ) {}

  get errors(): Problem[] {
    return distinct([...this.#startErrors, ...this.#servers.flatMap(({ failures }) => failures.all)]);
  }

  /** Resolves once the servers are up. Says whether there is any, unless the config has never been read. */
  async ready(): Promise<boolean | undefined> {
    await this.#started;
    return this.#session && this.#servers.length > 0;
  }

  /** Starts the servers anew if anything that they were set up from has changed. */
  update({ session, recorder }: Cycle): void {
    if (!session) return;
    this.#session = session;
    const groups = hotGroupsOf(session, this.options.bundles);
    const key = groups.map((group) => group.key).join();
    const isOutdated = ({ context }: GroupServer): boolean => !!recorder.snapshot.firstChange(context.recorder.reads);
    if (key !== this.#key || this.#servers.some(isOutdated)) this.#restart(groups, session);
    this.#key = key;
    for (const { context } of this.#servers) recorder.absorb(context.recorder.reads);
  }

  async answer(url: string, request: IncomingMessage, response: ServerResponse): Promise<void> {
    await this.#started;
    // Any site may load a classic script, and its request names no origin.
    const isClassic = request.headers['sec-fetch-mode'] === 'no-cors' && request.headers['sec-fetch-dest'] === 'script';
    response.setHeader('Access-Control-Allow-Origin', '*');
    response.setHeader('Cross-Origin-Resource-Policy', 'cross-origin');
    if (!isClassic) {
      for (const server of this.#servers) if (await server.answer(url, request, response)) return;
    }
    response.writeHead(403, { 'Content-Type': 'text/plain' }).end('Only what the entries import is served.\n');
  }

  upgrade(url: string, request: IncomingMessage, socket: Duplex, head: Buffer): void {
    request.url = url;
    this.#sockets.emit('upgrade', request, socket, head);
    // Vite answers at once if the request is for it, and otherwise leaves it open.
    if (!(socket as Duplex & { bytesWritten?: number }).bytesWritten) socket.destroy();
  }

  async close(): Promise<void> {
    await this.#started;
    await Promise.allSettled(this.#servers.map((server) => server.close()));
  }

  #restart(groups: readonly HotGroup[], session: Session): void {
    const old = this.#servers;
    const servers = groups.map((group, index) => this.#serverOf(group, index, session));
    this.#servers = servers;
    this.generation++;
    this.#startErrors = [];
    this.#started = this.#started.then(async () => {
      await Promise.allSettled(old.map((server) => server.close()));
      try {
        const { cache } = session.definitions.settings;
        if (cache && servers.length > 0) prepareCacheFolder(cache.folder);
        for (const [index, server] of servers.entries()) await server.start(await this.#pluginsOf(groups, index));
      } catch (error) {
        this.#startErrors = problemsOfViteError(error, realPathOf(this.project.root));
        this.#tellErrors();
      }
    });
  }

  /** The config is run once more for each server, so that its plugins are its own. */
  async #pluginsOf(groups: readonly HotGroup[], index: number): Promise<readonly unknown[]> {
    if (!groups[index]?.options.plugins?.length) return [];
    const twin = this.project.withOverrides({});
    try {
      const session = new Session(twin, await twin.definitions(), { mode: 'check' });
      return hotGroupsOf(session, this.options.bundles)[index]?.options.plugins ?? [];
    } finally {
      twin.stopPython();
    }
  }

  #serverOf(group: HotGroup, index: number, session: Session): GroupServer {
    const { options, project } = this;
    const { origin, pathname } = new URL(options.url);
    const latest = (): Session => this.#session ?? session;
    const host = {
      index,
      origin,
      liveBase: pathname,
      base: `${pathname}${HOT_FOLDER}${index}/`,
      sockets: this.#sockets,
      poll: options.poll,
      say: options.say,
      isOwnFile: (path: string) => latest().ownFiles.has(path),
      newSession: () => new Session(project, latest().configured, { mode: 'check' }),
      warn: (problems: readonly Problem[]) => options.warn(this.#newWarnings(problems)),
      onFailures: () => this.#tellErrors(),
      onFileChange: options.onFileChange,
    };
    return new GroupServer(group, host, session);
  }

  #tellErrors(): void {
    const { errors } = this;
    this.options.fail(errors.filter((error) => !this.#toldErrors.has(formatProblem(error))));
    this.#toldErrors = new Set(errors.map(formatProblem));
    this.options.onState();
  }
}
