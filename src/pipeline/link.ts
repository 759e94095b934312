// Inlines a stylesheet's imports, and rewrites its URLs for the output's folder.

import type { FilterUse } from '../config/filter.js';
import type { Edit, Fragment } from '../hunks/hunk.js';
import { type Hunk, MemoryHunk } from '../hunks/hunk.js';
import { concatenate } from '../hunks/merge.js';
import { withoutDefaultNamespace } from '../languages/css/default-namespace.js';
import { type HeadItem, importRule, renderHead } from '../languages/css/head.js';
import { type ImportRule, quoteUrl, referencesOf, retarget } from '../languages/css/references.js';
import { liftImport, readStylesheet } from '../languages/css/stylesheet.js';
import { AssetError, type Location, locateOffset } from '../support/errors.js';
import { LIMITS } from '../support/limits.js';
import { realPathOf, typeOf } from '../support/paths.js';
import { isRelative, splitUrl } from '../support/urls.js';
import {
  checkReference,
  isMirrored,
  linkReference,
  pathOfImport,
  rebasedUrl,
  remoteReference,
} from './link-reference.js';
import type { Product } from './product.js';
import { editHunk, productOf } from './product.js';
import { StepContext } from './step-context.js';

interface Linked {
  head: HeadItem[];
  fragments: (Fragment | string)[];
}

/** Makes a stylesheet mean the same from the output's folder: closed, its imports inlined, its references rebased. */
export async function linkStylesheet(context: StepContext, filters: readonly FilterUse[]): Promise<Product> {
  context.uses('css-tree');
  const linker = new Linker(context, filters);
  const { head, fragments } = await linker.link(context.hunk, []);
  const { text, map } = concatenate([renderHead(head, linker.sheets), ...fragments], 'css');
  return { content: text, map };
}

class Linker {
  sheets = 0;
  #bytes = 0;

  constructor(
    private readonly context: StepContext,
    private readonly filters: readonly FilterUse[],
  ) {}

  /** `importers` are the real paths of the files that are being inlined around this one. */
  async link(hunk: Hunk, importers: readonly string[]): Promise<Linked> {
    const { context } = this;
    const { origin } = hunk;
    this.sheets++;
    if (importers.length === 0) this.#bytes = hunk.bytes.length;
    const sheet = withoutDefaultNamespace(readStylesheet(hunk.text, origin.name));
    // A minifier's native code would overflow its stack, and take the process with it.
    if (sheet.depth > LIMITS.nestingDepth) {
      const message = `its blocks or brackets nest deeper than the limit of ${LIMITS.nestingDepth}`;
      throw new AssetError({
        message,
        location: { file: origin.name },
        cure: 'Look for braces that are never closed.',
      });
    }
    // After a compiler, a position in the text is not one in the file.
    const place = (offset: number) => (): Location =>
      hunk.isOriginal ? locateOffset(origin.name, sheet.css, offset) : { file: origin.name };
    const linked: Linked = { head: [], fragments: [] };
    const chain = [...importers, realPathOf(origin.path ?? '')];
    for (const part of sheet.lead) {
      const { head, fragments } =
        'url' in part
          ? await this.#import(part, hunk, place(part.token.start), chain)
          : { head: part.layers, fragments: [part.text] };
      linked.head = linked.head.concat(head);
      linked.fragments = linked.fragments.concat(fragments);
    }
    for (const { start } of sheet.ignoredImports) {
      context.warn(
        'browsers ignore this @import, so it is left out',
        place(start)(),
        'An @import must come before all rules.',
      );
    }

    const edits: Edit[] = [...sheet.bodyEdits];
    const relinkers = this.filters.filter(({ relink }) => relink);
    for (const reference of referencesOf(sheet)) {
      const { start } = reference.token;
      if (sheet.bodyEdits.some((edit) => edit.start <= start && start < edit.end)) continue;
      const url = linkReference(reference, origin, place(start), relinkers, context);
      if (url !== reference.url) edits.push(retarget(sheet.css, reference, url));
    }
    linked.fragments.push(await editHunk(hunk, edits, context.sourceMaps, sheet.css));
    return { head: [...linked.head, ...sheet.head], fragments: linked.fragments };
  }

  async #import(
    rule: ImportRule,
    { origin }: Hunk,
    where: () => Location,
    importers: readonly string[],
  ): Promise<Linked> {
    if (origin.url) return { head: [liftImport(rule, remoteReference(rule.url, origin.url))], fragments: [] };
    const { context } = this;
    const path = pathOfImport(rule.url, origin, context);
    const isInlined =
      path !== undefined &&
      (checkReference(rule.url, path, where, context) || (typeOf(path) === 'css' && isMirrored(path, context)));
    if (!isInlined) return { head: [liftImport(rule, this.#servedUrlOf(rule, path))], fragments: [] };
    // The browser, too, skips an import that leads back to a file that is still being imported.
    if (importers.includes(realPathOf(path))) return { head: [], fragments: [] };
    this.#bytes += this.context.recorder.snapshot.stat(path)?.size ?? 0;
    const exceeded = this.#exceededLimit(importers.length);
    if (exceeded) {
      throw new AssetError({
        message: `the @imports go past the limit of ${exceeded}`,
        location: where(),
        cure: 'List the files in "contents" instead.',
      });
    }
    return underConditions(await this.link(await this.#open(path), importers), rule);
  }

  /** For an import that stays, the URL that reaches its file from the output. */
  #servedUrlOf({ url }: ImportRule, path: string | undefined): string | undefined {
    if (!path || !isRelative(url) || !this.context.exists(path)) return undefined;
    const served = rebasedUrl(path, this.context.job);
    return served ? served + splitUrl(url)[1] : undefined;
  }

  #exceededLimit(depth: number): string | undefined {
    if (depth > LIMITS.importDepth) return `${LIMITS.importDepth} levels`;
    if (this.sheets > LIMITS.importsPerStylesheet) return `${LIMITS.importsPerStylesheet} files`;
    return this.#bytes > LIMITS.fileBytes ? `${LIMITS.fileBytes / 1e6} MB` : undefined;
  }

  async #open(path: string): Promise<Hunk> {
    const { context } = this;
    let hunk: Hunk = context.open(path);
    const map = context.sourceMaps ? (await import('./vendor-map.js')).vendorMapOf(hunk, context) : undefined;
    if (map) hunk = new MemoryHunk(hunk.text, { origin: hunk.origin, map });
    for (const { reachesImports, input, options = {} } of this.filters) {
      if (!reachesImports || !input) continue;
      const inner = new StepContext(context.job, hunk, options, context.encoding);
      const { content = '', map } = await productOf(await input(hunk.text, inner), inner);
      hunk = new MemoryHunk(content, { origin: hunk.origin, map });
    }
    return hunk;
  }
}

function underConditions({ head, fragments }: Linked, { supports, media, layer }: ImportRule): Linked {
  const blocks = [
    supports && `@supports (${supports})`,
    media && `@media ${media}`,
    layer !== undefined && `@layer ${layer}`.trim(),
  ].filter(Boolean);
  const within = (name: string | undefined): string | undefined =>
    layer && name ? `${layer}.${name}` : (layer ?? name);
  const lifted = head.flatMap((item): HeadItem[] => {
    if (item.kind === 'namespace' || blocks.length === 0) return [item];
    if (item.kind === 'layer') return layer === '' ? [] : [{ kind: 'layer', name: within(item.name) ?? item.name }];
    const hasTwoLayers = layer !== undefined && item.layer !== undefined;
    const hasUnnamedLayer = layer === '' || item.layer === '';
    // Two media lists, or two layers of which one has no name, do not fit in one rule. An import of an import can say it.
    if ((media && item.media) || (hasTwoLayers && hasUnnamedLayer)) {
      return [
        {
          kind: 'import',
          url: quoteUrl(`data:text/css,${encodeURIComponent(importRule(item))}`),
          layer,
          supports,
          media,
        },
      ];
    }
    const both = supports && item.supports ? `(${supports}) and (${item.supports})` : (supports ?? item.supports);
    return [{ ...item, layer: within(item.layer), supports: both, media: media || item.media }];
  });
  const own: HeadItem[] = layer ? [{ kind: 'layer', name: layer }] : [];
  return {
    head: [...own, ...lifted],
    fragments: [...blocks.map((block) => `${block} {\n`), ...fragments, `\n${'}\n'.repeat(blocks.length)}`],
  };
}
