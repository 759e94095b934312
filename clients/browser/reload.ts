// Loads the page again, once the server can render it.

const RETRY_MS = 300;
/** What a proxy answers while the server behind it is down. */
const GATEWAY_ERRORS = [502, 503, 504];

let isWaiting = false;
/** Whether a Content-Security-Policy forbids the request, in which case waiting would never end. */
let isForbidden = false;

document.addEventListener('securitypolicyviolation', ({ effectiveDirective, blockedURI }) => {
  isForbidden ||= effectiveDirective === 'connect-src' && blockedURI.startsWith(location.origin);
});

/** Waits for a server that is restarting. Gives nothing where a page may not request itself. */
async function requestPage(onGatewayError: (response: Response) => Promise<void>): Promise<Response | undefined> {
  const request: RequestInit = { headers: { Accept: 'text/html' }, cache: 'no-store', redirect: 'manual' };
  while (/^https?:/.test(window.origin) && /^https?:/.test(location.protocol) && !isForbidden) {
    const response = await fetch(location.href, request).catch(() => undefined);
    if (response && !GATEWAY_ERRORS.includes(response.status)) return response;
    if (response) await onGatewayError(response);
    await new Promise((resume) => setTimeout(resume, RETRY_MS));
  }
  return undefined;
}

/**
 * A framework's error page has no live script, so loading it would end live reload. Such a page is shown in place of
 * this one's content, and the script stays to try again after the next change.
 */
async function showFailure(response: Response): Promise<void> {
  const text = await response.text();
  if (text.includes('assets-live.js')) return location.reload();
  const isHtml = response.headers.get('Content-Type')?.includes('html');
  const failure = new DOMParser().parseFromString(isHtml ? text : '<pre></pre>', 'text/html');
  if (!isHtml) failure.body.firstElementChild?.append(text);
  document.documentElement.replaceWith(failure.documentElement);
}

export async function reload(mayRetry = true): Promise<void> {
  if (isWaiting) return;
  isWaiting = true;
  try {
    const response = await requestPage(showFailure);
    if (!response || response.status < 500) return location.reload();
    await showFailure(response);
    // The server may notice the change later than the watcher did.
    if (mayRetry) setTimeout(() => void reload(false), 1500);
  } catch {
    // The server went down in the middle of its answer.
    setTimeout(() => void reload(mayRetry), RETRY_MS);
  } finally {
    isWaiting = false;
  }
}
