import { basename, dirname, join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Importer, Syntax } from 'sass-embedded';
import { importCandidates } from '../../pipeline/import-folders.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { decodePath, extensionOf } from '../../support/paths.js';

export function syntaxOf(path: string, otherwise: Syntax): Syntax {
  return ({ sass: 'indented', scss: 'scss', css: 'css' } as const)[extensionOf(path) as 'sass'] ?? otherwise;
}

/** Resolves imports by Sass's rules, but through the context, so that every miss is recorded along with the hit. */
export class SassImporter implements Importer<'async'> {
  /** The folders of the files that were found through a load path or a package. */
  readonly vendorFolders = new Set<string>();
  /** The error that a read threw, which the compiler would reduce to its text. */
  failure: unknown;
  readonly nonCanonicalScheme = ['npm', 'pkg'];

  constructor(private readonly context: StepContext) {}

  readonly canonicalize: Importer<'async'>['canonicalize'] = (url, { fromImport, containingUrl }) => {
    const importer = containingUrl?.protocol === 'file:' ? fileURLToPath(containingUrl) : this.context.path;
    if (/^(?!file:|npm:|pkg:)[a-z][\w+.-]+:/i.test(url)) return null;
    // Sass first asks with the URL resolved against the importing file, then as it was written.
    const beside = url.startsWith('file:');
    const candidates = beside
      ? [fileURLToPath(url)]
      : importCandidates(decodePath(url), importer, ['sass', 'style'], this.context);
    for (const candidate of candidates) {
      const found = this.#find(candidate, fromImport);
      if (!found) continue;
      if (!beside) this.vendorFolders.add(dirname(found));
      return pathToFileURL(found);
    }
    return null;
  };

  readonly load: Importer<'async'>['load'] = (url) => {
    const path = fileURLToPath(url);
    try {
      return { contents: this.context.readFile(path), syntax: syntaxOf(path, 'scss'), sourceMapUrl: url };
    } catch (error) {
      this.failure = error;
      throw error;
    }
  };

  #find(path: string, fromImport: boolean): string | undefined {
    if (!this.context.recorder.isFolder(dirname(path))) return undefined;
    if (/\.(s[ac]ss|css)$/.test(path))
      return (fromImport && this.#sole([path.replace(/\.\w+$/, '.import$&')])) || this.#sole([path]);
    return (
      this.#withExtension(path, fromImport) ??
      (this.context.recorder.isFolder(path) ? this.#inFolder(path, fromImport) : undefined)
    );
  }

  #inFolder(folder: string, fromImport: boolean): string | undefined {
    const index = this.#withExtension(join(folder, 'index'), fromImport);
    const description = join(folder, 'package.json');
    if (index || !this.context.exists(description)) return index;
    const { sass, style, exports } = JSON.parse(this.context.readFile(description));
    const entry = [exports?.['.']?.sass, exports?.sass, sass, style].find((each) => typeof each === 'string');
    return entry && this.#find(resolve(folder, entry), fromImport);
  }

  #withExtension(stem: string, fromImport: boolean): string | undefined {
    const of = (start: string): string | undefined =>
      this.#sole([`${start}.scss`, `${start}.sass`]) ?? this.#sole([`${start}.css`]);
    return (fromImport && of(`${stem}.import`)) || of(stem);
  }

  #sole(paths: readonly string[]): string | undefined {
    const found = paths
      .flatMap((path) => [join(dirname(path), `_${basename(path)}`), path])
      .filter(this.context.exists);
    if (found.length > 1)
      throw new Error(
        `It is not clear which file to import: ${found.map((path) => this.context.nameOf(path)).join(' or ')}`,
      );
    return found[0];
  }
}
