import { resolve } from 'node:path';
import { glob } from '../../cache/glob.js';
import type { Recorder } from '../../cache/recorder.js';
import type { State } from '../../cache/state.js';
import { decode } from '../../hunks/decode.js';
import { codeIn, mentions } from '../../languages/html/template-code.js';
import { listNames } from '../../registry/deps-registry.js';
import { digestOf } from '../../support/digest.js';
import { type Location, locateOffset } from '../../support/errors.js';
import type { WrittenBundle } from '../checking/bundle-reader.js';
import { Cursor } from '../checking/cursor.js';
import { onlyNames, type TagArguments, tagBundleName } from '../template-tag.js';

interface FoundTag {
  location: Location;
  /** Absent when an argument is an expression, which only rendering can evaluate. */
  args?: TagArguments;
}

const STRING = String.raw`"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'`;

const ASSETS_TAG = /^\{%[-+]?\s*assets\s(.*?)[-+]?%\}$/s;
const TOKEN = new RegExp(String.raw`${STRING}|\w+\s*=|\w+|\S`, 'gs');
/** It can only name a bundle that is defined elsewhere. */
const LONE_VARIABLE = /^\s*[a-z_][\w.]*\s*$/i;
const CONSTANTS: Readonly<Record<string, boolean | null>> = { true: true, false: false, none: null, null: null };

/** The bundles that `{% assets %}` tags define in Nunjucks and Jinja2 templates, and all templates if any has a compress block. */
export function bundlesInTemplates(
  patterns: readonly string[],
  isKnown: (name: string) => boolean,
  at: Cursor,
  state: State,
  into: Recorder,
): { bundles: Map<string, WrittenBundle>; withCompress: readonly string[] } {
  const bundles = new Map<string, WrittenBundle>();
  if (patterns.length === 0) return { bundles, withCompress: [] };
  const { files, tags, withCompress } = state.remember(`templates ${patterns.join()}`, into, (recorder) =>
    scan(patterns, recorder),
  );
  if (files === 0) at.at('templates').warn('"templates" matches no file', 'It is relative to the config file.');
  for (const { location, args } of tags) {
    const here = new Cursor({ value: args, webassets: true, locate: () => location }, at.findings);
    if (!args) {
      here.warn(
        'this tag has computed arguments, so it cannot be built ahead',
        'Use literals, or define the bundle in the config.',
      );
    } else if (!onlyNames(args, isKnown)) {
      const name = tagBundleName(args);
      const other = bundles.get(name);
      const essence = (tag: TagArguments): string =>
        digestOf([tagBundleName({ ...tag, output: undefined }), tag.depends]);
      if (!other) bundles.set(name, { value: args, at: here });
      else if (essence(other.value as TagArguments) !== essence(args)) {
        here.error(
          `a different tag in ${other.at.document.locate([])?.file} also writes ${args.output}`,
          'Give each its own output.',
        );
      }
    }
  }
  return { bundles, withCompress };
}

function scan(
  patterns: readonly string[],
  recorder: Recorder,
): { files: number; tags: FoundTag[]; withCompress: string[] } {
  let hasCompress = false;
  const names = new Set<string>();
  for (const pattern of patterns) {
    if (pattern.startsWith('!')) for (const name of glob(recorder, recorder.root, pattern.slice(1))) names.delete(name);
    else for (const name of glob(recorder, recorder.root, pattern)) names.add(name);
  }
  const tags: FoundTag[] = [];
  for (const name of names) {
    const { bytes } = recorder.read(resolve(recorder.root, name));
    hasCompress ||= mentions(bytes, 'endcompress');
    // A wide glob also takes in images and legacy pages; only a file that may hold a tag has to decode.
    if (!mentions(bytes, 'assets')) continue;
    const text = decode(name, bytes, { fallback: 'windows-1252' });
    for (const { kind, start, text: code } of codeIn(text)) {
      const args = kind === 'code' ? ASSETS_TAG.exec(code)?.[1] : undefined;
      if (args === undefined || LONE_VARIABLE.test(args)) continue;
      tags.push({ location: locateOffset(name, text, start), args: parseArguments(args) });
    }
  }
  return { files: names.size, tags, withCompress: hasCompress ? [...names] : [] };
}

function parseArguments(source: string): TagArguments | undefined {
  const contents: unknown[] = [];
  const keywords: Record<string, unknown> = {};
  let keyword: string | undefined;
  let list: unknown[] | undefined;
  const take = (value: unknown): void => {
    if (list) list.push(value);
    else if (keyword === undefined) contents.push(...[value].flat());
    else keywords[keyword === 'filter' ? 'filters' : keyword] = value ?? undefined;
    if (!list) keyword = undefined;
  };
  for (const token of source.match(TOKEN) ?? []) {
    if (/^["']./s.test(token)) take(token.slice(1, -1).replace(/\\(.)/gs, '$1'));
    else if (/^\w+\s*=$/.test(token)) keyword = token.slice(0, -1).trim();
    else if (Object.hasOwn(CONSTANTS, token.toLowerCase())) take(CONSTANTS[token.toLowerCase()]);
    else if (token === '[' || token === '(') list = [];
    else if (token === ']' || token === ')') {
      const closed = list;
      list = undefined;
      take(closed);
    } else if (token !== ',') return undefined;
  }
  // Django's tags have only strings.
  const { debug, depends } = keywords;
  if (typeof debug === 'string')
    keywords.debug = { true: true, 1: true, false: false, 0: false }[debug.toLowerCase()] ?? debug.toLowerCase();
  if (typeof depends === 'string' && !depends.includes('{')) keywords.depends = listNames(depends);
  return { contents: contents.map(String), ...keywords };
}
