import { loadLibrary } from '../support/packages.js';

interface Pattern {
  text: string;
  isNegated: boolean;
  /** The folder that all of its matches lie in, with a closing slash unless it is the top. */
  base: string;
  matches(name: string): boolean;
}

const HAS_DOT_NAME = /(^|[/{,(|])\./;

/** A list of globs from the config. A folder stands for all that is in it, and a later `!` takes matches back. */
export class Globs {
  readonly #patterns: Pattern[];

  /** With `isStrict`, a wildcard does not reach dotfiles or `node_modules`: a pattern must spell those out. */
  constructor(
    texts: readonly string[],
    private readonly isStrict = false,
  ) {
    this.#patterns = texts.map((text) => compile(text, isStrict));
  }

  matches(name: string): boolean {
    return this.#patterns.length > 0 && this.matchesAny([name]);
  }

  /** For a file that goes by several names. */
  matchesAny(names: readonly string[]): boolean {
    const last = this.#patterns.findLast((pattern) =>
      names.some((name) => this.#mayReach(pattern, name) && pattern.matches(name)),
    );
    return last !== undefined && !last.isNegated;
  }

  matchesAllIn(folder: string): boolean {
    return this.matches(folder) && !this.#patterns.some(({ isNegated }) => isNegated);
  }

  mayMatchIn(folder: string): boolean {
    const isOnTheWay = ({ base }: Pattern): boolean => base.startsWith(`${folder}/`) || `${folder}/`.startsWith(base);
    return this.#patterns.some((each) => !each.isNegated && this.#mayReach(each, folder) && isOnTheWay(each));
  }

  #mayReach({ text, isNegated }: Pattern, name: string): boolean {
    if (!this.isStrict || isNegated) return true;
    if (name.includes('node_modules') && !text.includes('node_modules')) return false;
    return !/(^|\/)\./.test(name) || HAS_DOT_NAME.test(text);
  }
}

function compile(written: string, isStrict: boolean): Pattern {
  const picomatch = loadLibrary<typeof import('picomatch')>('picomatch');
  const isNegated = /^!(?!\()/.test(written);
  const text = written.slice(isNegated ? 1 : 0).replace(/^\.?\/+|\/+$/g, '') || '**';
  const { base, isGlob } = picomatch.scan(text);
  const options = { dot: !isStrict || isNegated };
  const matchesGlob = picomatch(isStrict && isGlob ? text : [text, `${text}/**`], options);
  // A folder's name may hold brackets, which a glob would take for its own.
  const isInFolder = (name: string): boolean => options.dot && name.startsWith(`${text}/`);
  return { text, isNegated, base: base && `${base}/`, matches: (name) => isInFolder(name) || matchesGlob(name) };
}
