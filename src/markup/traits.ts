// What the rules about tags must know of a script or a stylesheet. Each answer lasts until its file changes.

import type { Recorder } from '../cache/recorder.js';
import type { State } from '../cache/state.js';
import { decode } from '../hunks/decode.js';
import { readStylesheet } from '../languages/css/stylesheet.js';
import { compilerOf, type TagTraits } from '../languages/html/tags.js';
import { type ScriptTraits, traitsOfScript } from '../languages/js/neighbours.js';
import { nameFrom } from '../support/paths.js';

/** A tag whose file has been found. */
export interface LocalTag<T extends TagTraits = TagTraits> {
  tag: T;
  /** From the folder that it is served from. */
  name: string;
  path: string;
}

export interface Traits extends Partial<ScriptTraits> {
  /** A remote import applies where its file stands, and in a bundle it moves to the top. */
  mustLead?: boolean;
}

/** Where facts about files are read, and kept for the next run. */
export interface Reading {
  state: State;
  recorder: Recorder;
  /** The `encoding` setting. */
  encoding?: string;
}

export function readTraits({ tag, name, path }: LocalTag, { state, recorder, encoding }: Reading): Traits {
  const compiler = compilerOf(tag, name);
  const key = `markup file ${tag.kind} ${compiler} ${encoding} ${nameFrom(recorder.root, path)}`;
  return state.remember(key, recorder, (own): Traits => {
    let text: string;
    try {
      text = decode(name, own.read(path).bytes, { css: tag.kind === 'css', fallback: encoding });
    } catch {
      return { staysBecause: 'it is not UTF-8, and the config names no other encoding' };
    }
    // A module is judged with its imports, in module-graph.ts.
    if (tag.kind === 'module') return {};
    if (compiler) return traitsOfUncompiled(text);
    return tag.kind === 'js' ? traitsOfScript(text) : traitsOfStylesheet(text, name);
  });
}

function traitsOfUncompiled(text: string): Traits {
  return { mustLead: /@import\s+(url\()?["']?(https?:)?\/\//.test(text), isStrict: /^\s*["']use strict/.test(text) };
}

function traitsOfStylesheet(text: string, name: string): Traits {
  const sheet = readStylesheet(text, name);
  return {
    // A local import may lead to a remote one.
    mustLead: sheet.lead.some((part) => 'url' in part) || sheet.head.some(({ kind }) => kind === 'namespace'),
  };
}
