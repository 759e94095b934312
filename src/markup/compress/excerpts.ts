// Gathers the tags that each {% compress %} block can hold: as its template has them, and as Django rendered it.

import { isAbsolute, resolve } from 'node:path';
import type { Cursor } from '../../config/checking/cursor.js';
import type { RenderedBlock, Rendering } from '../../config/python/django.js';
import { decode } from '../../hunks/decode.js';
import { compilerOf } from '../../languages/html/tags.js';
import { type InlineCode, readTemplate, type TemplateFacts, type TemplateTag } from '../../languages/html/template.js';
import { mentions } from '../../languages/html/template-code.js';
import { problemsOf } from '../../support/errors.js';
import { nameFrom } from '../../support/paths.js';
import type { Reading } from '../traits.js';

/** One list of tags that a block can hold. */
export interface Excerpt {
  file: string;
  tags: TemplateTag[];
  /** Whether a tag that stays is reported. The others only add bundles, and may hold tags that no page has. */
  isJudged: boolean;
}

export interface Block {
  file: string;
  line: number;
  excerpts: Excerpt[];
  /** Why it may hold tags that no excerpt has. */
  reasons: string[];
  inline: InlineCode[];
  /** Why Django could not render it. */
  note?: string;
}

interface Gathered {
  blocks: Block[];
  /** Tags outside any block, which another template's block may take in, and which a browser could not load. */
  loose: Excerpt[];
  hasImportMap: boolean;
}

const TAKES_TAGS = /^\{%[-+]?\s*(block|include)\b/;
const FOREIGN = 'its compress tag is another library\'s: load "compress" after the other libraries of this template';

export function gatherBlocks(
  named: readonly string[],
  rendering: Rendering | undefined,
  reading: Reading,
  at: Cursor,
): Gathered {
  const nameOf = (file: string): string => (isAbsolute(file) ? nameFrom(reading.recorder.root, file) : file);
  const files = new Set([...named, ...(rendering?.files ?? []).map(nameOf)]);
  const templates = [...files].map((file) => ({ file, ...factsOf(file, reading, at) }));
  const blocks = literalBlocksOf(templates);
  if (rendering) addRendering(blocks, rendering, nameOf);

  const isOpen = templates.some((each) => each.blocks.some(({ unknownCode }) => unknownCode.some(takesTags)));
  const loose = templates.map(({ file, tags }) => ({ file, tags: tags.filter(isLooseSource), isJudged: !rendering }));
  return {
    blocks: [...blocks.values()],
    loose: isOpen ? loose.map(withEachTagApart) : [],
    hasImportMap: templates.some((each) => each.hasImportMap),
  };
}

/** By file and line. Django tells no more than the line, so two blocks on one line count as one. */
function literalBlocksOf(templates: readonly (TemplateFacts & { file: string })[]): Map<string, Block> {
  const blocks = new Map<string, Block>();
  for (const { file, tags, blocks: written } of templates) {
    for (const [index, { line, unknownCode, inline }] of written.entries()) {
      const block = blocks.get(`${file}:${line}`) ?? emptyBlock(file, line);
      block.excerpts.push({ file, tags: tags.filter((tag) => tag.block === index), isJudged: true });
      block.reasons.push(...unknownCode.map((code) => `only rendering can tell what ${code} holds`));
      block.inline.push(...inline);
      blocks.set(`${file}:${line}`, block);
    }
  }
  return blocks;
}

/** Replaces each block that Django rendered, and notes on each other why it did not. */
function addRendering(blocks: Map<string, Block>, rendering: Rendering, nameOf: (file: string) => string): void {
  for (const block of blocks.values()) block.note = 'no template that Django can load leads to it';
  for (const rendered of rendering.blocks) {
    const file = nameOf(rendered.file);
    const key = `${file}:${rendered.line}`;
    blocks.set(key, withRenderings({ ...rendered, file }, blocks.get(key)));
  }
  for (const failure of rendering.failures) {
    const isOfWholeFile = failure.line === 0;
    for (const block of blocks.values()) {
      const isAffected = isOfWholeFile ? block.note !== undefined : failure.line === block.line;
      if (isAffected && block.file === nameOf(failure.file)) block.note = failure.reason;
    }
  }
}

const emptyBlock = (file: string, line: number): Block => ({ file, line, excerpts: [], reasons: [], inline: [] });

const takesTags = (code: string): boolean => TAKES_TAGS.test(code);

const isLooseSource = (tag: TemplateTag): boolean =>
  tag.block === undefined && compilerOf(tag, tag.staticName ?? tag.path ?? '') !== undefined;

/** Each loose tag gets a bundle of its own, since the tags that stood between them are not in the list. */
const withEachTagApart = (excerpt: Excerpt): Excerpt => ({
  ...excerpt,
  tags: excerpt.tags.map((tag) => ({ ...tag, follows: false })),
});

function factsOf(file: string, { state, recorder }: Reading, at: Cursor): TemplateFacts {
  const { facts, problem } = state.remember(`template tags ${file}`, recorder, (own) => {
    const { bytes } = own.read(resolve(own.root, file));
    const mayHaveTags = ['<script', '<link', '<SCRIPT', '<LINK', 'compress'].some((word) => mentions(bytes, word));
    try {
      return { facts: readTemplate(mayHaveTags ? decode(file, bytes, { fallback: 'windows-1252' }) : '') };
    } catch (error) {
      return { facts: readTemplate(''), problem: problemsOf(error)[0]?.message };
    }
  });
  if (problem) at.inFile({ file }).warn(`${problem}, so its tags are not bundled`, 'Save it as UTF-8.');
  return facts;
}

/** The literal tags keep their bundles, and the renderings say what stays. */
function withRenderings({ file, line, open, others, isForeign }: RenderedBlock, literal: Block | undefined): Block {
  if (isForeign) return { ...emptyBlock(file, line), reasons: [FOREIGN] };
  const written = literal?.excerpts.flatMap(({ tags }) => tags) ?? [];
  const block = emptyBlock(file, line);
  const add = (html: string, isJudged: boolean): TemplateFacts => {
    const facts = readTemplate(`{% compress %}${html}`, 'django');
    const tags = facts.tags.map((tag) => ({ ...tag, line: lineOf(tag, written) ?? line }));
    block.excerpts.push({ file, tags, isJudged });
    return facts;
  };
  for (const { html, template } of open) {
    const { unknownCode = [], inline = [] } = add(html, true).blocks[0] ?? {};
    block.inline.push(...inline);
    const where = file.endsWith(template) ? '' : ` in ${template}`;
    block.reasons.push(...unknownCode.map((code) => `only a request can tell what ${code} holds${where}`));
  }
  for (const html of others) add(html, false);
  for (const excerpt of literal?.excerpts ?? []) block.excerpts.push({ ...excerpt, isJudged: false });
  return block;
}

function lineOf({ path }: TemplateTag, written: readonly TemplateTag[]): number | undefined {
  return written.find(({ staticName }) => staticName && path?.endsWith(`/${staticName}`))?.line;
}
