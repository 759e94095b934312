import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Project } from '../../environment/project.js';
import type { BuildResult } from '../../environment/results.js';
import type { Watcher } from '../../environment/watch/watch.js';
import { watch } from '../../environment/watch/watch.js';
import type { ReloadOptions } from './channel.js';
import { EVENTS_NAME, LiveChannel, SCRIPT_NAME } from './channel.js';

const IDLE_MS = 5000;

/** Live reload inside a server. It watches only while a page listens, so it keeps no finished process alive. */
export class AttachedLive {
  readonly #channel: LiveChannel;
  #watcher: Promise<Watcher> | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly project: Project,
    options: ReloadOptions,
    private readonly onBuild: (result: BuildResult) => void,
  ) {
    this.#channel = new LiveChannel(options);
  }

  /** The script for this request's page, unless its host is not one that may have it. */
  scriptFor(request: IncomingMessage & { baseUrl?: string }): string | undefined {
    return this.#channel.allows(request) ? `${request.baseUrl ?? ''}/${SCRIPT_NAME}` : undefined;
  }

  /** Returns whether the request was for the script or the stream. */
  async answer(request: IncomingMessage, response: ServerResponse): Promise<boolean> {
    const name = request.url?.slice(1).split('?')[0];
    if (name !== SCRIPT_NAME && name !== EVENTS_NAME) return false;
    if (this.#channel.allows(request)) {
      clearTimeout(this.#timer);
      this.#watcher ??= watch(this.project, {
        onCycle: this.#channel.update,
        onBuild: this.onBuild,
        yieldsToHot: true,
      });
      await this.#watcher;
      if (response.destroyed) this.#stopWhenIdle();
      else response.on('close', () => this.#stopWhenIdle());
    }
    if (!response.destroyed) this.#channel.answer(name, request, response);
    return true;
  }

  #stopWhenIdle(): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => {
      if (!this.#channel.isIdle) return;
      void this.#watcher?.then((watcher) => watcher.close());
      this.#watcher = undefined;
    }, IDLE_MS).unref();
  }
}
