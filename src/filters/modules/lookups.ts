import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { glob, isGlob } from '../../cache/glob.js';
import { CHANGED_WHILE_READ } from '../../cache/recorder.js';
import { MISSING } from '../../cache/snapshot.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { loadLibrary, packageFolders, splitSpecifier } from '../../support/packages.js';
import { ancestorsOf, isInside, realPathOf, statOf } from '../../support/paths.js';
import { IN_PACKAGE, splitId } from './build.js';

/**
 * What an import may leave out, in the order tried. Where `a.js` lies beside `a.ts`, a project means its source, and a
 * package means what it compiled.
 */
const OWN_ENDINGS = ['.tsx', '.ts', '.jsx', '.js', '.mjs', '.mts', '.css', '.json'];
export const PACKAGE_ENDINGS = ['.js', '.mjs', '.jsx', '.tsx', '.ts', '.mts', '.json', '.css'];

/** Rolldown tells what it found, not what it tried. This records the rest, so that a file which would now win is seen. */
export class ModuleLookups {
  readonly #seen = new Set<string>();
  readonly #files = new Map<string, string | undefined>();
  readonly #packages = new Map<string, boolean>();
  readonly #started = Date.now();

  /** `endings` are a plugin's, for all files. */
  constructor(
    private readonly context: StepContext,
    private readonly endings?: readonly string[],
  ) {}

  /** For a path, gives the file that it stands for, unless a package.json decides that. */
  noteImport(specifier: string, folder: string): string | undefined {
    if (specifier.startsWith('.') || isAbsolute(specifier)) {
      const stem = resolve(folder, specifier);
      if (!this.#files.has(stem)) this.#files.set(stem, this.#noteCandidates(stem));
      return this.#files.get(stem);
    }
    this.hasPackage(specifier, folder);
    return undefined;
  }

  hasPackage(specifier: string, folder: string): boolean {
    const key = `${folder} ${specifier}`;
    if (!this.#packages.has(key)) this.#packages.set(key, this.#notePackage(specifier, folder));
    return this.#packages.get(key) === true;
  }

  #notePackage(specifier: string, folder: string): boolean {
    const [name, rest] = splitSpecifier(specifier);
    const home = packageFolders(folder, name).find((each) => this.context.recorder.isFolder(each));
    if (!home) return false;
    this.context.dependsOn(join(home, 'package.json'));
    this.#noteLink(home);
    if (rest) this.#noteCandidates(join(home, rest));
    return true;
  }

  /** A file that Rolldown or a plugin read by itself, at some moment since the build began. */
  noteFile(path: string): void {
    const { recorder } = this.context;
    const name = this.context.nameOf(path);
    const read = `file:${name}`;
    if (!(read in recorder.reads)) {
      const isFile = recorder.note('file', name) !== MISSING;
      const stats = statOf(path);
      if (!isFile && stats?.isDirectory()) recorder.notePath('listing', path);
      if (stats && stats.ctimeMs > this.#started && stats.ctimeMs < Date.now() + 1)
        recorder.absorb({ [read]: CHANGED_WHILE_READ });
    }
    const folder = dirname(path);
    // A package's own imports are not seen one by one, so the listings stand for their lookups.
    if (IN_PACKAGE.test(path) && basename(path).startsWith('index.') && basename(dirname(folder)) !== 'node_modules')
      recorder.notePath('folder', dirname(folder));
    if (!this.#isNew(`folder ${folder}`)) return;
    if (IN_PACKAGE.test(path)) recorder.notePath('folder', folder);
    this.#noteDescriptions(folder);
  }

  /** What plugins say that they watch. Tailwind's names globs, and every file that they match, the outputs too. */
  noteScanned(paths: readonly string[]): void {
    const { recorder } = this.context;
    for (const path of paths) {
      if (isGlob(path) && !statOf(path)) {
        const { base, glob: pattern } = loadLibrary<typeof import('picomatch')>('picomatch').scan(path);
        glob(recorder, base, pattern, 'listing');
      } else if (!recorder.snapshot.isOwn(path, false)) this.noteFile(splitId(path)[0]);
    }
  }

  #isNew(question: string): boolean {
    if (this.#seen.has(question)) return false;
    this.#seen.add(question);
    return true;
  }

  /** Probes in order, up to the first file that exists. */
  #noteCandidates(stem: string): string | undefined {
    const endings = this.endings ?? (IN_PACKAGE.test(stem) ? PACKAGE_ENDINGS : OWN_ENDINGS);
    const typed = /\.[cm]?jsx?$/.test(stem) ? [stem.replace(/js(x?)$/, 'ts$1'), stem.replace(/js$/, 'tsx')] : [];
    const files = [stem, ...endings.map((ending) => stem + ending), ...typed];
    const inFolder = endings.map((ending) => join(stem, `index${ending}`));
    const file = files.find(this.context.exists);
    const description = join(stem, 'package.json');
    const isFolder = !file && this.context.recorder.isFolder(stem);
    if (isFolder) this.context.dependsOn(description);
    const found = file ?? inFolder.find(this.context.exists);
    this.#noteLink(found);
    return isFolder && this.context.exists(description) ? undefined : found;
  }

  /** What lies behind a link is recorded under its real path, which does not show that the link was retargeted. */
  #noteLink(path: string | undefined): void {
    if (path && realPathOf(path) !== path) this.context.recorder.notePath('link', path);
  }

  /** A package.json says whether a file is a module, has side effects, or has a browser twin. */
  #noteDescriptions(folder: string): void {
    for (const each of ancestorsOf(folder)) {
      if (basename(each) === 'node_modules' || !this.#isNew(`description ${each}`)) return;
      const file = join(each, 'package.json');
      if (!this.context.exists(file)) continue;
      this.context.dependsOn(file);
      if (isInside(each, this.context.root) || !IN_PACKAGE.test(each)) return;
    }
  }
}
