/** What the reading of pages must know of their folder. Names are from that folder. */
export interface SiteFiles {
  readonly folder: string;
  /** The public files, each with the hash of its content. */
  readonly hashes: ReadonlyMap<string, string>;
  /** Whether a file of this name would be published only if something named it. */
  isPublicIfNamed(name: string): boolean;
  /** Changes when an answer of `isPublicIfNamed` does. */
  readonly publicIfNamedKey: string;
  /** Publishes a file that something names, unless it is private all the same. Says why it is not published. */
  claim(name: string): Absence | undefined;
  /** Why a file that exists would not be published even if something named it. */
  whyPrivate(name: string): Absence | undefined;
  hasFolder(name: string): boolean;
  /** Whether the `keep` setting names it. */
  isKept(name: string): boolean;
}

/** Why a file that is named is not published. */
export type Absence = 'missing' | 'excluded' | 'key' | 'link' | 'dotfile';
