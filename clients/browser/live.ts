// The script of live reload. It is served with the state that the site had at that moment.
import type { LiveState } from '../../src/integrations/live/protocol.js';
import { connect } from './connection.js';

declare const INITIAL_STATE: LiveState;
/** How many milliseconds before this script was served the site last changed. */
declare const STATE_AGE: number;

const STAMP = /[?&]assets-live=\w+$/;
const STARTED = Symbol.for('assetwright.live');

let state = INITIAL_STATE;
let received: string | undefined;
let isOutdated = false;
let overlay: HTMLElement | undefined;
const replaced = new WeakSet<Element>();

/** The new stylesheet is loaded beside the old one, which goes only then, so nothing flashes. */
function swap(before: LiveState['styles'][string], after: LiveState['styles'][string]): void {
  for (const link of document.querySelectorAll<HTMLLinkElement>('link[rel~=stylesheet]')) {
    const href = link.href.replace(STAMP, '');
    if (replaced.has(link) || !href.endsWith(before.tail)) continue;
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
}

/** As text, and styled through the DOM, which no Content-Security-Policy forbids. */
function show(errors: readonly string[]): void {
  overlay?.remove();
  if (errors.length === 0) return;
  overlay = document.createElement('pre');
  overlay.setAttribute('role', 'alert');
  overlay.textContent = `The assets could not be built.\n\n${errors.join('\n\n')}`;
  overlay.style.cssText =
    'all:initial;position:fixed;z-index:2147483647;left:0;right:0;top:0;max-height:80vh;overflow:auto;padding:20px 24px;' +
    'white-space:pre-wrap;font:14px/1.5 ui-monospace,monospace;color:#fff;background:#2b1113;border-bottom:4px solid #e5484d';
  document.documentElement.append(overlay);
}

/**
 * A framework's error page has no live script, so loading it would end live reload. Such a page is shown in place of
 * this one's content, and the script stays to try again after the next change.
 */
async function reload(mayRetry = true): Promise<void> {
  isOutdated = true;
  try {
    const request: RequestInit = { headers: { Accept: 'text/html' }, cache: 'no-store', redirect: 'manual' };
    const response = await fetch(location.href, request);
    const text = response.status >= 500 ? await response.text() : undefined;
    if (text === undefined || text.includes('assets-live.js')) return location.reload();
    const isHtml = response.headers.get('Content-Type')?.includes('html');
    const failure = new DOMParser().parseFromString(isHtml ? text : '<pre></pre>', 'text/html');
    if (!isHtml) failure.body.firstElementChild?.append(text);
    document.documentElement.replaceWith(failure.documentElement);
    // The server may notice the change later than the watcher did.
    if (mayRetry) setTimeout(() => void reload(false), 1500);
  } catch {
    location.reload();
  }
}

function receive(data: string): void {
  if (data === received) return;
  received = data;
  const next: LiveState = JSON.parse(data);
  // The middleware's own failure page shows the error already, and has nothing to keep.
  const isFailurePage = document.getElementById('assets-failure') !== null;
  const hasOtherErrors =
    next.errors.length === 0 || (state.errors.length > 0 && `${next.errors}` !== `${state.errors}`);
  if (isOutdated || next.page !== state.page || (isFailurePage && hasOtherErrors)) {
    void reload();
    return;
  }
  for (const [id, after] of Object.entries(next.styles)) {
    const before = state.styles[id];
    if (before && before.stamp !== after.stamp) swap(before, after);
  }
  if (!isFailurePage) show(next.errors);
  state = next;
}

if (!(STARTED in window)) {
  Object.assign(window, { [STARTED]: true });
  const { src } = document.currentScript as HTMLScriptElement;
  // A change between the page's request and this script's is in the state, and may not be in the page.
  const [own] = performance.getEntriesByName(src) as PerformanceResourceTiming[];
  isOutdated = STATE_AGE < (own?.responseEnd ?? performance.now());
  connect(new URL('assets-live.events', src), receive);
}
