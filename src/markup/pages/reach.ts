// Follows what pages name, through their stylesheets and scripts, and finds the files that must keep their URLs.

import { posix } from 'node:path';
import { lastWordOf, MEDIA, mayMean } from '../../languages/html/mentions.js';
import { append } from '../../support/collections.js';
import { typeOf } from '../../support/paths.js';
import type { FileNameReader, FileNames } from './file-names.js';
import type { Absence, SiteFiles } from './site-files.js';
import { folderOf } from './site-urls.js';

export class Reach {
  /** The files that something requests under their own URLs, each with the reason. No tag may give them another. */
  readonly kept = new Map<string, string>();
  /** The stylesheets, scripts and data files that pages load, with what each names. */
  readonly visited = new Map<string, FileNames>();
  /** The private files that a stylesheet or a script loads, each with one that does. */
  readonly withheld = new Map<string, { absence: Absence; by: string }>();
  /** The import maps of all pages, since one file may be loaded under any of them. */
  readonly #importMap = new Map<string, Set<string>>();
  readonly #mentions = new Map<string, Set<string>>();
  readonly #pending: (() => void)[] = [];
  #byLastWord: Map<string, string[]> | undefined;
  #indexed = 0;

  constructor(
    private readonly files: SiteFiles,
    private readonly reader: FileNameReader,
  ) {}

  /** Call it before any file is kept. */
  addImportMap(entries: readonly (readonly [specifier: string, name: string])[]): void {
    for (const [specifier, name] of entries)
      this.#importMap.set(specifier, (this.#importMap.get(specifier) ?? new Set()).add(name));
  }

  /** Notes a file that is loaded, in a bundle or by itself. */
  visit(name: string): void {
    if (this.visited.has(name)) return;
    const names = this.reader.of(name);
    this.visited.set(name, names);
    this.#later(() => {
      for (const each of names.fixed) this.keep(each, `${name} names it from the root`, name);
      for (const mention of names.mentions) this.mention(mention, name);
      if (typeOf(name) !== 'css') return;
      for (const each of names.loads) this.#claim(each, name);
      for (const each of names.sheets) if (this.files.hashes.has(each)) this.visit(each);
    });
  }

  /** Notes a file that is loaded under its own URL. So is then all that it loads. */
  keep(name: string, reason: string, by?: string): void {
    if (this.kept.has(name) || !this.#claim(name, by)) return;
    this.kept.set(name, reason);
    if (MEDIA.test(name)) return;
    this.visit(name);
    this.#later(() => {
      const { loads, packages } = this.reader.of(name);
      for (const each of [...loads, ...this.mapped(packages)]) this.keep(each, `${name} loads it`, name);
    });
  }

  /** Notes a name in code or data. Every file that it may stand for keeps its URL. */
  mention(mention: string, by: string): void {
    const holders = this.#mentions.get(mention) ?? new Set();
    // Two are enough for one to be another file than the one that is meant.
    if (holders.size < 2) this.#mentions.set(mention, holders.add(by));
  }

  /** The public files that a mention may stand for. */
  meantBy(mention: string): string[] {
    const { hashes } = this.files;
    this.#byLastWord ??= new Map();
    if (this.#indexed < hashes.size)
      for (const name of [...hashes.keys()].slice(this.#indexed)) append(this.#byLastWord, lastWordOf(name), name);
    this.#indexed = hashes.size;
    return (this.#byLastWord.get(lastWordOf(mention)) ?? []).filter((name) => mayMean(mention, name));
  }

  /** The files that import maps give for these specifiers. */
  mapped(specifiers: readonly string[]): string[] {
    const found: string[] = [];
    for (const specifier of specifiers) {
      for (const [key, names] of this.#importMap) {
        const fits = key.endsWith('/') ? specifier.startsWith(key) : specifier === key;
        if (fits) for (const name of names) found.push(posix.join(name, specifier.slice(key.length)));
      }
    }
    return found;
  }

  /** Follows all that has been noted. */
  settle(): void {
    do {
      for (const task of this.#pending) task();
      this.#pending.length = 0;
      // Mentions come last, since a file that they stand for may be published only because something else names it.
      for (const [mention, by] of this.#mentions) this.#keepMeant(mention, by);
      this.#keepMentionedNeighbours();
    } while (this.#pending.length > 0);
  }

  /** A file that says its own name is not loaded again for that. */
  #keepMeant(mention: string, by: ReadonlySet<string>): void {
    for (const name of this.meantBy(mention)) {
      const other = [...by].find((each) => each !== name);
      if (other !== undefined) this.keep(name, `${other} mentions it`, other);
    }
  }

  /** A script may work out one image's URL from another's, as Leaflet does for its markers, in a package too. */
  #keepMentionedNeighbours(): void {
    const images = [...this.kept.keys()].filter((name) => MEDIA.test(name) && name.includes('node_modules/'));
    const mentioned = [...this.#mentions.keys()].filter((mention) => MEDIA.test(mention) && !mention.includes('/'));
    for (const folder of new Set(images.map(folderOf)))
      for (const mention of mentioned) this.keep(folder + mention, 'a script mentions it');
  }

  /** As a list of tasks, since a chain of imports may be longer than the stack is deep. */
  #later(task: () => void): void {
    this.#pending.push(task);
  }

  #claim(name: string, by: string | undefined): boolean {
    const absence = this.files.claim(name);
    if (absence && absence !== 'missing' && by !== undefined) this.withheld.set(name, { absence, by });
    return absence === undefined;
  }
}
