// The pages of the `html` setting. They are made after the bundles, since they name those by their versioned URLs.

import type { Target } from '../../bundles/plan.js';
import { PAGES_BUNDLE, type PageLink, type PagePlan, type UrlStyle } from '../../config/definitions.js';
import type { Edit } from '../../hunks/hunk.js';
import { type ManifestBundle, type ManifestFile, tailOf } from '../../page/manifest.js';
import { escapeHtml } from '../../page/tags.js';
import { digestOf } from '../../support/digest.js';
import { relativeUrl } from '../../support/urls.js';

export const isPagesBundle = ({ declared }: { declared: { name: string } }): boolean => declared.name === PAGES_BUNDLE;

/** Gives each page's target the edits that put the bundles' URLs in. It is stale when those differ. */
export function withPageEdits(
  targets: readonly Target[],
  pages: ReadonlyMap<string, PagePlan>,
  entries: ReadonlyMap<string, ManifestBundle>,
): Target[] {
  const all = [...entries.values()];
  const bySource = (files: readonly ManifestFile[]): Map<string | undefined, ManifestFile> =>
    new Map(files.map((file) => [file.source, file]));
  const media = bySource(all.flatMap(({ files }) => files));
  const linked = bySource(all.flatMap((entry) => entry.linked ?? []));
  const editsOf = ({ start, end, style, bundle, source, tagStart }: PageLink, loaded: Set<string>): Edit[] => {
    const entry = entries.get(bundle ?? '');
    const isMerged = entry?.files.at(-1)?.source === undefined;
    // A preload follows its file: into a bundle, or to the copy that a stylesheet or an image uses.
    const file = entry
      ? isMerged
        ? entry.files.at(-1)
        : media.get(source)
      : (linked.get(source) ?? media.get(source));
    if (!file) return [];
    const own = { start, end, text: urlOf(file, style) };
    if (tagStart === undefined || !entry) return [own];
    const companions = [...entry.files.slice(0, -1), ...(entry.linked ?? []).filter(({ preload }) => preload)];
    const fresh = companions.filter(({ url }) => !loaded.has(url) && loaded.add(url));
    const links = fresh.map(
      (each) => `<link rel="${each.type === 'css' ? 'stylesheet' : 'modulepreload'}" href="${urlOf(each, style)}">`,
    );
    return [{ start: tagStart, end: tagStart, text: links.join('') }, own];
  };
  return targets.map((target) => {
    const plan = pages.get(target.output);
    const loaded = new Set<string>();
    const removals = plan?.removals.map((span) => ({ ...span, text: '' })) ?? [];
    const edits = [...(plan?.links.flatMap((link) => editsOf(link, loaded)) ?? []), ...removals];
    const definition = edits.length > 0 ? digestOf([target.definition, edits]) : target.definition;
    return { ...target, definition, mirror: { edits, hash: plan?.hash } };
  });
}

/** It is safe in an attribute with any quotes or none, in a srcset and in url(). */
function urlOf(file: ManifestFile, style: UrlStyle): string {
  const [tail = ''] = tailOf(file).split('?');
  const url = 'prefix' in style ? escapeHtml(style.prefix) + tail : relativeUrl(style.from, file.path ?? '');
  return url.replace(/,|&(?!amp;)/g, encodeURIComponent);
}
