// The warnings about what pages name. One cause is one warning, however many pages have it.

import { append } from '../../support/collections.js';
import { type Location, MOST_PLACES, type Problem, withPlaces } from '../../support/errors.js';
import type { Absence, SiteFiles } from './site-files.js';

/** The pages that name a file in one way, and where each does. Few places are shown, so each is found on demand. */
export interface Occurrence {
  count: number;
  placeAt(index: number): Location;
}

const WHY_PRIVATE: Readonly<Record<Exclude<Absence, 'missing'>, string>> = {
  excluded: '"exclude" leaves it out',
  key: 'it holds a private key',
  link: 'a link to it leads to a private file or out of the project',
  dotfile: 'its path has a name that starts with a dot',
};
const MOST_MISSING = 8;

export class PageWarnings {
  readonly #missing = new Map<string, Occurrence[]>();
  readonly #others = new Map<string, { problem: Problem; occurrences: Occurrence[] }>();

  constructor(
    private readonly files: SiteFiles,
    private readonly rootPath: string,
  ) {}

  /** `prefix` is what the URL starts with, if a page wrote it. */
  absent({ name, prefix = '' }: { name: string; prefix?: string }, absence: Absence, occurrence: Occurrence): void {
    const extraPath = absence === 'missing' && !/^(\.|$)/.test(prefix) && this.#extraPathOf(name);
    if (extraPath) this.add(misplacedProblem(this.rootPath + extraPath), occurrence);
    else if (absence === 'missing') append(this.#missing, name, occurrence);
    else this.add(withheldProblem(name, absence), occurrence);
  }

  add(problem: Problem, occurrence: Occurrence): void {
    const known = this.#others.get(problem.message) ?? { problem, occurrences: [] };
    known.occurrences.push(occurrence);
    this.#others.set(problem.message, known);
  }

  problems(): Problem[] {
    const others = [...this.#others.values()].map(({ problem, occurrences }) => located(problem, occurrences));
    return [...this.#ofMissingFiles(), ...others];
  }

  #ofMissingFiles(): Problem[] {
    // The same relative URL in pages of many folders names many files.
    const byFileName = new Map<string, string[]>();
    for (const name of this.#missing.keys()) append(byFileName, name.slice(name.lastIndexOf('/') + 1), name);
    const occurrencesOf = (names: readonly string[]): Occurrence[] =>
      names.flatMap((name) => this.#missing.get(name) ?? []);
    const problems: Problem[] = [];
    const cure = 'Add the file, or correct the path.';
    const groups = [...byFileName.values()];
    const shown = groups.length > MOST_MISSING ? groups.slice(0, MOST_MISSING - 1) : groups;
    for (const names of shown)
      problems.push(
        located({ message: `${names[0]} does not exist, so its tag is left as it is`, cure }, occurrencesOf(names)),
      );
    const rest = groups.slice(shown.length).flat();
    if (rest.length > 0) {
      const message = `${rest.length} more files do not exist, such as ${rest.slice(0, MOST_PLACES).join(', ')}`;
      problems.push(located({ message, cure: 'Run with --verbose to see them all.' }, occurrencesOf(rest)));
    }
    return problems;
  }

  get missingNames(): string[] {
    return [...this.#missing.keys()];
  }

  /** The start of a name without which it would be a file of the site, as when `url` lacks the site's path. */
  #extraPathOf(name: string): string | undefined {
    const segments = name.split('/');
    for (let count = 1; count < segments.length; count++) {
      const path = segments.slice(0, count).join('/');
      if (this.files.hasFolder(path)) return undefined;
      if (this.files.hashes.has(segments.slice(count).join('/'))) return path;
    }
    return undefined;
  }
}

function misplacedProblem(path: string): Problem {
  return {
    message: `URLs start with ${path}/, and the site has no such folder, so they are left as they are`,
    cure: `If the site is served under that path, end "url" in ${path}.`,
  };
}

function withheldProblem(name: string, absence: Exclude<Absence, 'missing'>): Problem {
  const cure =
    absence === 'excluded'
      ? 'Take it out of "exclude", or stop loading it.'
      : `If it is meant for everyone, add '${name}' to "include" in the html setting.`;
  return { message: `${name} is loaded but not published, because ${WHY_PRIVATE[absence]}`, cure };
}

function located(problem: Problem, occurrences: readonly Occurrence[]): Problem {
  const places: Location[] = [];
  let total = 0;
  for (const { count, placeAt } of occurrences) {
    total += count;
    for (let index = 0; index < count && places.length < MOST_PLACES; index++) places.push(placeAt(index));
  }
  return withPlaces(problem, places, total);
}
