// Decides which neighbouring tags may become one: those after whose merging the page behaves the same.

import type { Recorder } from '../../cache/recorder.js';
import type { State } from '../../cache/state.js';
import { referencesOf } from '../../languages/css/references.js';
import { readStylesheet } from '../../languages/css/stylesheet.js';
import { compilerOf, type Tag } from '../../languages/html/tags.js';
import { urlTestsIn } from '../../languages/html/url-tests.js';
import { mentionsAny, type ScriptTraits, traitsOfScript } from '../../languages/js/neighbours.js';
import { decode } from '../../support/decode.js';
import { nameFrom } from '../../support/paths.js';
import { isRelative } from '../../support/urls.js';
import type { Cursor } from '../checking/cursor.js';
import { computesUrls } from './native-modules.js';

/** A tag whose file has been found. */
export interface LocalTag<T extends Tag = Tag> {
  tag: T;
  /** From the folder that it is served from. */
  name: string;
  path: string;
}

interface Traits extends Partial<ScriptTraits> {
  /** A remote import applies where its file stands, and in a bundle it moves to the top. */
  mustLead?: boolean;
  urlTests?: string[];
}

export class RunFinder {
  readonly #traits = new Map<string, Traits>();
  readonly #clashes = new Map<string, boolean>();

  /** With `isRelocatable`, the site may be served from anywhere, so a stylesheet that needs its full URL stays. */
  constructor(
    private readonly state: State,
    private readonly recorder: Recorder,
    private readonly options: { encoding?: string; isRelocatable?: boolean } = {},
  ) {}

  /** `tags` are a page's in order, with a gap for each that is not local. Those that must stay are in no run. */
  runsOf<T extends Tag>(tags: readonly (LocalTag<T> | undefined)[]): LocalTag<T>[][] {
    const runs: LocalTag<T>[][] = [];
    let open: LocalTag<T>[] | undefined;
    for (const local of tags) {
      if (!local || this.whyStays(local)) open = undefined;
      else if (open && this.#mayJoin(open, local)) open.push(local);
      else {
        open = [local];
        runs.push(open);
      }
    }
    return runs;
  }

  whyStays(local: LocalTag): string | undefined {
    if (compilerOf(local.tag, local.name) || /\.([cm]?ts|[jt]sx)$/.test(local.name)) return undefined;
    return local.tag.isPlain ? this.traitsOf(local).staysBecause : 'its tag has an attribute that a script may read';
  }

  /** Such a file keeps its tag, so that it stops no other, and the build goes on. */
  warnOfSyntax(local: LocalTag, at: () => Cursor): void {
    const { syntaxError } = this.traitsOf(local);
    if (syntaxError)
      at().warn(`${local.name} has a syntax error: ${syntaxError}`, 'It is not bundled until that is fixed.');
  }

  #mayJoin(run: readonly LocalTag[], next: LocalTag): boolean {
    const last = run.at(-1) as LocalTag;
    const { tag } = next;
    const conditionsOf = ({ conditions }: Tag): string => String(Object.entries(conditions).sort());
    const isAlike = tag.kind === last.tag.kind && conditionsOf(tag) === conditionsOf(last.tag);
    if (!tag.follows || !isAlike || !tag.isPlain || !last.tag.isPlain || tag.kind === 'module') return false;
    if (run.some(({ path }) => path === next.path)) return false;
    const [before, own] = [this.traitsOf(last), this.traitsOf(next)];
    if (tag.kind === 'css') return !own.mustLead;
    return (
      !before.writesDocument && Boolean(before.isStrict) === Boolean(own.isStrict) && !this.#clashesWith(run, next)
    );
  }

  /** Whether an earlier file would see, or collide with, what this one declares. */
  #clashesWith(run: readonly LocalTag[], next: LocalTag): boolean {
    const { hoisted = [], variables = [] } = this.traitsOf(next);
    if (run.some((each) => this.traitsOf(each).lexical?.some((name) => variables.includes(name)))) return true;
    if (hoisted.length === 0) return false;
    const key = `markup clash ${[...run, next].map(({ path }) => nameFrom(this.recorder.root, path)).join()}`;
    const found =
      this.#clashes.get(key) ??
      this.state.remember(key, this.recorder, (own) => {
        own.notePath('file', next.path);
        return run.some(({ path }) => mentionsAny(own.read(path).bytes.toString(), hoisted));
      });
    this.#clashes.set(key, found);
    return found;
  }

  traitsOf({ tag, name, path }: LocalTag): Traits {
    const { encoding, isRelocatable } = this.options;
    const compiler = compilerOf(tag, name);
    const key = `markup file ${tag.kind} ${compiler} ${encoding} ${isRelocatable} ${nameFrom(this.recorder.root, path)}`;
    const traits =
      this.#traits.get(key) ??
      this.state.remember(key, this.recorder, (own): Traits => {
        let text: string;
        try {
          text = decode(name, own.read(path).bytes, { css: tag.kind === 'css', fallback: encoding });
        } catch {
          return { staysBecause: 'it is not UTF-8, and the config names no other encoding' };
        }
        const urlTests = urlTestsIn(text);
        if (tag.kind === 'module')
          return { urlTests, staysBecause: computesUrls(path, own) ? 'it works out URLs from its own' : undefined };
        if (compiler)
          return {
            mustLead: /@import\s+(url\()?["']?(https?:)?\/\//.test(text),
            isStrict: /^\s*["']use strict/.test(text),
          };
        return {
          urlTests,
          ...(tag.kind === 'js' ? traitsOfScript(text) : traitsOfStylesheet(text, name, isRelocatable)),
        };
      });
    this.#traits.set(key, traits);
    return traits;
  }
}

function traitsOfStylesheet(text: string, name: string, isRelocatable = false): Traits {
  const sheet = readStylesheet(text, name);
  const needsFullUrl =
    isRelocatable && referencesOf(sheet).some(({ url, inVariable }) => inVariable && isRelative(url));
  return {
    staysBecause: needsFullUrl ? 'a custom property in it holds a relative URL' : undefined,
    // A local import may lead to a remote one.
    mustLead: sheet.lead.some((part) => 'url' in part) || sheet.head.some(({ kind }) => kind === 'namespace'),
  };
}
