// Brings a saved stylesheet into the open page.

import type { LiveState } from '../../src/integrations/live/protocol.js';

type Style = LiveState['styles'][string];

const STAMP = /[?&]assets-live=\w+$/;
const replaced = new WeakSet<Element>();

/** The new stylesheet is loaded beside the old one, which goes only then, so nothing flashes. Says whether it had a link. */
function swap(before: Style, after: Style): boolean {
  let hasLink = false;
  for (const link of document.querySelectorAll<HTMLLinkElement>('link[rel~=stylesheet]')) {
    const href = link.href.replace(STAMP, '');
    if (replaced.has(link) || !href.endsWith(before.tail)) continue;
    hasLink = true;
    replaced.add(link);
    const next = link.cloneNode() as HTMLLinkElement;
    const stamp = after.tail === before.tail ? `${href.includes('?') ? '&' : '?'}assets-live=${after.stamp}` : '';
    if (link.integrity) next.integrity = after.integrity ?? '';
    next.href = href.slice(0, -before.tail.length) + after.tail + stamp;
    next.onload = () => link.remove();
    // One that a quicker save has outdated may be gone already.
    next.onerror = () => (replaced.has(next) ? link.remove() : location.reload());
    link.after(next);
  }
  return hasLink;
}

/** As by an `@import`, a link in a shadow root, or a script. */
function wasLoaded({ tail }: Style): boolean {
  const urls = performance.getEntriesByType('resource').map(({ name }) => name.replace(STAMP, ''));
  return urls.some((url) => url.endsWith(tail) && !url.includes('/assets-hot/'));
}

function inlineStylesIn(root: ParentNode): string[] {
  // Vite updates its own.
  const own = Array.from(root.querySelectorAll('style:not([data-vite-dev-id])'), (style) => style.textContent ?? '');
  const shadows = Array.from(root.querySelectorAll('*'), (element) => element.shadowRoot);
  return [...own, ...shadows.flatMap((shadow) => (shadow ? inlineStylesIn(shadow) : []))];
}

/** Whether the server now writes a `<style>` that the open page lacks. */
async function hasNewInlineStyle(known: readonly string[]): Promise<boolean> {
  const response = await fetch(location.href, { headers: { Accept: 'text/html' }, cache: 'no-store' });
  const page = new DOMParser().parseFromString(await response.text(), 'text/html');
  return response.ok && inlineStylesIn(page).some((text) => !known.includes(text));
}

/** Swaps what has a link, and says whether the page must be loaded again for the rest. */
export async function updateStyles(before: LiveState['styles'], after: LiveState['styles']): Promise<boolean> {
  const unlinked: Style[] = [];
  let hasSwapped = false;
  for (const [id, style] of Object.entries(after)) {
    const old = before[id];
    if (!old || old.stamp === style.stamp) continue;
    if (swap(old, style)) hasSwapped = true;
    else unlinked.push(old);
  }
  if (unlinked.length === 0) return false;
  if (unlinked.some(wasLoaded)) return true;
  const inline = inlineStylesIn(document);
  if (inline.length === 0) return false;
  // A partial that two bundles share changes both, and most pages have only one of them.
  return !hasSwapped || hasNewInlineStyle(inline).catch(() => false);
}
