// A site with a full `url` writes its production host into its files. In development they must lead to this server.

import { pageBytesOf, pageTextOf } from '../../languages/html/page.js';
import { parseUrl } from '../../support/urls.js';

/** The files in which a URL may make the browser load something, or leave the page. */
export const MAY_HOLD_URLS = /\.(html?|css|m?js|json|webmanifest|svg|xml)$/i;

/** JSON may write a slash with a backslash before it, and some template engines write it as an entity. */
const SLASH = String.raw`(?:\\?/|&#x2f;|&#47;)`;
const escaped = (text: string): string => text.replace(/[^\w/]/g, '\\$&').replaceAll('/', SLASH);

/** `bytes` with `localHost` in place of the host in every URL of the site. Other paths on that host are not the site's. */
export function withLocalHost(bytes: Buffer, siteUrl: string, localHost: string): Buffer {
  const { host, pathname } = parseUrl(siteUrl);
  const path = escaped(pathname.replace(/\/$/, ''));
  const ownUrl = new RegExp(`(?<![\\w:/])(https?:)?(${SLASH}${SLASH})${escaped(host)}(?=${path}(?![\\w.:%@~-]))`, 'gi');
  const local = pageTextOf(bytes).replace(
    ownUrl,
    (_, scheme, slashes) => (scheme ? 'http:' : '') + slashes + localHost,
  );
  return pageBytesOf(local, bytes);
}

/** A file that `withLocalHost` has changed no longer has the hash that its tag states. */
export function withoutIntegrity(page: Buffer): Buffer {
  const withoutHash = (tag: string): string => tag.replace(/\sintegrity\s*=\s*("[^"]*"|'[^']*'|[^\s>]*)/i, '');
  return pageBytesOf(pageTextOf(page).replace(/<(script|link)\s[^>]*>/gi, withoutHash), page);
}
