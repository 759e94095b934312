// The script of live reload. It is served with the state that the site had at that moment.
import type { LiveState } from '../../src/integrations/live/protocol.js';
import { connect } from './connection.js';
import { reload } from './reload.js';
import { updateStyles } from './styles.js';

declare const INITIAL_STATE: LiveState;
/** How many milliseconds before this script was served the site last changed. */
declare const STATE_AGE: number;

const STARTED = Symbol.for('assetwright.live');

let state = INITIAL_STATE;
let received: string | undefined;
let isOutdated = false;
let overlay: HTMLElement | undefined;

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

/** It never resolves, so that Vite's client, which waits for it, does not load the page again by itself. */
function startReload(): Promise<never> {
  isOutdated = true;
  void reload();
  return new Promise(() => {});
}

/** Under `--hot`, an entry that could not be loaded has left no module for Vite to update. */
function hasFailedEntry(): boolean {
  const started: Set<string> | undefined = Reflect.get(window, Symbol.for('assetwright.started'));
  const requested = performance
    .getEntriesByType('resource')
    .filter(({ name }) => name.includes('/assets-hot/entries/'));
  return requested.some(({ name }) => !started?.has(name));
}

function receive(data: string): void {
  if (data === received) return;
  received = data;
  const next: LiveState = JSON.parse(data);
  // The middleware's own failure page shows the error already, and has nothing to keep.
  const isFailurePage = document.getElementById('assets-failure') !== null;
  const hasOtherErrors =
    next.errors.length === 0 || (state.errors.length > 0 && `${next.errors}` !== `${state.errors}`);
  const isMended = state.errors.length > 0 && next.errors.length === 0 && hasFailedEntry();
  if (isOutdated || next.page !== state.page || (isFailurePage && hasOtherErrors) || isMended) {
    void startReload();
    return;
  }
  void updateStyles(state.styles, next.styles).then((needsReload) => needsReload && startReload());
  if (!isFailurePage) show(next.errors);
  state = next;
}

if (!(STARTED in window)) {
  Object.assign(window, { [STARTED]: startReload });
  const { src } = document.currentScript as HTMLScriptElement;
  // A change between the page's request and this script's is in the state, and may not be in the page.
  const [own] = performance.getEntriesByName(src) as PerformanceResourceTiming[];
  isOutdated = STATE_AGE < (own?.responseEnd ?? performance.now());
  connect(new URL('assets-live.events', src), receive);
}
