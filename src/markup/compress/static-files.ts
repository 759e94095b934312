import type { Recorder } from '../../cache/recorder.js';
import type { Settings } from '../../config/definitions.js';
import type { DjangoProject } from '../../config/python/django.js';
import { staticPathsOf } from '../../config/static-paths.js';
import type { TemplateTag } from '../../languages/html/template.js';
import { pathBelow } from '../../support/urls.js';
import type { Excerpt } from './excerpts.js';

/** Finds the static files that tags name: through Django's finders, and else as a bundle's sources are found. */
export class StaticFiles {
  #ofFinders = new Map<string, string>();

  /** `staticUrl` is Django's, which its rendered tags have whatever the config says. */
  constructor(
    private readonly settings: Settings,
    private readonly staticUrl: string | undefined,
    private readonly recorder: Recorder,
  ) {}

  async askFinders(django: DjangoProject, excerpts: readonly Excerpt[]): Promise<void> {
    const tags = excerpts.flatMap((excerpt) => excerpt.tags);
    const names = new Set(tags.map((tag) => this.nameOf(tag) ?? '').filter((name) => name !== ''));
    if (names.size > 0) this.#ofFinders = new Map(Object.entries(await django.findStaticFiles([...names])));
  }

  nameOf({ staticName, path }: TemplateTag): string | undefined {
    if (staticName !== undefined || path === undefined) return staticName;
    return pathBelow(this.staticUrl ?? this.settings.url, path) ?? pathBelow(this.settings.url, path);
  }

  find(name: string): string | undefined {
    // The probes are made in any case, since they are what notices a file that comes to hide another.
    const probed = staticPathsOf(name, this.settings).find((path) => this.recorder.isFile(path));
    return this.#ofFinders.get(name) ?? probed;
  }
}
