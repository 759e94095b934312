// The modules that Vite could not compile. Each stays until it compiles, or nothing imports it.

import { distinct, type Problem } from '../../support/errors.js';
import { problemsOfViteError, type ViteDevServer } from './vite.js';

/** The first is for Vite to drop what it had. By the second, the page has asked for the importers again. */
const RETRY_AFTER_MS = [20, 1000];

export class Failures {
  /** By the module's URL, as Vite's module graph has it. */
  readonly #problems = new Map<string, readonly Problem[]>();

  /** `root` is the project's real path. */
  constructor(
    private readonly root: string,
    private readonly onChange: () => void,
  ) {}

  get all(): Problem[] {
    return distinct([...this.#problems.values()].flat());
  }

  add(url: string, error: unknown): void {
    const plain = url
      .replace(/([?&])(t=\d+|import)(?=&|$)/g, '$1')
      .replace(/&+/g, '&')
      .replace(/\?&/, '?');
    // A plugin's error need not say which file it is about.
    const problems = problemsOfViteError(error, this.root, this.root + url.replace(/\?.*/, ''));
    this.#problems.set(plain.replace(/[?&]$/, ''), problems);
    this.onChange();
  }

  /** Call it after each save. A page whose entry has failed asks for nothing more by itself. */
  retrySoon({ environments: { client } }: ViteDevServer): void {
    const retry = async (url: string): Promise<void> => {
      try {
        const module = await client.moduleGraph.getModuleByUrl(url);
        if (module && module.importers.size > 0) await client.transformRequest(url);
      } catch (error) {
        const isGone = (error as { code?: string }).code === 'ERR_LOAD_URL';
        if (!isGone) return this.add(url, error);
      }
      this.#problems.delete(url);
      this.onChange();
    };
    if (this.#problems.size === 0) return;
    for (const delay of RETRY_AFTER_MS) setTimeout(() => [...this.#problems.keys()].forEach(retry), delay).unref();
  }
}
