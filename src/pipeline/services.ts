// Long-running processes that filters share, such as a Sass compiler.

/** What filters share and must shut down, such as a compiler's process. */
export class Services {
  readonly #running = new Map<string, { service: Promise<unknown>; stop(service: never): unknown }>();

  get<T>(name: string, start: () => Promise<T>, stop: (service: T) => unknown): Promise<T> {
    const entry = this.#running.get(name) ?? { service: start(), stop };
    this.#running.set(name, entry);
    return entry.service as Promise<T>;
  }

  async stop(): Promise<void> {
    const running = [...this.#running.values()];
    this.#running.clear();
    await Promise.allSettled(running.map(async ({ service, stop }) => stop((await service) as never)));
  }
}
