import { dirname, join, resolve } from 'node:path';
import type { Metafile, TsconfigRaw } from 'esbuild';
import { glob } from '../../cache/glob.js';
import type { StepContext } from '../../pipeline/step-context.js';
import { packageFolders, splitSpecifier } from '../../support/packages.js';
import { ancestorsOf, isInside, realPathOf } from '../../support/paths.js';

/** esbuild's order. */
const ENDINGS = ['.tsx', '.ts', '.jsx', '.js', '.css', '.json'];

/** esbuild reports what it found, not what it tried. This repeats its search, so that a file which would now win is seen. */
export class ModuleLookups {
  readonly #described = new Set<string>();

  constructor(
    private readonly context: StepContext,
    private readonly options: TsconfigRaw['compilerOptions'] = {},
  ) {}

  noteAll({ inputs }: Metafile, from: string): void {
    for (const [input, { imports }] of Object.entries(inputs)) {
      if (input.startsWith('(disabled)') || input.startsWith('<') || input.startsWith('entry:')) continue;
      const folder = dirname(resolve(from, input));
      this.#noteDescription(folder);
      for (const { original, path, external } of imports)
        if (!external || /^\..*\*/.test(path)) this.note(original ?? path, folder, resolve(from, path));
    }
  }

  note(specifier: string, folder: string, winner?: string): void {
    // esbuild turns a path that holds a variable into a glob, and takes every match.
    if (/^\..*\*/.test(specifier))
      return void glob(
        this.context.recorder,
        resolve(folder, dirname(specifier.replace(/\*.*/s, '*'))),
        specifier.includes('**') ? '**' : '*',
        'listing',
      );
    if (specifier.startsWith('.'))
      return void this.#noteFile(resolve(folder, specifier.replace(/\?(url|raw)$/, '')), winner);
    const { paths = {}, baseUrl } = this.options ?? {};
    const aliases = Object.entries(paths).flatMap(([pattern, places]) => {
      const [head = '', tail] = pattern.split('*');
      const fits = tail === undefined ? specifier === head : specifier.startsWith(head) && specifier.endsWith(tail);
      return fits
        ? places.map((place) =>
            place.replace('*', specifier.slice(head.length, specifier.length - (tail?.length ?? 0))),
          )
        : [];
    });
    if ([...aliases, ...(baseUrl ? [join(baseUrl, specifier)] : [])].some((place) => this.#noteFile(place, winner)))
      return;
    const [name, rest] = splitSpecifier(specifier);
    const home = packageFolders(folder, name).find((each) => this.context.recorder.isFolder(each));
    if (!home) return;
    this.context.dependsOn(join(home, 'package.json'));
    if (rest) this.#noteFile(join(home, rest), winner);
  }

  /** Probes in order up to the first that exists. If that is a link, it is read too, so that retargeting it is seen. */
  #noteFile(stem: string, winner: string | undefined): boolean {
    const typed = /\.[cm]?jsx?$/.test(stem) ? [stem.replace(/js(x?)$/, 'ts$1'), stem.replace(/js$/, 'tsx')] : [];
    const candidates = [
      stem,
      ...ENDINGS.map((ending) => stem + ending),
      ...typed,
      ...ENDINGS.map((ending) => join(stem, `index${ending}`)),
    ];
    const found = candidates.find(this.context.exists);
    if (found && found !== winner && realPathOf(found) === winner) this.context.dependsOn(found);
    return found !== undefined;
  }

  /** The nearest package.json says whether a file is a module, has side effects, or has a browser twin. */
  #noteDescription(folder: string): void {
    if (this.#described.has(folder)) return;
    this.#described.add(folder);
    const own = (each: string): boolean => isInside(this.context.root, each) || /node_modules./.test(each);
    const description = ancestorsOf(folder)
      .filter(own)
      .map((each) => join(each, 'package.json'))
      .find(this.context.exists);
    if (description) this.context.dependsOn(description);
  }
}
