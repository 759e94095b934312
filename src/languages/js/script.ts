import type { Comment, Token } from 'acorn';
import { trailingMapComment } from '../../hunks/edits.js';
import type { Edit, Fragment, Hunk } from '../../hunks/hunk.js';
import { mergeAs } from '../../hunks/merge.js';
import { AssetError, type Location, locateLine, locateOffset, messageOf } from '../../support/errors.js';
import { compileError, parseError, parseScript } from './parsers.js';
import { RELATIVE_IMPORT } from './signs.js';

/** What joining must know of a script. */
export interface ScriptFacts {
  /** `empty` is a file of comments, which neither has nor ends a directive prologue. */
  mode: 'strict' | 'sloppy' | 'empty';
  /** Whether it may declare a name that no other script can declare again. */
  lexical: boolean;
  locatesItself?: boolean;
  callsRequire?: boolean;
  definesRequire?: boolean;
  module?: boolean;
}

const MAP_COMMENT = /[#@]\s*source(Mapping)?URL=/;
/** Libraries that write such comments hold the words at the start of a string, and need no parse to show it. */
const MAY_HAVE_MAP_COMMENT = /URL=(?<=(?<!["'`])\/[/*][#@]\s*source(Mapping)?URL=)/;
const MODULE_SYNTAX = /(?<=^\s*|[;}]\s*|\*\/\s*)(import[\s{*"']|export[\s{*])|import\.meta|^await\b/m;
const MAY_BE_LEXICAL = /\b(let|const|class)(\s+[\w$]+\s*(=|;|,|\{|extends|$)|\s*[{[])/m;

export function isEs5(text: string): boolean {
  try {
    return Boolean(parseScript(text, { ecmaVersion: 5 }));
  } catch {
    return false;
  }
}

/**
 * A script that parses alone has nothing left open, so a line break and a semicolon part it from the next.
 * `original` gives the source's text, for the place of a mistake that a filter has since moved.
 */
export function checkScript(hunk: Hunk, original: () => string | undefined): void {
  // Syntax that is newer than this Node is not a mistake, so the engine's no is checked by a parser that keeps up.
  const error = compileError(hunk.text) && parseError(hunk.text, 'script');
  if (!error) return;
  const { name } = hunk.origin;
  const source = hunk.isOriginal ? hunk.text : original();
  if (!parseError(hunk.text, 'module')) {
    const at = source?.search(MODULE_SYNTAX) ?? -1;
    throw new AssetError({
      message: 'this is an ES module, and a classic bundle cannot hold import, export or top-level await',
      location: source && at >= 0 ? locateOffset(name, source, at) : { file: name },
      cure: `Add the modules filter to this bundle: filters: ['modules']. In "contents", list only the entry, not what it imports.`,
    });
  }
  const inSource = source === undefined ? undefined : parseError(source, 'script');
  const own = source !== undefined && inSource?.message === error.message;
  throw new AssetError({
    message: `${error.message.replace(/ \(\d+:\d+\)$/, '')}${own ? '' : ' (in what the filters made of this file)'}`,
    location: locateOffset(name, own ? source : hunk.text, error.pos),
    cure: 'In a bundle, this error would stop every other file too. Fix it, or leave the file out.',
  });
}

export function isModule(text: string): boolean {
  return (
    /\b(import|export|await)\b/.test(text) &&
    compileError(text) !== undefined &&
    !parseError(text, 'module') &&
    !!parseError(text, 'script')
  );
}

export function importsNeighbour(module: string): boolean {
  const { body } = parseScript(module, { sourceType: 'module' });
  return (
    RELATIVE_IMPORT.test(module) || body.some((node) => 'source' in node && /^\.\.?\//.test(String(node.source?.value)))
  );
}

export function factsOfScript(text: string): ScriptFacts {
  const trivia = /\s+|(?:\/\/|<!--|^#!).*|\/\*[\s\S]*?\*\//y;
  let start = 0;
  while (trivia.test(text)) start = trivia.lastIndex;
  if (start === text.length) return { mode: 'empty', lexical: false };
  const mayBeStrict = /["']/.test(text[start] ?? '') && text.includes('use strict');
  const strict = mayBeStrict && refusesWith(text);
  return { mode: strict ? 'strict' : 'sloppy', lexical: !isWrapped(text, start) && MAY_BE_LEXICAL.test(text) };
}

/** Only strict code refuses `with`, so a parser itself says whether the leading string is a directive. */
function refusesWith(text: string): boolean {
  const probe = `${text}\n;with(0);`;
  const isTooNewForV8 = compileError(text) !== undefined;
  const error = isTooNewForV8 ? parseError(probe, 'script') : compileError(probe);
  return /strict/i.test(error?.message ?? '');
}

/** A large file that opens with a function call is a library in its wrapper, and too costly to parse again on every edit. */
function isWrapped(text: string, start: number): boolean {
  return text.length > 5000 && /^[;!(]+\s*(function|\()/.test(text.slice(start, start + 20));
}

/** Removes what is only right at the start or end of a file of its own: a hashbang, and comments that name a map. */
export function editsOfScript(text: string): Edit[] {
  const hashbang = text.startsWith('#!') ? [{ start: 0, end: text.search(/[\r\n]|$/), text: '' }] : [];
  const last = trailingMapComment(text);
  const alone = last && /(^|[\r\n;}])[ \t]*$/.test(text.slice(Math.max(0, last.start - 80), last.start));
  if (!MAY_HAVE_MAP_COMMENT.test(alone ? text.slice(0, last.start) : text))
    return alone ? [...hashbang, last] : hashbang;
  // The words may stand in a string or a template, which only a parser can tell.
  const comments: Comment[] = [];
  try {
    parseScript(text, { onComment: comments, allowImportExportEverywhere: true, allowAwaitOutsideFunction: true });
  } catch {
    return hashbang;
  }
  const stale = comments.filter(({ value }) => new RegExp(`^${MAP_COMMENT.source}`).test(value));
  return [
    ...hashbang,
    ...stale.map(({ start, end, value }) => ({ start, end, text: value.includes('\n') ? '\n' : ' ' })),
  ];
}

/** The fixed start of each relative path that `import()` is called with. The rest of a path may be computed. */
export function relativeImportsOf(text: string): Edit[] {
  if (!RELATIVE_IMPORT.test(text)) return [];
  const tokens: Token[] = [];
  try {
    parseScript(text, { onToken: tokens });
  } catch {
    return [];
  }
  const edits: Edit[] = [];
  for (const [index, { type }] of tokens.entries()) {
    const isCall = type.keyword === 'import' && tokens[index + 1]?.type.label === '(';
    const isMethod = tokens[index - 1]?.type.label === '.';
    const argument = tokens[index + 2];
    if (!isCall || isMethod || !argument) continue;
    const dots = /^["'`]((\.\.?\/)+)/.exec(text.slice(argument.start, argument.start + 300))?.[1];
    if (dots) edits.push({ start: argument.start + 1, end: argument.start + 1 + dots.length, text: dots });
  }
  return edits;
}

export function joinScripts(scripts: readonly { hunk: Hunk; facts: ScriptFacts }[]): Hunk {
  const modes = scripts.map(({ facts }) => facts.mode).filter((mode) => mode !== 'empty');
  // A directive counts only at the very start, so an empty statement there keeps it from the sloppy files.
  const fragments: (Fragment | string)[] = modes[0] === 'strict' && modes.includes('sloppy') ? [';\n'] : [];
  for (const [index, { hunk, facts }] of scripts.entries()) {
    fragments.push(hunk);
    if (index < scripts.length - 1)
      fragments.push(`${hunk.text.endsWith('\n') ? '' : '\n'}${facts.mode === 'empty' ? '' : ';\n'}`);
  }
  const joined = mergeAs(
    scripts.map(({ hunk }) => hunk),
    fragments,
    'js',
  );
  const error = modes.length > 1 && scripts.some(({ facts }) => facts.lexical) ? compileError(joined.text) : undefined;
  if (!error || !/already been declared/.test(error.message)) return joined;
  throw new AssetError({
    message: `${messageOf(error)} by an earlier file`,
    location: locateInFragments(
      fragments,
      scripts.map(({ hunk }) => hunk),
      Number(/^script:(\d+)/.exec(error.stack ?? '')?.[1]),
    ),
    cure: 'Rename one of the two. As separate tags the second file fails; merged, they all would.',
  });
}

function locateInFragments(
  fragments: readonly (Fragment | string)[],
  hunks: readonly Hunk[],
  line: number,
): Location | undefined {
  let first = 1;
  for (const fragment of fragments) {
    const breaks = (typeof fragment === 'string' ? fragment : fragment.text).match(/\r\n|[\r\n]/g)?.length ?? 0;
    const hunk = hunks.find((each) => each === fragment);
    if (hunk && line <= first + breaks) {
      return hunk.isOriginal ? locateLine(hunk.origin.name, hunk.text, line - first + 1) : { file: hunk.origin.name };
    }
    first += breaks;
  }
  return undefined;
}
