import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Cycle } from '../../environment/watch/watch.js';
import { distinct, formatProblem, type Problem } from '../../support/errors.js';
import type { LiveState } from './protocol.js';
import { liveStateOf } from './state.js';

declare const __LIVE_CLIENT__: string;

export interface ReloadOptions {
  /** Files, such as templates, whose change reloads the page. */
  globs?: readonly string[];
  /** The sites that may read the stream besides those on loopback, such as `http://shop.test:8000`. */
  origins?: readonly string[];
  /** @internal For `assets dev`: the config's `templates` count as globs, and its `html` site is served. */
  development?: boolean;
}

interface HotState {
  generation: number;
  errors: readonly Problem[];
}

export const SCRIPT_NAME = 'assets-live.js';
export const EVENTS_NAME = 'assets-live.events';

const LOOPBACK = /^(localhost|.+\.localhost|127(\.\d+){3}|\[::1\])$/;

function hostnameOf(origin: string): string | undefined {
  const url = origin.includes('://') ? origin : `http://${origin}`;
  return URL.canParse(url) ? new URL(url).hostname : undefined;
}

const contentOf = ({ page, styles }: LiveState): string => JSON.stringify([page, styles]);

/** Serves the script and the event stream, and tells open pages of each change. */
export class LiveChannel {
  readonly #streams = new Set<ServerResponse>();
  #changedAt = Number.NEGATIVE_INFINITY;
  #state: LiveState = { page: '', styles: {}, errors: [] };
  #built: LiveState = this.#state;
  #hot: HotState = { generation: 0, errors: [] };

  /** With `isAlwaysWatching`, each change is seen when it happens, and not only once a page listens. */
  constructor(
    private readonly options: ReloadOptions,
    private readonly isAlwaysWatching = false,
  ) {}

  get isIdle(): boolean {
    return this.#streams.size === 0;
  }

  /** @internal */
  readonly update = (cycle: Cycle): void => {
    const { manifest, session, errors } = cycle;
    const { globs = [], development } = this.options;
    const watched = development ? [...globs, ...(session?.definitions.templates ?? [])] : globs;
    const isHot = this.#hot.generation > 0;
    // While the config is broken a page keeps what it has, and shows why.
    this.#built = {
      ...(manifest && session ? liveStateOf({ ...cycle, manifest, session }, watched, isHot) : this.#built),
      errors: distinct(errors).map(formatProblem),
    };
    this.#publish();
  };

  /** @internal */
  updateHot({ generation, errors }: HotState): void {
    this.#hot = { generation, errors };
    this.#publish();
  }

  #publish(): void {
    const { page, styles, errors } = this.#built;
    const { generation, errors: ofVite } = this.#hot;
    const next = {
      page: generation > 1 ? `${page}-${generation}` : page,
      styles,
      errors: [...new Set([...errors, ...ofVite.map(formatProblem)])],
    };
    if (JSON.stringify(next) === JSON.stringify(this.#state)) return;
    const isChange = this.#state.page !== '' && contentOf(next) !== contentOf(this.#state);
    if (isChange && this.isAlwaysWatching) this.#changedAt = performance.now();
    this.#state = next;
    for (const stream of this.#streams) this.#send(stream);
  }

  /**
   * Errors quote source lines. `Origin` keeps other sites from reading them, and `Host` those that have pointed their own
   * name at this machine.
   */
  allows({ headers: { host = '', origin } }: IncomingMessage): boolean {
    const isAllowed = (name: string | undefined): boolean =>
      !!name && (LOOPBACK.test(name) || (this.options.origins ?? []).some((each) => hostnameOf(each) === name));
    if (!isAllowed(hostnameOf(host))) return false;
    // The origin of a sandboxed frame or a file is "null".
    return origin === undefined || (origin.includes('://') && isAllowed(hostnameOf(origin)));
  }

  answer(name: string, request: IncomingMessage, response: ServerResponse): void {
    const { origin } = request.headers;
    const headers = { 'Cache-Control': 'no-store', 'X-Content-Type-Options': 'nosniff', Vary: 'Origin' };
    const head = (type: string): ServerResponse =>
      response.writeHead(200, {
        ...headers,
        'Content-Type': type,
        // For a page with a Cross-Origin-Embedder-Policy, and for nginx, which would hold the events back.
        'Cross-Origin-Resource-Policy': 'cross-origin',
        'X-Accel-Buffering': 'no',
        ...(origin && { 'Access-Control-Allow-Origin': origin }),
      });
    if (!this.allows(request)) {
      response
        .writeHead(403, { ...headers, 'Content-Type': 'text/plain' })
        .end('Live reload serves only loopback and the origins that it was given.\n');
    } else if (name === SCRIPT_NAME) {
      // Any site may load a script, so this holds no error.
      const state = JSON.stringify({ ...this.#state, errors: [] });
      const age = performance.now() - this.#changedAt;
      head('text/javascript; charset=utf-8').end(
        `(function (INITIAL_STATE, STATE_AGE) {\n${__LIVE_CLIENT__}})(${state}, ${age});\n`,
      );
    } else if (name === EVENTS_NAME) {
      head('text/event-stream').write('retry: 300\n\n');
      this.#streams.add(response.on('close', () => this.#streams.delete(response)));
      this.#send(response);
    } else response.writeHead(404, headers).end();
  }

  #send(stream: ServerResponse & { flush?(): void }): void {
    stream.write(`data: ${JSON.stringify(this.#state)}\n\n`);
    // Express's compression would hold it back.
    stream.flush?.();
  }
}
