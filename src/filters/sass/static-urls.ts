import { staticPathsOf } from '../../config/static-paths.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { decodePath, encodePath } from '../../support/paths.js';
import { joinUrl, pathBelow, splitUrl } from '../../support/urls.js';

/** django-libsass' function `static()`. It gives a URL, and a `url()` that holds one is linked like any other. */
export class StaticUrls {
  readonly #given = new Set<string>();
  readonly #missing = new Set<string>();

  constructor(private readonly context: StepContext) {}

  urlOf(name: string): string {
    const [path, suffix] = splitUrl(name.replace(/^\/+/, ''));
    const url = joinUrl(this.context.job.settings.url, encodePath(path));
    this.#given.add(url);
    return url + suffix;
  }

  /** A stylesheet may add to what it was given, as in `static("fonts/") + "a.woff2"`. */
  readonly fileOf = (url: string): string | undefined => {
    const { settings } = this.context.job;
    const [path] = splitUrl(url);
    if (![...this.#given].some((each) => path.startsWith(each))) return undefined;
    const name = decodePath(pathBelow(settings.url, path) ?? '');
    const file = staticPathsOf(name, settings).find(this.context.exists);
    if (!file && !this.#missing.has(name)) {
      const cure = "Correct the name, add its folder to loadPath, or set python: 'django'.";
      this.context.warn(`static() names ${name}, which does not exist`, { file: this.context.source }, cure);
      this.#missing.add(name);
    }
    return file;
  };
}
